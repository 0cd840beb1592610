"""The stretches in which no fetal beat is given, and why."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from fecg_jax.detectors.pretrained import labelling, linking
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.dsp import gaps
from fecg_jax.dsp.blocks import Block
from fecg_jax.recording import Beats
from fecg_jax.separation.maternal import FS, Separation

# The first of these that covers enough of a stretch is its reason.
DEAD = "every lead is missing or flat"
NO_MOTHER = "the mother's heart was not found, so any heart might be hers"
LIKE_MOTHER = "the heart that was seen could not be told from the mother's"
OTHER_SOURCE = "the rhythm that was seen may be a machine's or another adult's"
NO_FETUS = "no fetal heart stands out of the noise"
SWAPPED = "; after that, the twins may have changed places"  # It follows any of those.

_ENOUGH = 0.3  # Of a stretch.
_LOST_S = 1.6  # A longer wait for a beat is a loss of signal.
_DEAD_S = 0.1  # So is this long without a live lead.
_CLEARANCE_S = 0.15  # Between a stretch and the beats beside it.
_NO_MOTHER_S = 3.0  # In a longer wait for a maternal beat, she was not found.


def in_signal(separation: Separation) -> dict[str, np.ndarray]:
    """The (stretches, 2) seconds of a block that lack a signal, and those that lack the mother."""
    edges_s = np.concatenate([[0], separation.maternal_s, [separation.duration_s]])
    return {
        DEAD: gaps.runs(~separation.live.max(axis=1)) / FS,
        NO_MOTHER: np.column_stack([edges_s[:-1], edges_s[1:]])[np.diff(edges_s) > _NO_MOTHER_S],
    }


def rejected(labels: Sequence[Label]) -> dict[str, np.ndarray]:
    """The (stretches, 2) seconds that a block's rejected sources span, by the reason that each gives."""
    unsure = [each for each in labels if each.log_odds < linking.SURE and len(each.beats.times_s)]
    # What is plainly left of the mother was told from a fetus.
    unsure = [each for each in unsure if each.otherwise != labelling.MOTHER or each.log_odds > -linking.SURE]
    return {
        reason: np.reshape(
            [each.beats.times_s[[0, -1]] for each in unsure if each.otherwise == kind], (-1, 2)
        )
        for kind, reason in ((labelling.MOTHER, LIKE_MOTHER), (labelling.OTHER, OTHER_SOURCE))
    }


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
        """(stretches, 2) between beats that lie far apart or beside dead signal, and the reasons.

        Args:
            since_s: What lies before it is left out.
        """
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
        reasons = (_reason(start_s, end_s, causes_s) for start_s, end_s in lost_s)
        return lost_s, tuple(
            why if is_long else DEAD for why, is_long in zip(reasons, long[lost], strict=True)
        )


def with_twin(fetuses: Sequence[Beats], alike_s: np.ndarray) -> Beats:
    """One fetus's beats, or twins', whose reasons then say where a loss of both hides who is who.

    Args:
        alike_s: The (stretches, 2) in which their shapes did not tell them apart.
    """
    if len(fetuses) == 1:
        return fetuses[0]
    first, second = fetuses
    return dataclasses.replace(
        _with_swap_warnings(first, second, alike_s), twin=_with_swap_warnings(second, first, alike_s)
    )


def _with_swap_warnings(beats: Beats, other: Beats, alike_s: np.ndarray) -> Beats:
    both = np.minimum(beats.lost[:, 1:], other.lost[:, 1]) > np.maximum(beats.lost[:, :1], other.lost[:, 0])
    between = (beats.lost[:, 0] > 0) & (beats.lost[:, 1] < beats.times.max(initial=0))
    hidden = both.any(axis=1) & between & gaps.within(beats.lost[:, 1] + _CLEARANCE_S, alike_s)
    reasons = (reason + SWAPPED * bool(doubt) for reason, doubt in zip(beats.reasons, hidden, strict=True))
    return dataclasses.replace(beats, reasons=tuple(reasons))


def _reason(start_s: float, end_s: float, causes_s: dict[str, np.ndarray]) -> str:
    for reason, stretches_s in causes_s.items():
        if np.diff(stretches_s.clip(start_s, end_s)).sum() >= _ENOUGH * (end_s - start_s):
            return reason
    return NO_FETUS
