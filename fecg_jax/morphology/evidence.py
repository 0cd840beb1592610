"""Whether something in a mean beat is more than its noise."""

import numpy as np

_LEAST_NOISE = 0.03  # Of the mean over the leads. No mix of them is trusted to be quieter.


class Unclear(Exception):
    """A wave cannot be measured. The message says why."""


def whitener(errors: np.ndarray, signal: np.ndarray) -> np.ndarray:
    """(leads, mixes) in which the (groups, taps, leads) errors are even, and independent.

    An error far below (taps, leads) `signal` counts as none, so that a noiseless lead is not divided by 0.
    """
    flat = errors.reshape(-1, errors.shape[-1])
    covariance = flat.T @ flat / errors.shape[1]
    scale = np.sqrt(np.diag(covariance) + 1e-8 * np.mean(signal**2) + 1e-30)
    power, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return axes / np.sqrt(power.clip(0) + _LEAST_NOISE) / scale[:, None]


def standing(height: np.ndarray, errors: np.ndarray) -> float:
    """By how many standard errors (leads,) stands out, given (groups, leads) errors.

    Its direction was chosen to fit, so the share of its size that noise alone would give is taken off.
    """
    along = np.sqrt(np.sum((errors @ height) ** 2)) + 1e-30
    return float((height @ height - np.sum(errors**2)) / along)
