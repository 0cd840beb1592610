"""Two fetuses in one block: whether two sources are twins, and which beats are whose."""

import numpy as np
from scipy import ndimage

from fecg_jax.detectors.pretrained import beat_chain, evidence, features, tracking
from fecg_jax.dsp import cuts
from fecg_jax.separation.components import FS, Components

_LOCKED_S = 0.03  # By which the lag of one heart's ectopic beats varies.
_SHAPE_S, _RATE_S = 6.0, 1.5  # On each side of a moment, over which shapes and rates are compared.
_INTERVAL_S = 0.04  # A difference in the interval that counts as much as one of shape.
_MOST_SWAPS = 6


def beat_together(first_s: np.ndarray, second_s: np.ndarray, share: float = 1 / 3) -> bool:
    """Whether two sources run side by side, each at its own pace, for a share of the second's beats.

    One fetus that turns, that is found twice, or that has two shapes of beat in turn, does not.
    """
    if min(len(first_s), len(second_s)) < tracking.FEWEST_BEATS:
        return False
    apart_s = np.abs(second_s[:, None] - first_s).min(axis=1)
    among = (apart_s > evidence.HALF_QRS_S) & (apart_s < beat_chain.LONGEST_S / 2)
    locked = features.phase_locked(second_s, first_s, _LOCKED_S) > 2 / 3 * len(second_s)
    return not locked and among.sum() >= max(share * len(second_s), 2 * tracking.FEWEST_BEATS)


def unswapped(both: Components, first_s: np.ndarray, second_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two trains of beats, exchanged from each moment at which their shapes or their rates change places."""
    order = np.argsort(np.append(first_s, second_s))
    times_s, side = (
        np.append(first_s, second_s)[order],
        np.repeat([1, -1], [len(first_s), len(second_s)])[order],
    )
    shapes = cuts.cut(both.signals, np.rint(times_s * FS).astype(int), round(evidence.HALF_QRS_S * FS))
    shapes = shapes.reshape(len(times_s), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    side = _exchanged(times_s, side, shapes, _SHAPE_S)
    # Rates may truly cross, but not within a beat or two.
    intervals_s = np.empty(len(times_s))
    for own in (side > 0, side < 0):
        intervals_s[own] = ndimage.median_filter(np.diff(times_s[own], prepend=0), 3)
    rates = np.tanh((intervals_s - np.median(intervals_s)) / _INTERVAL_S)
    side = _exchanged(times_s, side, np.column_stack([shapes, rates]), _RATE_S)
    return times_s[side > 0], times_s[side < 0]


def _exchanged(times_s: np.ndarray, side: np.ndarray, traits: np.ndarray, reach_s: float) -> np.ndarray:
    """(beats,) sides of 1 or -1, reversed from wherever their difference in (beats, traits) reverses."""
    nearby, side = np.exp(-np.abs(times_s[:, None] - times_s) / reach_s), side.copy()
    traits = traits - traits.mean(axis=0)
    for _ in range(_MOST_SWAPS):
        before, after = (each @ (side[:, None] * traits) for each in (np.tril(nearby, -1), np.triu(nearby)))
        agreement = (before * after).sum(axis=1)
        if agreement.min() > -1:  # Chance gives as much beside a single beat.
            break
        side[agreement.argmin() :] *= -1
    return side
