"""Pools what overlapping blocks say of one source, so that no block decides alone, and picks the fetus."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import special

from fecg_jax.detectors.pretrained import beat_chain, tracking
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.scoring import matching

SURE = 1.5  # The log odds of a fetus from which a source's beats are given.
_SAME_SOURCE_F1 = 60.0  # Of two blocks' beats in their overlap.


@dataclasses.dataclass(frozen=True, eq=False)
class Labelled:
    """A block's sources, and the span of the recording that it read. Their beats count from its start."""

    labels: Sequence[Label]
    start_s: float
    end_s: float


def pooled(block: Labelled, neighbours: Sequence[Labelled], share: float = 0.5) -> Labelled:
    """The block with new log odds for each source: `share` of them its neighbours', the rest its own."""
    if not neighbours:
        return block
    labels = []
    for label in block.labels:
        theirs = np.mean([_said_of(label, block, other) for other in neighbours]).item()
        labels.append(dataclasses.replace(label, log_odds=share * theirs + (1 - share) * label.log_odds))
    return dataclasses.replace(block, labels=labels)


def fetal_beats(labels: Sequence[Label]) -> np.ndarray:
    """The beats of the likeliest fetus, and those of any other source that is sure where the first has none.

    Returns:
        (2 + values, beats) times, the confidence, which includes the doubt about the source, and the values.
    """
    chosen = np.empty((2 + len(labels[0].values) if labels else 2, 0))
    for label in sorted(labels, key=lambda each: -each.log_odds):
        if label.log_odds >= SURE:
            times_s, confidence = label.beats.times_s, label.beats.confidence * special.expit(label.log_odds)
            edges_s = np.concatenate([[-np.inf], chosen[0], [np.inf]])
            before_s, after_s = (edges_s[np.searchsorted(chosen[0], times_s) + side] for side in (0, 1))
            room = np.minimum(times_s - before_s, after_s - times_s) >= beat_chain.SHORTEST_S
            room &= after_s - before_s > beat_chain.LONGEST_S
            chosen = np.hstack([chosen, np.array([times_s, confidence, *label.values])[:, room]])
            chosen = chosen[:, np.argsort(chosen[0])]
    return chosen


def _said_of(label: Label, block: Labelled, other: Labelled) -> float:
    """The log odds that another block gives the same source. They are even if it did not follow it."""
    start_s, end_s = max(block.start_s, other.start_s), min(block.end_s, other.end_s)

    def in_overlap(label: Label, of: Labelled) -> np.ndarray:
        times_s = label.beats.times_s + of.start_s
        return times_s[(times_s >= start_s) & (times_s < end_s)]

    own_s = in_overlap(label, block)
    same = [
        each.log_odds
        for each in other.labels
        if matching.count(own_s, in_overlap(each, other), tracking.SAME_BEAT_S).f1 >= _SAME_SOURCE_F1
    ]
    return max(same, default=0.0)
