"""The log odds of a beat at each sample, from the network and from this fetus's own shape."""

import dataclasses

import numpy as np
from scipy import ndimage, special

from fecg_jax.dsp import cuts, decoding
from fecg_jax.separation.components import FS, Components


@dataclasses.dataclass(frozen=True)
class Evidence:
    """The settings, chosen on development records. Heights are in deviations of the noise."""

    rarity: float = 2.6  # A logit includes how rare beats are, and the chain of beats says that again.
    # The network saw the same signal as the matched filter, and some rhythm too, so it counts in part.
    network_weight: float = 0.5
    most_network_odds: float = 6.0
    # A beat of another shape rests on the network alone: its odds are these, plus so many times the logit.
    odd_beat_odds: float = -4.4
    odd_beat_weight: float = 2.0
    # A beat that the network is sure of must outweigh the rhythm, or a premature one would be passed over.
    sure_logit: float = 1.0
    sure_weight: float = 5.0
    half_qrs_s: float = 0.048  # Of a beat in the matched filter's output, with its ringing.
    memory_s: float = 4.0  # Over which the beats' height holds.
    prior_beats: float = 3.0  # Beside the nearby beats, all the others count as so many.
    spread: float = 0.25  # Of the heights, as a share of their mean, until the beats show theirs.
    least_spread: float = 0.15
    tall: float = 4.0  # Among beats of this height,
    absent_share: float = 0.35  # one with less than this share of it says nothing of theirs,
    believed_share: float = 0.4  # if the network believes in so many of all.
    faintest_height: float = 1.2  # Nothing fainter can be followed.
    selection_bias: float = 0.5  # In the squared height, from having chosen peaks.
    spike_size: float = 0.6  # Of the noise's spikes, as a share of the beats' height.
    fewest_spikes: float = 1e-3  # The share of samples in spikes, however clean the noise looks.
    spikes_s: float = 6.0  # Over which that share holds.
    hidden_chance: float = 0.1  # That a beat under the mother's QRS was removed with it.
    hidden_s: float = 0.025


SETTINGS = Evidence()


def of_network(logits: np.ndarray) -> np.ndarray:
    return logits + SETTINGS.rarity


def combined(
    logits: np.ndarray, likeness: np.ndarray, beats: np.ndarray, trust: np.ndarray, seen: Components
) -> np.ndarray:
    """(samples,) from the network's and the matched filter's output, given earlier beats in samples."""
    network = of_network(logits)
    # Sifting a chain that the network doubts would only make a heart of the spikes in it.
    sifted = bool((logits[beats] > 0).mean() > SETTINGS.believed_share)
    height, variance = _expected(likeness, beats, trust, seen, sifted)
    # Far below 0 lies only the ringing of some spike.
    likeness = likeness.clip(-1, None)
    beat = -((likeness - height) ** 2 / variance + np.log(variance)) / 2
    shape = beat - _log_noise(likeness, beats, np.median(height), seen.live)
    hidden = SETTINGS.hidden_chance * cuts.bumps(seen.maternal_s * FS, len(shape), SETTINGS.hidden_s * FS)
    shape = np.logaddexp(shape, np.log(hidden + 1e-30))
    usual = shape + SETTINGS.network_weight * np.minimum(network, SETTINGS.most_network_odds)
    odd = SETTINGS.odd_beat_odds + SETTINGS.odd_beat_weight * logits
    return (
        np.logaddexp(usual, odd) + SETTINGS.sure_weight * (logits - SETTINGS.sure_logit).clip(0)
    ) * seen.live


def _between(beats: np.ndarray, samples: int) -> np.ndarray:
    """(samples,) whether each lies clear of the beats."""
    half, clear = round(SETTINGS.half_qrs_s * FS), np.ones(samples, bool)
    clear[(beats[:, None] + np.arange(-half, half + 1)).clip(0, samples - 1)] = False
    return clear


def _expected(
    likeness: np.ndarray, beats: np.ndarray, trust: np.ndarray, seen: Components, sifted: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(samples,) the mean and the variance of the likeness that a beat would have there."""
    shapes = cuts.cut(seen.signals, beats, round(SETTINGS.half_qrs_s * FS))
    power = (np.tensordot(trust, shapes, 1) ** 2).sum(axis=0)
    clarity = np.sqrt(seen.clarity**2 @ (power + 1e-30) / (power + 1e-30).sum())
    heights, theirs = likeness[decoding.nearest_peak(likeness, beats, 1)], clarity[beats]
    nearby = np.exp(-np.abs(beats[:, None] - beats) / (SETTINGS.memory_s * FS)) * (1 - np.eye(len(beats)))
    if sifted:
        trust = trust * _is_there(heights / (theirs + 1e-30), nearby * trust * theirs**2)
    overall, nearby = max(trust @ (heights * theirs) / (trust @ theirs**2 + 1e-30), 0.1), nearby * trust
    prior = SETTINGS.prior_beats
    mean = (nearby @ (heights * theirs) + prior * overall) / (nearby @ theirs**2 + prior)
    misfit = nearby @ (heights - mean * theirs) ** 2 + prior * (1 + (SETTINGS.spread * overall) ** 2)
    mean = np.sqrt(
        np.maximum(mean.clip(overall / 2) ** 2 - SETTINGS.selection_bias, SETTINGS.faintest_height**2)
    )
    excess = np.maximum(misfit / (nearby.sum(axis=1) + prior) - 1, (SETTINGS.least_spread * mean) ** 2)
    mean, excess = (np.interp(np.arange(len(likeness)), beats, each) for each in (mean, excess))
    # A burst may have spared the beat's band, so the less clear it is there, the less is known.
    return mean * clarity, 1 + clarity**2 * (excess + (mean * (1 - clarity) / 2) ** 2)


def _is_there(heights: np.ndarray, nearby: np.ndarray) -> np.ndarray:
    """(beats,) near 0 for one with nothing under it among tall ones, which only a rhythm put there."""
    heights = heights.clip(0)
    tall = nearby @ heights**2 / (nearby @ heights + 1e-30)
    among_tall = special.expit(2 * (tall - SETTINGS.tall))
    return 1 - among_tall * special.expit(2 * (SETTINGS.absent_share * tall - heights))


def _log_noise(likeness: np.ndarray, beats: np.ndarray, height: float, live: np.ndarray) -> np.ndarray:
    """(samples,) the log density of noise: Gaussian, but for as many spikes as lie between the beats."""
    size = max(SETTINGS.spike_size * height, 2)
    smooth, spiky = -(likeness**2) / 2, -((likeness / size) ** 2) / 2 - np.log(size)
    clear = (_between(beats, len(likeness)) & live).astype(np.float32)
    window, share = round(SETTINGS.spikes_s * FS), np.full(len(likeness), 0.02)
    clear_nearby = ndimage.uniform_filter1d(clear, window) + 1e-3
    ratio = np.exp(np.minimum(spiky - smooth, 100), dtype=float)
    for _ in range(3):
        spikes = clear * share * ratio / (1 - share + share * ratio)
        nearby = ndimage.uniform_filter1d(spikes, window).clip(0) / clear_nearby
        share = np.minimum((nearby + spikes.sum() / (clear.sum() + 1)) / 2 + SETTINGS.fewest_spikes, 0.5)
    return np.logaddexp(smooth + np.log1p(-share), spiky + np.log(share))
