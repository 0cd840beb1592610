"""Finds the stretches in which no fetal beat is reported, and the reason for each."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from fecg_jax.detectors.pretrained import evidence, features, labelling, linking
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.dsp import gaps
from fecg_jax.dsp.blocks import Block
from fecg_jax.recording import Beats
from fecg_jax.separation.maternal import FS, Separation

# A stretch gets the first of these reasons that covers enough of it. Users see and store these texts.
DEAD = "every lead is missing or flat"
NO_MOTHER = "the mother's heart was not found, so any heart might be hers"
LIKE_MOTHER = "the heart that was seen could not be told from the mother's"
OTHER_SOURCE = "the rhythm that was seen may be a machine's or another adult's"
NO_FETUS = "no fetal heart stands out of the noise"
SWAPPED = "; after that, the twins may have changed places"  # Appended to any of the above.

_MIN_COVERAGE = 0.3  # The share of a stretch that a reason must cover.
_LOST_S = 1.6  # A longer wait for a beat is a loss of signal.
_DEAD_S = 0.1  # An interval is also lost if no lead is valid for this long.
_CLEARANCE_S = 0.15  # The distance between a lost stretch and the beats beside it.
_NO_MOTHER_S = 3.0  # A longer wait for a maternal beat means that the mother was not found.


def causes_in_signal(separation: Separation) -> dict[str, np.ndarray]:
    """The (stretches, 2) seconds of a block that lack a signal, and those that lack the mother."""
    edges_s = np.concatenate([[0], separation.maternal_s, [separation.duration_s]])
    return {
        DEAD: gaps.runs(~separation.valid.max(axis=1)) / FS,
        NO_MOTHER: np.column_stack([edges_s[:-1], edges_s[1:]])[np.diff(edges_s) > _NO_MOTHER_S],
    }


def causes_in_sources(labels: Sequence[Label], maternal_s: np.ndarray) -> dict[str, np.ndarray]:
    """The (stretches, 2) seconds that a block's rejected sources span, by reason."""
    spans_s: dict[str, list[np.ndarray]] = {LIKE_MOTHER: [], OTHER_SOURCE: []}
    for label in labels:
        if label.log_odds < linking.MIN_LOG_ODDS and len(label.tracked_s):
            if label.other_class == labelling.OTHER:
                spans_s[OTHER_SOURCE].append(label.tracked_s[[0, -1]])
            elif label.other_class == labelling.MOTHER and not _is_maternal_residue(label, maternal_s):
                spans_s[LIKE_MOTHER].append(label.tracked_s[[0, -1]])
    return {reason: np.reshape(spans, (-1, 2)) for reason, spans in spans_s.items()}


def _is_maternal_residue(label: Label, maternal_s: np.ndarray) -> bool:
    """Whether a source is clearly what is left of the maternal beats, and so is not another heart."""
    in_step = features.is_phase_locked(label.tracked_s, maternal_s, evidence.HALF_QRS_S)
    return label.log_odds < -linking.MIN_LOG_ODDS and in_step.mean() > 0.5


class Causes:
    """Gathers, block by block, the stretches to which each reason applies."""

    def __init__(self) -> None:
        self._stretches_s = {
            reason: [np.empty((0, 2))] for reason in (DEAD, NO_MOTHER, LIKE_MOTHER, OTHER_SOURCE)
        }

    def add(self, block: Block, causes_s: dict[str, np.ndarray]) -> None:
        for reason, stretches_s in causes_s.items():
            self._stretches_s[reason].append((stretches_s + block.offset_s).clip(block.start_s, block.end_s))

    def stretches(
        self, times_s: np.ndarray, duration_s: float, since_s: float = 0.0
    ) -> tuple[np.ndarray, tuple[str, ...]]:
        """The (stretches, 2) lost seconds from `since_s` on, and their reasons, given the reported beats."""
        causes_s = {reason: np.concatenate(parts) for reason, parts in self._stretches_s.items()}
        edges = np.concatenate([[0], times_s, [duration_s]])
        long = np.diff(edges) > _LOST_S if len(times_s) else np.ones(1, bool)
        lost, dead_s = long.copy(), causes_s[DEAD][np.diff(causes_s[DEAD])[:, 0] >= _DEAD_S]
        lost[np.searchsorted(times_s, dead_s.mean(axis=1))] = True
        clearance = np.minimum(_CLEARANCE_S, np.diff(edges) / 4)
        starts, ends = edges[:-1] + clearance, edges[1:] - clearance
        starts[0], ends[-1] = 0, duration_s
        lost &= ends > since_s
        lost_s = np.column_stack([starts.clip(since_s), ends])[lost]
        spans = zip(lost_s, long[lost], strict=True)
        return lost_s, tuple(_reason(span_s, causes_s) if is_long else DEAD for span_s, is_long in spans)


def combine_fetuses(fetuses: Sequence[Beats], ambiguous_s: np.ndarray) -> Beats:
    """Combines one or two fetuses' beats, and notes in the reasons where twins may have been swapped.

    That is where both were lost, and then found in the (stretches, 2) `ambiguous_s` of similar shapes.
    """
    if len(fetuses) == 1:
        return fetuses[0]
    first, second = fetuses
    twin = _with_swap_warnings(second, first, ambiguous_s)
    return dataclasses.replace(_with_swap_warnings(first, second, ambiguous_s), twin=twin)


def _with_swap_warnings(beats: Beats, other: Beats, ambiguous_s: np.ndarray) -> Beats:
    both = np.minimum(beats.lost[:, 1:], other.lost[:, 1]) > np.maximum(beats.lost[:, :1], other.lost[:, 0])
    between = (beats.lost[:, 0] > 0) & (beats.lost[:, 1] < beats.times.max(initial=0))
    hidden = both.any(axis=1) & between & gaps.within(beats.lost[:, 1] + _CLEARANCE_S, ambiguous_s)
    reasons = (reason + SWAPPED * bool(swap) for reason, swap in zip(beats.reasons, hidden, strict=True))
    return dataclasses.replace(beats, reasons=tuple(reasons))


def _reason(span_s: np.ndarray, causes_s: dict[str, np.ndarray]) -> str:
    for reason, stretches_s in causes_s.items():
        if np.diff(stretches_s.clip(*span_s)).sum() >= _MIN_COVERAGE * np.ptp(span_s):
            return reason
    return NO_FETUS
