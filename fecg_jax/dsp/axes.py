"""Directions among (samples, leads). One disturbance in many leads, however large, occupies only one."""

import numpy as np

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
