"""The log odds of a beat at each sample, from the network and from the source's own shape."""

import numpy as np
from scipy import ndimage

from fecg_jax.dsp import decoding, epochs
from fecg_jax.separation.components import FS, Components

HALF_QRS_S = 0.048  # Half the width of a beat in the matched filter's output, with its ringing.

# These were chosen on development records. Heights are in standard deviations of the noise.
_LOGIT_OFFSET = 2.6  # Removes the prior rarity of beats from a logit, since the Markov model includes it.
_HIGH_LOGIT_WEIGHT = 5.0  # For a logit's excess over 1, so that a clear premature beat outweighs the rhythm.
_MEMORY_S = 4.0  # The time over which the beats' height and the rate of noise spikes are averaged.
_PRIOR_BEATS = 3.0  # In a local mean, the mean of the whole block has the weight of this many beats.
_SPREAD = 0.25  # The prior standard deviation of the heights, relative to their mean.
_MIN_HEIGHT = 1.2  # Fainter beats cannot be tracked.
_SPIKE_SIZE = 0.6  # The size of noise spikes, relative to the beats' height.
_MIN_SPIKE_SHARE = 1e-3  # The share of samples in spikes, however clean the noise looks.
_RESIDUE_S, _RESIDUE_SHARE = 0.02, 0.7  # The width of a subtracted beat, and the evidence that it explains.


def network_log_odds(logits: np.ndarray) -> np.ndarray:
    return logits + _LOGIT_OFFSET


def shape_log_odds(
    matched: np.ndarray, beats: np.ndarray, weight: np.ndarray, components: Components
) -> np.ndarray:
    """(samples,) log odds from the matched filter's output, given the samples and weights of known beats."""
    height, variance = _beat_distribution(matched, beats, weight, components)
    matched = matched.clip(-1, None)  # Values far below 0 are only the ringing of a spike.
    beat = -((matched - height) ** 2 / variance + np.log(variance)) / 2
    return (beat - _noise_log_density(matched, beats, np.median(height), components.valid)) * components.valid


def total_log_odds(logits: np.ndarray, by_shape: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """(samples,) the total log odds. The network saw the same signal as the filter, so it counts half."""
    return by_shape + (network_log_odds(logits) / 2 + _HIGH_LOGIT_WEIGHT * (logits - 1).clip(0)) * valid


def discount_residue(log_odds: np.ndarray, subtracted_s: np.ndarray) -> np.ndarray:
    """(samples,) the log odds, lowered at each subtracted beat, where a peak may be that beat's residue."""
    pulses = epochs.gaussian_pulses(subtracted_s * FS, len(log_odds), _RESIDUE_S * FS)
    return log_odds - _RESIDUE_SHARE * pulses * log_odds.clip(0)


def between_beats(beats: np.ndarray, samples: int) -> np.ndarray:
    """(samples,) whether each sample lies outside the QRS of every beat."""
    half, clear = round(HALF_QRS_S * FS), np.ones(samples, bool)
    clear[(beats[:, None] + np.arange(-half, half + 1)).clip(0, samples - 1)] = False
    return clear


def _beat_distribution(
    matched: np.ndarray, beats: np.ndarray, weight: np.ndarray, components: Components
) -> tuple[np.ndarray, np.ndarray]:
    """(samples,) the mean and the variance of the matched filter's output, if a beat were there."""
    shapes = epochs.extract(components.signals, beats, round(HALF_QRS_S * FS))
    power = (np.tensordot(weight, shapes, 1) ** 2).sum(axis=0) + 1e-30
    gain = np.sqrt(components.attenuation**2 @ power / power.sum())
    heights, beat_gains = matched[decoding.nearest_peak(matched, beats, 1)], gain[beats]
    # A low beat counts less, as the Markov model may have inserted it without evidence.
    tall = weight @ heights**2 / (weight @ np.abs(heights) + 1e-30)
    weight = weight * (heights / (tall + 1e-30)).clip(0, 1)
    nearby = weight * np.exp(-np.abs(beats[:, None] - beats) / (_MEMORY_S * FS)) * (1 - np.eye(len(beats)))
    overall = max(weight @ (heights * beat_gains) / (weight @ beat_gains**2 + 1e-30), 0)
    total_weight = nearby @ beat_gains**2 + _PRIOR_BEATS
    mean = (nearby @ (heights * beat_gains) + _PRIOR_BEATS * overall) / total_weight
    misfit = nearby @ (heights - mean * beat_gains) ** 2 + _PRIOR_BEATS * (1 + (_SPREAD * overall) ** 2)
    excess = np.maximum(misfit / (nearby.sum(axis=1) + _PRIOR_BEATS) - 1, 0)
    mean = mean.clip(max(overall / 2, _MIN_HEIGHT))
    mean, excess = (np.interp(np.arange(len(matched)), beats, each) for each in (mean, excess))
    # Burst suppression may have spared the beat's band, so the variance grows with the attenuation.
    return mean * gain, 1 + gain**2 * (excess + (mean * (1 - gain) / 2) ** 2)


def _noise_log_density(
    matched: np.ndarray, beats: np.ndarray, height: float, valid: np.ndarray
) -> np.ndarray:
    """(samples,) under a mixture of two Gaussians, whose share of spikes is fitted between the beats."""
    size = max(_SPIKE_SIZE * height, 2)
    smooth, spiky = -(matched**2) / 2, -((matched / size) ** 2) / 2 - np.log(size)
    clear = (between_beats(beats, len(matched)) & valid).astype(np.float32)
    window, share = round(_MEMORY_S * FS), np.full(len(matched), 0.02)
    clear_nearby = ndimage.uniform_filter1d(clear, window) + _MIN_SPIKE_SHARE
    ratio = np.exp(np.minimum(spiky - smooth, 100), dtype=float)
    for _ in range(3):  # Expectation-maximisation.
        spikes = clear * share * ratio / (1 - share + share * ratio)
        nearby = ndimage.uniform_filter1d(spikes, window).clip(0) / clear_nearby
        share = np.minimum((nearby + spikes.sum() / (clear.sum() + 1)) / 2 + _MIN_SPIKE_SHARE, 0.5)
    return np.logaddexp(smooth + np.log1p(-share), spiky + np.log(share))
