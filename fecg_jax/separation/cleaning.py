"""Brings leads from any device to one rate and band, without mains hum."""

import numpy as np

from fecg_jax.dsp import filters, gaps, mains

FS = 500.0
_BAND_HZ = (3.0, 110.0)
_FLAT_S = 0.5  # No live electrode holds one value for so long.


def clean(
    signals: np.ndarray, fs: float, band_hz: tuple[float, float] = _BAND_HZ, order: int = 2
) -> tuple[np.ndarray, np.ndarray]:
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
    cleaned = filters.bandpass(mains.remove(raw, FS), FS, *band_hz, order)
    nearest = np.minimum(np.rint(np.arange(len(cleaned)) * (fs / FS)).astype(int), len(signals) - 1)
    live = np.isfinite(signals.T).take(nearest, axis=1).T
    return np.asfortranarray(cleaned, np.float32), live  # NumPy is slow across a few leads that lie together.
