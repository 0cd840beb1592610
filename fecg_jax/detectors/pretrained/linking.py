"""Pools the overlapping blocks' verdicts on each source, and picks the fetal beats."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import special

from fecg_jax.detectors.pretrained import beat_chain, tracking
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.scoring import matching

MIN_LOG_ODDS = 1.5  # A source's beats are reported if its log odds of being a fetus reach this.
_SAME_SOURCE_F1 = 60.0  # Two blocks' sources are the same if their beats agree this well in the overlap.


@dataclasses.dataclass(frozen=True, eq=False)
class LabelledBlock:
    """A block's sources, and the span of the recording that it read. Beat times count from `start_s`."""

    labels: Sequence[Label]
    start_s: float
    end_s: float


def pool_log_odds(
    block: LabelledBlock, neighbours: Sequence[LabelledBlock], weight: float = 0.5
) -> LabelledBlock:
    """The block with each source's log odds averaged with the neighbours', which get this weight."""
    if not neighbours:
        return block
    labels = []
    for label in block.labels:
        nearby = np.mean([_neighbour_log_odds(label, block, other) for other in neighbours]).item()
        log_odds = weight * nearby + (1 - weight) * label.log_odds
        labels.append(dataclasses.replace(label, log_odds=log_odds))
    return dataclasses.replace(block, labels=labels)


def fetal_beats(labels: Sequence[Label]) -> np.ndarray:
    """The beats of the first accepted source, with its gaps filled from any other.

    A later source in `labels` leads only if it is clearly the likelier, since one that is found later is
    weaker and may be a residue.

    Returns:
        (2 + values, beats) the times, the probability that each is a true fetal beat, and `Label.values`.
    """
    chosen = np.empty((2 + len(labels[0].values) if labels else 2, 0))
    accepted = enumerate(label for label in labels if label.log_odds >= MIN_LOG_ODDS)
    for _, label in sorted(accepted, key=lambda each: each[0] * MIN_LOG_ODDS - each[1].log_odds):
        times_s, confidence = label.beats.times_s, label.beats.confidence * special.expit(label.log_odds)
        edges_s = np.concatenate([[-np.inf], chosen[0], [np.inf]])
        before_s, after_s = (edges_s[np.searchsorted(chosen[0], times_s) + side] for side in (0, 1))
        fits = np.minimum(times_s - before_s, after_s - times_s) >= beat_chain.SHORTEST_S
        fits &= after_s - before_s > beat_chain.LONGEST_S
        chosen = np.hstack([chosen, np.array([times_s, confidence, *label.values])[:, fits]])
        chosen = chosen[:, np.argsort(chosen[0])]
    return chosen


def _neighbour_log_odds(label: Label, block: LabelledBlock, other: LabelledBlock) -> float:
    """The log odds that another block gives the same source, or 0 if it did not track that source."""
    start_s, end_s = max(block.start_s, other.start_s), min(block.end_s, other.end_s)

    def in_overlap(label: Label, owner: LabelledBlock) -> np.ndarray:
        times_s = label.beats.times_s + owner.start_s
        return times_s[(times_s >= start_s) & (times_s < end_s)]

    own_s = in_overlap(label, block)
    same = [
        each.log_odds
        for each in other.labels
        if matching.count(own_s, in_overlap(each, other), tracking.SAME_BEAT_S).f1 >= _SAME_SOURCE_F1
    ]
    return max(same, default=0.0)
