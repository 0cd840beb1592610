"""Finds the mother's beats in cleaned leads."""

import numpy as np
from scipy import fft, ndimage

from fecg_jax.dsp import decoding, filters, levels
from fecg_jax.dsp.cuts import correlate, cut
from fecg_jax.separation.cleaning import FS

_PRIOR = decoding.Prior(shortest_s=0.28, longest_s=2.0, stiffness=8.0, surprise=2.5, gap=4.0)
_STEP = 4  # The search runs at a quarter of the rate.
_RATE = FS / _STEP
_BAND_HZ = (4.0, 22.0)  # Her QRS is twice as wide as the fetus's, so a low band favours her.
_LEAST_CONTRAST = 2.6  # Of her beats over the rest of the matched filter's output. Noise reaches about 1.9.


def find(cleaned: np.ndarray) -> np.ndarray:
    """(beats,) fractional samples of the strongest wide QRS in (samples, leads) at FS. Empty in noise."""
    low = filters.bandpass(cleaned, FS, None, _BAND_HZ[1])[::_STEP]
    low = filters.bandpass(low, _RATE, _BAND_HZ[0], None)
    low = (low / (np.abs(low).max() or 1)).astype(np.float32)
    energy = ndimage.uniform_filter1d(low**2, round(0.09 * _RATE), axis=0).clip(0)
    peak = _usual_peak(energy)
    low, energy = low / np.sqrt(peak), energy / peak
    weight = 1 / (levels.usual(energy[::3]) + 0.02)
    height = np.sqrt((energy / (1 + energy / 3)) @ weight)
    beats = _decode(height / _usual_peak(height))

    for _ in range(2):
        if len(beats) < 2:
            break
        for _ in range(2):
            match = correlate(low, np.median(cut(low, beats, round(0.08 * _RATE)), axis=0) * weight)
            beats = decoding.nearest_peak(match, beats, round(0.04 * _RATE))
        # The taller beats set the scale, in case the fetus's are among them.
        scale = np.quantile(match[beats], 0.7) + 1e-30
        beats = _decode(match / scale)
    if len(beats) < 2:
        return np.empty(0)
    contrast = np.median(match[beats]) / np.sqrt(levels.usual(match**2)) / 1.48
    if contrast < _LEAST_CONTRAST:
        return np.empty(0)
    return _align(cleaned * np.sqrt(weight / peak) / np.abs(cleaned).max(), beats * _STEP)


def outranks(cleaned: np.ndarray, first: np.ndarray, residual: np.ndarray, second: np.ndarray) -> bool:
    """Whether the heart found second, in the residual, is the mother: slower, wider, and not much smaller."""
    if len(second) < 2 or _interval_s(second) < 1.1 * _interval_s(first):
        return False
    (power, sharpness), (other_power, other_sharpness) = _shape(cleaned, first), _shape(residual, second)
    return other_power > power / 10 and other_sharpness < 0.75 * sharpness


def may_be_fetal(cleaned: np.ndarray, beats: np.ndarray) -> bool:
    """Whether these beats are fast and narrow enough for a fetus. Some mothers' are too."""
    return len(beats) > 1 and _interval_s(beats) < 0.6 and _shape(cleaned, beats)[1] > 0.25


def _interval_s(beats: np.ndarray) -> float:
    return float(np.median(np.diff(beats))) / FS


def _shape(leads: np.ndarray, beats: np.ndarray) -> tuple[float, float]:
    """The median beat's power, and the share of it that lies above 20 Hz."""
    template = np.median(cut(leads, np.rint(beats).astype(int), round(0.1 * FS)), axis=0)
    power = np.abs(fft.rfft(template.astype(float), round(FS), axis=0)) ** 2
    return float(power.sum()), float(power[20:].sum() / (power.sum() + 1e-300))


def _usual_peak(values: np.ndarray) -> np.ndarray:
    """The usual maximum of a stretch that is long enough to hold a beat."""
    return levels.usual(np.maximum.reduceat(values, np.arange(0, len(values), round(1.5 * _RATE)), axis=0))


def _decode(height: np.ndarray) -> np.ndarray:
    """Beats from a curve that is about 1 at hers. Taller counts little more, as artefacts are tall too."""
    return decoding.decode(4 * np.tanh(2.5 * (height - 0.52)) + 0.1 * height, _RATE, _PRIOR)


def _align(leads: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Moves each beat to where it best fits the median beat, centred on that beat's peak."""
    half, reach = round(0.06 * FS), round(0.016 * FS)
    template = np.median(cut(leads, beats, half), axis=0)
    centre = int((template**2).sum(axis=1).argmax()) - half
    # Only the beats' surroundings are searched, laid end to end.
    around = cut(leads, beats, half + reach + 1)
    middles = np.arange(len(beats)) * around.shape[1] + half + reach + 1
    match = correlate(around.reshape(-1, leads.shape[1]), template)
    return (
        beats
        + centre
        + decoding.interpolate_peak(match, decoding.nearest_peak(match, middles, reach))
        - middles
    )
