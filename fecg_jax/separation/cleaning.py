"""Brings leads from any device to one rate and band, without mains hum."""

import numpy as np
from scipy import fft, ndimage

from fecg_jax.dsp import filters, gaps

FS = 500.0
_BAND_HZ = (3.0, 110.0)
_MAINS_HZ = (50, 60, 100, 120, 150, 180)
_FLAT_S = 0.5  # No live electrode holds one value for so long.


def clean(signals: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Filters (samples, leads) of any rate.

    Returns:
        The leads at FS as float32, and whether each of those samples is live. Where a lead is missing, flat
        or stuck at a rail it is not live, and is bridged by a line.
    """
    signals = np.array(signals, np.float32, order="F")
    for lead in signals.T:
        edges = gaps.runs(lead[1:] == lead[:-1])
        for start, end in edges[edges[:, 1] - edges[:, 0] >= min(_FLAT_S * fs, len(lead) - 1)]:
            lead[start : end + 1] = np.nan
    raw = filters.resample(filters.bridge(signals), fs, FS)
    # First, or the band-pass would ring where the hum starts and stops.
    for hz in _hum(np.diff(raw, axis=0)):
        raw = filters.notch(raw, FS, hz)
    cleaned = filters.bandpass(raw, FS, *_BAND_HZ)
    nearest = np.minimum(np.rint(np.arange(len(cleaned)) * (fs / FS)).astype(int), len(signals) - 1)
    live = np.isfinite(signals.T).take(nearest, axis=1).T
    return np.ascontiguousarray(cleaned, np.float32), live


def _hum(signals: np.ndarray) -> list[float]:
    """The mains frequencies that stand out of any lead's spectrum."""
    size = fft.next_fast_len(max(len(signals), round(4 * FS)), real=True)
    hz = fft.rfftfreq(size, 1 / FS)
    power = np.abs(fft.rfft((signals / (np.abs(signals).max(initial=0) or 1)).T, size)).T ** 2
    found = []
    for mains in _MAINS_HZ:
        around = np.abs(hz - mains) < 5
        smooth = ndimage.uniform_filter1d(power[around], max(1, round(0.2 / hz[1])), axis=0)
        excess = (smooth / (np.median(smooth, axis=0) + 1e-30)).max(axis=1) * (np.abs(hz[around] - mains) < 1)
        if excess.max() > 6:
            near = np.abs(hz[around] - hz[around][excess.argmax()]) < 0.3
            found.append(float(np.average(hz[around][near], weights=excess[near] + 1e-9)))
    return found
