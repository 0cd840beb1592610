"""Tells beats that keep step with the mother, as what is left of her P waves would."""

import numpy as np
from scipy import ndimage

from fecg_jax.separation.components import FS, Components

_SAME_LAG_SAMPLES = 5
# Beats at one lag from hers are a part of her if they number more than this share of hers, and a few.
_LOCKED_SHARE = 0.25
_LOCKED_BEATS = 5
_IN_STEP_S, _IN_STEP_SHARE, _FEWEST_IN_STEP = 0.05, 0.7, 6
_HALF_IN_STEP = 0.45
_EVEN = 0.12  # By which an interval may differ from half of hers, as a share of it.
_LAGS = np.arange(-0.2 * FS, 1.6 * FS + 1)


def locked(times_s: np.ndarray, weight: np.ndarray, seen: Components) -> np.ndarray:
    """(samples,) whether each is where in her cycle far too many of the beats come."""
    hers, every = seen.maternal_s * FS, np.arange(len(seen.live))
    mask = np.zeros(len(every), bool)
    if len(hers) < 3 or seen.paired:
        return mask
    most = _LOCKED_BEATS + _LOCKED_SHARE * min(len(hers), 2 * weight.sum())
    for side, of_beats in enumerate(_lags(times_s * FS, hers)):
        each = np.bincount(of_beats, weight, len(_LAGS) + 1)
        counts = np.convolve(each, np.ones(_SAME_LAG_SAMPLES), "same")
        crowded = ndimage.maximum_filter1d(counts > most, _SAME_LAG_SAMPLES + 2)
        crowded[[0, -1]] = False  # These hold every lag that is out of range.
        if crowded.any():
            mask |= crowded[_lags(every, hers)[side]]
    return mask


def twice_as_fast(times_s: np.ndarray, maternal_s: np.ndarray) -> bool:
    """Whether beats come evenly at twice her rate, as what is left of her own waves seldom does."""
    if min(len(times_s) // 2, len(maternal_s)) < _FEWEST_IN_STEP:
        return False
    halves = 2 * np.diff(np.interp(times_s, maternal_s, np.arange(len(maternal_s))))
    return bool((np.abs(halves - 1) < _EVEN).mean() > _IN_STEP_SHARE)


def halved(times_s: np.ndarray, maternal_s: np.ndarray) -> bool:
    """Whether these may be a heart's at twice her rate, many of whose other beats were removed with her."""
    return in_step(times_s, maternal_s, _HALF_IN_STEP) and not twice_as_fast(times_s, maternal_s)


def in_step(times_s: np.ndarray, maternal_s: np.ndarray, share: float = _IN_STEP_SHARE) -> bool:
    """Whether most of a run of beats come at one lag from her nearest. At twice her rate only half do."""
    if min(len(times_s), len(maternal_s)) < _FEWEST_IN_STEP:
        return False
    lags_s = np.sort(times_s - maternal_s[np.abs(times_s[:, None] - maternal_s).argmin(axis=1)])
    together = np.searchsorted(lags_s, lags_s + _IN_STEP_S) - np.arange(len(lags_s))
    return bool(together.max() > share * len(times_s))


def _lags(at: np.ndarray, hers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places in _LAGS of the time since her last beat, and until her next."""
    following = np.searchsorted(hers, at).clip(1, len(hers) - 1)
    since, until = at - hers[following - 1], hers[following] - at
    return np.searchsorted(_LAGS, since), np.searchsorted(_LAGS, until)
