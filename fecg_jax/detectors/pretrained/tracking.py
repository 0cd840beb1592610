"""From a network's logits to the beats that a detector stands behind."""

import dataclasses
from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal, special

from fecg_jax.detectors.pretrained import presence
from fecg_jax.dsp import decoding
from fecg_jax.separation import matched_filter
from fecg_jax.separation.components import FS, Components

# The network's peaks; the likeliest rhythm among them; that again with the record's own beat shape; and only
# the stretches in which a fetus is present.
STAGES = ("network", "rhythm", "adapted", "present")

_FIRST = decoding.Prior(shortest_s=0.2, longest_s=presence.LONGEST_S, stiffness=20, surprise=4, gap=6)
_LATER = dataclasses.replace(_FIRST, stiffness=35, surprise=5, pull=6)
_RARITY = 3.0  # A logit includes how rare beats are, and the decoder's prior says that again.
_ROUNDS = 2
_CLEAR = 3.0  # Where three logits in four reach this, a second look has nothing to add.
_ABSENT = -2.5  # A beat with less evidence was only filled in by the rhythm.
_ODD = 0.5  # The logit at which a beat of another shape is believed.
_FAINT = 3.2  # No beat is expected to be smaller than this, in deviations of the noise, unless most are.
_UNDER_MOTHER_S = 0.05  # A beat this near hers may have been removed with it.

Network = Callable[[Components], np.ndarray]


@dataclasses.dataclass(frozen=True, eq=False)
class _Guess:
    """Beats in samples, and (samples,) curves: the network's, the matched filter's and what was decoded."""

    beats: np.ndarray
    logits: np.ndarray
    likeness: np.ndarray
    evidence: np.ndarray

    @property
    def trust(self) -> np.ndarray:
        return special.expit(self.evidence[self.beats] - _RARITY)


def track(
    logits: np.ndarray, components: Components, network: Network, stage: str = STAGES[-1]
) -> tuple[np.ndarray, np.ndarray]:
    """The beats in seconds after one of STAGES, and the probability that each is true.

    Args:
        logits: (samples,) the network's output for `components`.
        network: Gives the logits of other components.
    """
    if stage == "network":
        peaks, _ = signal.find_peaks(logits, height=-1, distance=_FIRST.shortest_s * FS)
        return peaks / FS, special.expit(logits[peaks])
    guess = _Guess(decoding.decode(logits + _RARITY, FS, _FIRST), logits, logits, logits + _RARITY)
    for turn in range(0 if stage == "rhythm" else _ROUNDS):
        if len(guess.beats) >= 4:
            guess = _adapt(_look_again(guess, components, network) if turn else guess, components.signals)

    guess = _with_odd_beats(guess)
    beats = guess.beats
    peaks = decoding.nearest_peak(guess.likeness, beats, 1)
    times_s = decoding.interpolate_peak(guess.likeness, peaks) / FS
    logits = guess.logits[decoding.nearest_peak(guess.logits, beats, 2)]
    kept = (guess.evidence[beats] > _ABSENT) & ndimage.maximum_filter1d(components.live, round(0.05 * FS))[
        beats
    ]
    if stage != "rhythm":
        kept &= ~_dropped(beats, logits, guess.likeness, components)
    if stage == "present":
        kept &= presence.present(times_s, logits, guess.likeness[peaks], components)
    return times_s[kept], _confidence(logits)[kept]


def _look_again(guess: _Guess, components: Components, network: Network) -> _Guess:
    """Shows the network the mix of components that the beats point to, which unmixing may have missed."""
    if components.signals.shape[1] == 1 or np.quantile(guess.logits[guess.beats], 0.25) >= _CLEAR:
        return guess
    focused = matched_filter.focus(components.signals, guess.beats, guess.trust)
    logits = network(dataclasses.replace(components, signals=focused))
    return dataclasses.replace(guess, logits=0.4 * guess.logits + 0.6 * logits)


