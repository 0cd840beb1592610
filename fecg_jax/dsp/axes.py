"""Directions among (samples, leads). One disturbance in many leads, however large, occupies only one."""

import numpy as np
from scipy import ndimage

from fecg_jax.dsp import levels

_STEP_S = 0.25
_LEAST_POWER = 1e-10  # Of an axis, beside the strongest. Below it lies only rounding.


def principal(signals: np.ndarray) -> np.ndarray:
    """(leads, axes) orthonormal, the strongest first, without those that a repeated lead leaves empty."""
    x = signals.reshape(-1, signals.shape[-1]).astype(float)
    power, axes = np.linalg.eigh(x.T @ x)
    axes = axes[:, power >= _LEAST_POWER * power[-1]][:, ::-1]
    # The sign follows the signal's skew, so that the leads' order and polarity change nothing.
    along = turned(x[::4], axes)
    return (axes * np.where(np.einsum("ta,ta->a", along * along, along) < 0, -1, 1)).astype(np.float32)


def turned(signals: np.ndarray, mixes: np.ndarray) -> np.ndarray:
    """`signals @ mixes`, with each mix in one stretch of memory, where NumPy works on it far faster."""
    return (mixes.T @ signals.reshape(-1, signals.shape[-1]).T).T.reshape(*signals.shape[:-1], -1)


def limited(signals: np.ndarray, fs: float, axis: int, most: float) -> np.ndarray:
    """Turns down each burst that raises even the `axis`-th strongest to over `most` times its usual power."""
    step = round(_STEP_S * fs)
    frames = _frames(signals.astype(float), step)
    power = np.linalg.eigvalsh(frames.mT @ frames)[:, -min(axis, signals.shape[1])]
    # The median passes over beats, and the maximum covers a burst's ends.
    power = ndimage.maximum_filter1d(ndimage.median_filter(power, 7, mode="mirror"), 3)
    gain = 1 / np.sqrt(np.maximum(power / (most * levels.usual(power)), 1))
    return signals * np.repeat(gain, step)[: len(signals), None]


class LocalCovariance:
    """The covariance between the leads around each moment, for a disturbance that comes and goes.

    Args:
        reach_s: The deviation of the Gaussian window.
        strongest: How many axes are evened out. The weaker ones, mostly noise, are not raised to their level.
    """

    def __init__(self, signals: np.ndarray, fs: float, reach_s: float, strongest: int) -> None:
        self._samples, self._step = len(signals), round(_STEP_S * fs)
        frames = _frames(signals.astype(float), self._step)
        covariance = ndimage.gaussian_filter1d(frames.mT @ frames, reach_s / _STEP_S, axis=0, truncate=2.5)
        power = np.linalg.eigvalsh(covariance.mean(axis=0))
        floor = power[-min(strongest, len(power))] / 2 + 1e-7 * power[-1] + 1e-30
        self.inverse = np.linalg.inv((covariance + floor * np.eye(len(power))) / self._step)

    def weigh(self, signals: np.ndarray) -> np.ndarray:
        """(samples, leads) each sample times the inverse of its covariance."""
        weighed = _frames(signals, self._step) @ self.inverse
        return weighed.reshape(-1, signals.shape[1])[: self._samples].astype(np.float32)

    def energy(self, template: np.ndarray) -> np.ndarray:
        """(samples,) the squared norm that (taps, leads) would have there, once whitened."""
        each = np.einsum("fij,ij->f", self.inverse, template.T @ template)
        return np.interp(np.arange(self._samples), (np.arange(len(each)) + 0.5) * self._step, each)


def _frames(signals: np.ndarray, step: int) -> np.ndarray:
    return np.pad(signals, ((0, -len(signals) % step), (0, 0))).reshape(-1, step, signals.shape[1])
