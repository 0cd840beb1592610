"""Where a mean beat's QRS complex begins and ends: where its leads start and stop moving fast."""

import numpy as np
from scipy import ndimage, signal

from fecg_jax.morphology import evidence
from fecg_jax.separation.wide_band import FS

_NEAR_S = 0.04  # Of the beat's mark lies the steepest part.
_FAR_S = 0.09  # And within this of that, each end.
_EDGE = 0.06  # Of the peak speed.
_HIGHEST_EDGE = 0.15  # To which noise may raise that.
_ABOVE_NOISE = 2.2
_MOST_TIPS = 2  # After the tallest: S and R'.
_SHORTEST_RING_S = 0.045  # A splintered complex has as many tips, but closer together.
_LEAST_TIP = 0.04  # Of the complex's height.
_SMOOTHING = 0.33  # Of the time in which the complex turns by a radian.


def find(time_s: np.ndarray, mean: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
    """Its onset and end in seconds, from (taps, leads) and their (groups, taps, leads) errors.

    Raises:
        evidence.Unclear: If it does not stand out of the noise.
    """
    near = np.abs(time_s) <= _NEAR_S
    mix = evidence.whitener(np.diff(errors, axis=1), np.diff(mean[near], axis=0))
    mean, errors = mean @ mix, errors @ mix
    slope, bend = (np.sum(_derivative(mean, 1.0, order)[near] ** 2) + 1e-30 for order in (1, 2))
    turn = np.sqrt(slope / bend)  # In samples. Every width below follows it, and so the complex's own.
    speed = np.sqrt(_power(mean, turn))
    noise = np.sqrt(_power(errors, turn).sum(axis=0)[np.abs(time_s) < 2 * _FAR_S].mean())
    peak = int(np.argmax(speed * near))
    edge = max(np.hypot(_EDGE * speed[peak], noise), _ABOVE_NOISE * noise)
    if not edge < _HIGHEST_EDGE * speed[peak]:
        raise evidence.Unclear("the ends of the QRS complex do not stand out of the noise")
    reach = round(_FAR_S * FS)
    before, after = (_until_quiet(side[:reach], edge, turn) for side in (speed[peak::-1], speed[peak:]))
    return float(time_s[peak] - before / FS), float(time_s[peak] + after / FS)


def rings(qrs: np.ndarray) -> bool:
    """Whether (taps, leads) swing more often than a heart does. A device's notch filter adds such a tail."""
    main = np.linalg.svd(qrs - qrs[0], full_matrices=False)[0][:, 0]
    tail = np.r_[main[np.abs(main).argmax() :], 0]
    tips = (signal.find_peaks(sign * tail, prominence=_LEAST_TIP * np.ptp(main))[0] for sign in (1, -1))
    return sum(map(len, tips)) > _MOST_TIPS and len(tail) > _SHORTEST_RING_S * FS


def _derivative(values: np.ndarray, width: float, order: int) -> np.ndarray:
    values = ndimage.gaussian_filter1d(values, width, axis=-2)
    return np.gradient(values, axis=-2) if order == 1 else ndimage.convolve1d(values, [1, -2, 1], axis=-2)


def _power(values: np.ndarray, turn: float) -> np.ndarray:
    """The squared speed. The bend is added so that it does not drop to 0 at the tip of Q, R or S."""
    slope, bend = (_derivative(values, _SMOOTHING * turn, order) for order in (1, 2))
    return (slope**2 + (0.7 * turn * bend) ** 2).sum(axis=-1)


def _until_quiet(speed: np.ndarray, edge: float, turn: float) -> float:
    """The samples until the speed falls below `edge` and stays there."""
    stay = round(1.5 * turn) + 1
    quiet = np.lib.stride_tricks.sliding_window_view(speed < edge, stay).all(axis=1)
    if not quiet.any():
        raise evidence.Unclear("the QRS complex has no clear end")
    first = int(quiet.argmax())
    return first - (edge - speed[first]) / (speed[first - 1] - speed[first])
