"""Finds the mother's beats in cleaned leads."""

import dataclasses

import numpy as np
from scipy import ndimage

from fecg_jax.dsp import axes, decoding, filters, levels
from fecg_jax.dsp.cuts import correlate, cut
from fecg_jax.separation.cleaning import FS

_PRIOR = decoding.Prior(shortest_s=0.28, longest_s=2.0, stiffness=8.0, surprise=2.5, gap=4.0)
_STEP = 4  # The search runs at a quarter of the rate.
_RATE = FS / _STEP
_BAND_HZ = (4.0, 22.0)  # Her QRS is twice as wide as the fetus's, so a low band favours her.
_HALF = round(0.08 * _RATE)  # Samples on each side of her QRS.
_REACH_S = 1.5  # Over which a disturbance is taken to keep its direction.
_AXES = 4  # Her heart has three, and a disturbance takes one.
_LOUDEST = 100.0  # Times the usual noise's power. A louder burst in all leads would pass for her.
_LEAST_CONTRAST = 2.6  # Of her beats over the rest of the matched filter's output. Noise reaches about 1.9.
# A heart's merit is its contrast times its likeness.
_CLEAR = 3.5  # No search among artefacts has reached this.
_SURE = 5.0  # This spares further searches.


@dataclasses.dataclass(frozen=True, eq=False)
class _Heart:
    """Beats in samples at _RATE, their contrast, and the usual correlation of one with their median."""

    beats: np.ndarray
    contrast: float = 0.0
    likeness: float = 0.0

    @property
    def merit(self) -> float:
        return self.contrast * self.likeness


def find(cleaned: np.ndarray, first: int | None = None) -> tuple[np.ndarray, bool]:
    """Finds the strongest wide QRS in (samples, leads) at FS.

    The leads are weighed by the inverse of their local covariance, so that no disturbance dominates them.

    Args:
        first: The search starts from only so many leads, if those show no other heart.

    Returns:
        (beats,) fractional samples, empty in noise, and whether they are too clear to be artefacts.
    """
    low = filters.bandpass(cleaned, FS, None, _BAND_HZ[1])[::_STEP]
    low = np.asfortranarray(filters.bandpass(low, _RATE, _BAND_HZ[0], None))
    low = axes.limited(low, _RATE, _AXES, _LOUDEST)
    low = (low / (low.std(axis=0) + 1e-30)).astype(np.float32)
    covariance = axes.LocalCovariance(low, _RATE, _REACH_S, _AXES)
    weighed = covariance.weigh(low)
    energy = low[:, :first] ** 2 if first else low * weighed
    heart = _follow(energy.sum(axis=1), low, weighed, covariance)
    if heart.merit < _SURE and low.shape[1] > 1:  # Artefacts may have misled it, so start from each axis.
        starts = (low @ axes.principal(low)[:, :_AXES]).T ** 2
        others = [_follow(energy, low, weighed, covariance) for energy in starts]
        best = max(others, key=lambda other: other.merit)
        heart = best if best.merit > 1.15 * heart.merit else heart
    if heart.contrast < _LEAST_CONTRAST:
        return np.empty(0), False
    return _align(cleaned, heart.beats * _STEP), heart.merit >= _CLEAR


def _follow(
    energy: np.ndarray, low: np.ndarray, weighed: np.ndarray, covariance: axes.LocalCovariance
) -> _Heart:
    """Takes bursts of (samples,) energy for beats, then refines their shape and their times in turn."""
    height = np.sqrt(ndimage.uniform_filter1d(energy, round(0.09 * _RATE)).clip(0))
    beats = _decode(height / _usual_peak(height))
    for _ in range(2):
        if len(beats) < 2:
            break
        for _ in range(2):
            template = levels.median(cut(low, beats, _HALF))
            match = correlate(weighed, template) / np.sqrt(covariance.energy(template) + 1e-30)
            beats = decoding.nearest_peak(match, beats, _HALF // 2)
        # The taller beats set the scale, in case the fetus's are among them.
        beats = _decode(match / (np.quantile(match[beats], 0.7) + 1e-30))
    if len(beats) < 2:
        return _Heart(beats)
    sizes = np.sqrt((cut(low, beats, _HALF) * cut(weighed, beats, _HALF)).sum(axis=(1, 2)).clip(1e-30))
    contrast = np.median(match[beats]) / np.sqrt(levels.usual(match**2)) / 1.48
    return _Heart(beats, float(contrast), float(np.median(match[beats] / sizes)))


def _usual_peak(values: np.ndarray) -> np.ndarray:
    """The usual maximum of a stretch that is long enough to hold a beat."""
    return levels.usual(np.maximum.reduceat(values, np.arange(0, len(values), round(1.5 * _RATE)), axis=0))


def _decode(height: np.ndarray) -> np.ndarray:
    """Beats from a curve that is about 1 at hers. Taller counts little more, as artefacts are tall too."""
    return decoding.decode(4 * np.tanh(2.5 * (height - 0.52)) + 0.1 * height, _RATE, _PRIOR)


def _align(cleaned: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Moves each beat to where it best fits the median beat, centred on that beat's peak."""
    half, reach = round(0.06 * FS), round(0.016 * FS)
    # Only the beats' surroundings are searched, laid end to end.
    around = cut(cleaned / np.abs(cleaned).max(), beats, half + reach + 1)
    around = axes.turned(around, axes.principal(around)[:, :_AXES])
    template = levels.median(around)
    # An axis counts by her size over the noise in it, but none for more than a clean one.
    noise = levels.median(((around - template) ** 2).mean(axis=1)) + 0.05 * (template**2).mean(axis=0)
    noise = np.maximum(noise, 0.2 * np.median(noise)) + 1e-30
    template = template[reach + 1 : -reach - 1]
    centre = int((template**2 / noise).sum(axis=1).argmax()) - half
    middles = np.arange(len(beats)) * around.shape[1] + half + reach + 1
    match = correlate(np.concatenate(around), template / noise)
    return (
        beats
        + centre
        + decoding.interpolate_peak(match, decoding.nearest_peak(match, middles, reach))
        - middles
    )
