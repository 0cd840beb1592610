"""Turns the residual leads into a few components with unit noise, for the network and the matched filter."""

import dataclasses
import functools

import numpy as np
from scipy import fft, ndimage

from fecg_jax.dsp import axes, epochs, levels
from fecg_jax.inference import weights
from fecg_jax.separation import maternal, whitening

FS = whitening.FS
NETWORK_COMPONENTS = 4  # The network's inputs.
_MAX_COMPONENTS = 12  # The matched filter's inputs.
_P_WAVE, _QRS = np.arange(-55, -15), np.arange(-20, 21)  # Samples around the mother's beat.
_NEARBY_BEATS = 14
_MASK_POWER, _MASK_S = 0.1, 0.6  # Under this share of the median power for this long is an artefact.


@dataclasses.dataclass(frozen=True, eq=False)
class Components:
    """About a minute of a recording, at FS.

    Attributes:
        signals: (samples, components) without the maternal ECG. Of many, the most periodic are first.
        valid: (samples,) whether any lead has a signal that no artefact hides.
        maternal_s: (beats,) the mother's beats in seconds.
        attenuation: (samples, components) the gain, below 1 where noise, and any beat in it, was reduced.
    """

    signals: np.ndarray
    valid: np.ndarray
    maternal_s: np.ndarray
    attenuation: np.ndarray

    @functools.cached_property
    def inputs(self) -> np.ndarray:
        """(samples, components + 1) for the network: zero-padded components, and maternal pulses."""
        inputs = np.zeros((len(self.signals), NETWORK_COMPONENTS + 1), np.float32)
        inputs[:, : min(NETWORK_COMPONENTS, self.signals.shape[1])] = self.signals[:, :NETWORK_COMPONENTS]
        inputs[:, NETWORK_COMPONENTS] = epochs.gaussian_pulses(self.maternal_s * FS, len(inputs), 0.025 * FS)
        return inputs


def extract(signals: np.ndarray, fs: float) -> Components:
    """The components of (samples, leads) at any rate and in any unit, for training.

    It uses the maternal network that was trained without set A, so that set A stays a fair test.
    """
    return from_residual(maternal.separate(signals, fs, network=weights.load_shipped("maternal_no_set_a")))


def from_residual(separation: maternal.Separation) -> Components:
    """The components of leads from which the mother has been removed."""
    # Cleaning has left little above the new Nyquist frequency.
    residual, recorded = separation.residual[::2], separation.valid[::2].max(axis=1)
    peak = np.abs(residual).max(axis=0)
    if not peak.any():
        none_valid = np.zeros(len(residual), bool)
        return Components(residual[:, :1], none_valid, separation.maternal_s, np.ones((len(residual), 1)))
    leads = residual[:, peak > 0] / peak[peak > 0]
    components = whitening.unmix(whitening.whiten(leads @ axes.principal_axes(leads)))
    if components.shape[1] > NETWORK_COMPONENTS:
        order = np.argsort(-_periodicity(components, separation.maternal_s))
        components = components[:, order[:_MAX_COMPONENTS]]
    suppressed = whitening.suppress_bursts(components)
    valid = recorded & ~_artefact_mask(suppressed)
    suppressed *= valid[:, None]
    suppressed /= np.sqrt(levels.local_power(suppressed, FS))
    gain = _maternal_gain(suppressed, separation.maternal_s)
    attenuation = gain * noise_attenuation(levels.local_power(components, FS), recorded)
    return Components(suppressed * gain, valid, separation.maternal_s, attenuation)


def noise_attenuation(noise_power: np.ndarray, recorded: np.ndarray) -> np.ndarray:
    """The gain that brings noise of this local power down to its median over the samples in `recorded`."""
    median = levels.median_level(noise_power[::16] * recorded[::16, None])
    return 1 / np.sqrt(np.maximum(noise_power / median, 1))


def _artefact_mask(suppressed: np.ndarray) -> np.ndarray:
    """(samples,) where burst suppression left almost no signal, so that any beat would be a guess."""
    left = ndimage.uniform_filter1d((suppressed**2).sum(axis=1), round(_MASK_S * FS))
    return ndimage.maximum_filter1d(left < _MASK_POWER * levels.median_level(left[::16]), round(_MASK_S * FS))


def _maternal_gain(components: np.ndarray, maternal_s: np.ndarray) -> np.ndarray:
    """(samples, components) the gain that brings residual maternal P waves and QRS down to the noise."""
    gain = np.ones(components.T.shape, components.dtype)
    if len(maternal_s) >= 5:
        beats = np.rint(maternal_s * FS).astype(int)[:, None]
        power = ndimage.uniform_filter1d(components.T**2, 5)
        power /= levels.median_level(power.T[::7])[:, None]
        p_wave, qrs = ((beats + lags).clip(0, len(components) - 1) for lags in (_P_WAVE, _QRS))
        # The maternal PR interval varies, so the P wave's residue is estimated from nearby beats.
        groups = np.array_split(p_wave, max(len(beats) // _NEARBY_BEATS, 1))
        for at in (*groups, qrs):
            left = np.median(power.take(at, axis=1), axis=1, keepdims=True)
            gain[:, at] = np.minimum(gain.take(at, axis=1), 1 / np.sqrt(np.maximum(left, 1)))
    return gain.T


def _periodicity(components: np.ndarray, maternal_s: np.ndarray) -> np.ndarray:
    """(components,) the autocorrelation of each one's energy at fetal intervals, ignoring maternal QRS."""
    step, span = 4, 384  # About six seconds, over which the heart rate is nearly constant.
    energy = ndimage.uniform_filter1d(components**2 / levels.local_power(components, FS), 2 * step, axis=0)
    energy = np.log1p(energy[::step].clip(0) / 3)
    energy -= ndimage.uniform_filter1d(energy, 15, axis=0)
    energy *= 1 - epochs.gaussian_pulses(maternal_s * FS / step, len(energy), 0.05 * FS / step)[:, None]
    spans = np.pad(energy, ((0, -len(energy) % span), (0, 0))).reshape(-1, span, components.shape[1])
    autocorrelation = fft.irfft(np.abs(fft.rfft(spans, 2 * span, axis=1)) ** 2, axis=1)
    lags = np.arange(round(0.25 * FS / step), round(0.8 * FS / step))
    peaks = (autocorrelation[:, lags] + autocorrelation[:, 2 * lags]).max(axis=1)
    return (peaks / np.sqrt(autocorrelation[:, 0] + 1e-9)).mean(axis=0)
