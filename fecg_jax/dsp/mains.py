"""Removes mains hum from (samples, leads): steady, or swelling and drifting as with a poor electrode."""

import numpy as np
from scipy import fft, ndimage

from fecg_jax.dsp import axes, filters, levels

_MAINS_HZ = (50, 60, 100, 120, 150, 180)
_CARRIER_HZ = 1.0  # Within this of a tone lies its drift. Further off lie the sidebands of its swelling.
_TONE_WIDTHS = 3  # Of _CARRIER_HZ, where the sidebands begin.
_MIRRORED = 0.5  # The share of the lower sideband's power that the upper must explain.


def remove(signals: np.ndarray, fs: float) -> np.ndarray:
    """Notches each mains tone that the spectrum shows."""
    tones_hz = _tones(np.diff(signals, axis=0), fs)
    if tones_hz and tones_hz[0] < fs / 4:
        signals = _without_sidebands(signals, fs, tones_hz[0])
    for hz in tones_hz:
        signals = filters.notch(signals, fs, hz)
    return signals


def _tones(signals: np.ndarray, fs: float) -> list[float]:
    """The mains frequencies that stand out of any lead's spectrum."""
    size = fft.next_fast_len(max(len(signals), round(4 * fs)), real=True)
    hz = fft.rfftfreq(size, 1 / fs)
    spectra = fft.rfft(signals.T / (np.abs(signals).max(initial=0) or 1), size)
    found = []
    for mains in _MAINS_HZ:
        around = slice(np.searchsorted(hz, mains - 5, "right"), np.searchsorted(hz, mains + 5))
        smooth = ndimage.uniform_filter1d(np.abs(spectra[:, around]) ** 2, max(1, round(0.2 / hz[1])))
        excess = (smooth / (levels.median(smooth.T)[:, None] + 1e-30)).max(axis=0)
        excess *= np.abs(hz[around] - mains) < 1
        if excess.max() > 6:
            near = np.abs(hz[around] - hz[around][excess.argmax()]) < 0.3
            found.append(float(np.average(hz[around][near], weights=excess[near] + 1e-9)))
    return found


def _without_sidebands(signals: np.ndarray, fs: float, tone_hz: float) -> np.ndarray:
    """Cancels the wide skirts that a swelling tone has, and that no notch could take without the ECG.

    They mirror each other about the tone. Above it there is little ECG, so that side predicts the other.
    Only the axis that the hum occupies changes, and it loses the tone's own band as well.
    """
    size, scale = fft.next_fast_len(len(signals) + round(fs)), np.abs(signals).max()
    offset_hz = fft.rfftfreq(size, 1 / fs) - tone_hz
    ramp = np.linspace(signals[0], signals[-1], len(signals))  # So that the ends meet.
    spectra = fft.rfft(((signals - ramp) / scale).astype(np.float32), size, axis=0)
    tone = spectra[np.abs(offset_hz) < _CARRIER_HZ]
    axis = axes.principal(np.concatenate([tone.real, tone.imag]))[:, 0]
    spectrum, skirt = spectra @ axis, (np.abs(offset_hz) / _CARRIER_HZ - _TONE_WIDTHS).clip(0, 1)
    gains = (
        np.exp(-((offset_hz / _CARRIER_HZ) ** 2) / 2),
        skirt * (offset_hz > 0) * (offset_hz < 1.8 * tone_hz),  # Short of the third harmonic.
        skirt * (offset_hz < 0) * (offset_hz > -tone_hz / 4),
        1 - skirt,
    )
    carrier, upper, lower, tone_itself = (
        fft.ifft(2 * spectrum * gain, size)[: len(signals)] for gain in gains
    )
    mirrored = (upper.conj() * carrier / (carrier.conj() + 1e-30)).real
    inside = slice(round(fs), -round(fs))  # Even a steady tone has sidebands where it begins and ends.
    if ((lower.real - mirrored)[inside] ** 2).sum() >= (1 - _MIRRORED) * (lower.real[inside] ** 2).sum():
        return signals
    return signals - scale * np.outer(mirrored + tone_itself.real, axis)