def _adapt(guess: _Guess, signals: np.ndarray) -> _Guess:
    """Learns this fetus's shape and rate from a guess, and decodes again."""
    trust = guess.trust
    likeness = matched_filter.match(signals, guess.beats, trust)
    # Both saw the same signal, so neither counts in full.
    evidence = 0.7 * (guess.logits + _RARITY) + 0.8 * _shape_odds(likeness, guess.beats, trust)
    # No heart has a beat in most tenths of a second. Where most have evidence, it is that of spiky noise.
    tenths = np.arange(0, len(evidence), round(0.1 * FS))
    crowd = ndimage.median_filter(np.maximum.reduceat(evidence, tenths), 31, mode="mirror")
    evidence -= np.interp(np.arange(len(evidence)), tenths, crowd.clip(0))
    usual_s = _median(np.diff(guess.beats), trust[1:] * trust[:-1]) / FS
    beats = decoding.decode(evidence, FS, dataclasses.replace(_LATER, usual_s=usual_s))
    return _Guess(beats, guess.logits, likeness, evidence)


def _with_odd_beats(guess: _Guess) -> _Guess:
    """Adds the network's clear peaks where a beat is missing: the matched filter refuses ectopic shapes."""
    beats = guess.beats[guess.evidence[guess.beats] > _ABSENT]
    if len(beats) < 4:
        return guess
    intervals, clear = np.diff(beats), round(_FIRST.shortest_s * FS)
    wide = (intervals > 1.6 * ndimage.median_filter(intervals, 9, mode="mirror")) & (intervals > 2 * clear)
    spans = zip(beats[:-1][wide] + clear, beats[1:][wide] - clear, strict=True)
    odd = np.array([start + guess.logits[start:stop].argmax() for start, stop in spans], int)
    odd = odd[guess.logits[odd] > _ODD]
    if not len(odd):
        return guess
    evidence = guess.evidence.copy()
    evidence[odd] = guess.logits[odd]
    replaced = np.abs(guess.beats[:, None] - odd).min(axis=1) < clear
    return dataclasses.replace(guess, beats=np.union1d(guess.beats[~replaced], odd), evidence=evidence)


def _dropped(
    beats: np.ndarray, logits: np.ndarray, likeness: np.ndarray, components: Components
) -> np.ndarray:
    """(beats,) whether each is mere noise, taken for a beat because one was due between two clear ones."""
    if len(beats) < 4:
        return np.zeros(len(beats), bool)
    heights = np.pad(likeness[decoding.nearest_peak(likeness, beats, 2)], 1)
    unlike = heights[1:-1] < np.minimum(np.minimum(heights[:-2], heights[2:]) / 3, 4)
    # An ectopic beat is unlike the others as well, but it adds power and the network believes it.
    power = ndimage.uniform_filter1d((components.signals**2).mean(axis=1), round(0.085 * FS))
    ectopic = (power[beats] > 1.5 * np.median(power)) & (logits > _ODD)
    hidden = (np.abs(beats[:, None] / FS - components.maternal_s) <= _UNDER_MOTHER_S).any(axis=1)
    return unlike & ~ectopic & ~hidden


def _shape_odds(likeness: np.ndarray, beats: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """(samples,) log odds of a beat as tall as its neighbours, against noise."""
    heights = likeness[decoding.nearest_peak(likeness, beats, 2)].clip(0)
    nearby = ndimage.median_filter(heights, 9, mode="mirror")
    # Where heights vary, as they do among bursts of noise, the next beat may well be a small one.
    nearby -= 3 * ndimage.median_filter(np.abs(heights - nearby), 15, mode="mirror")
    heights = np.maximum(nearby, min(_median(heights, trust), _FAINT))
    heights = np.sqrt(np.maximum(heights**2 - 1, 1))  # Choosing peaks has made them look taller.
    height = np.interp(np.arange(len(likeness)), beats, heights)
    odds = height * (likeness - height / 2)
    # Real noise is not Gaussian, so certainty is tempered both ways.
    return 4 * np.arcsinh(odds.clip(0) / 4) + odds.clip(None, 0) / (1 - odds.clip(None, 0) / 8)


def _confidence(logits: np.ndarray) -> np.ndarray:
    """A logistic fit, on development records, of whether a reported beat was true."""
    logits = logits.clip(-4, 4)
    return special.expit(3 + 0.5 * ndimage.uniform_filter1d(logits, 9) + 0.2 * logits)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
