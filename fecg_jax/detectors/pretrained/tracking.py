"""From a network's logits to beats: the likeliest rhythm, then again with this fetus's own shape."""

import dataclasses

import numpy as np
from scipy import ndimage, signal, special

from fecg_jax.detectors.pretrained import presence
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.dsp import decoding
from fecg_jax.separation import matched_filter
from fecg_jax.separation.components import FS, Components


@dataclasses.dataclass(frozen=True)
class Tracking:
    """The settings, chosen on development records. Evidence is in log odds, heights in noise deviations."""

    # A logit includes how rare beats are, and the decoder's prior says that again.
    rarity: float = 3.0
    lowest_peak_logit: float = -1.0  # Of the network alone, with no rhythm to help it.
    rounds: int = 2  # Of adapting. A third changes nothing.
    fewest_beats: int = 4  # Fewer have no shape or rate to learn.
    jitter_samples: int = 2  # How far the network's peak and the matched filter's lie apart.
    # Where three logits in four reach this, a second look has nothing to add.
    clear_logit: float = 3.0
    second_look_weight: float = 0.6  # It sees a better mix than the first did.
    # Both saw the same signal, so neither counts in full.
    network_weight: float = 0.7
    template_weight: float = 0.8
    # No heart has a beat in most slices. Where most of them have evidence, it is that of spiky noise.
    background_slice_s: float = 0.1
    background_slices: int = 31
    neighbours: int = 9  # The beats that say what is usual around one.
    # Where heights vary, as among bursts of noise, the next beat may well be this many deviations smaller.
    height_spread: float = 3.0
    spread_neighbours: int = 15
    faintest_height: float = 3.2  # No beat is expected to be smaller, unless most are.
    # Real noise is not Gaussian, so the matched filter's certainty is tempered beyond these.
    tempered_for: float = 4.0
    tempered_against: float = 8.0
    absent_evidence: float = -2.5  # A beat with less was only filled in by the rhythm.
    missing_interval: float = 1.6  # Times the usual one: room for a beat of another shape.
    odd_logit: float = 0.5  # At which such a beat is believed.
    # A beat this much smaller than both neighbours, and under this height, is noise where one was due.
    dropped_ratio: float = 3.0
    dropped_height: float = 4.0
    ectopic_power: float = 1.5  # Times the usual, over one QRS.
    qrs_s: float = 0.085
    under_mother_s: float = 0.05  # A beat this near hers may have been removed with it.
    live_reach_s: float = 0.05  # A clipped peak leaves a hole this short.
    # A logistic fit of whether a reported beat was true, on its logit and its neighbours'.
    confidence_bias: float = 3.0
    confidence_nearby: float = 0.5
    confidence_own: float = 0.2
    confidence_logit_limit: float = 4.0


_SET = Tracking()
_FIRST = decoding.Prior(shortest_s=0.2, longest_s=presence.LONGEST_S, stiffness=20, surprise=4, gap=6)
_LATER = dataclasses.replace(_FIRST, stiffness=35, surprise=5, pull=6)


@dataclasses.dataclass(frozen=True, eq=False)
class Guess:
    """Beats in samples, and (samples,) curves: the network's, the matched filter's and what was decoded."""

    beats: np.ndarray
    logits: np.ndarray
    likeness: np.ndarray
    evidence: np.ndarray

    @property
    def trust(self) -> np.ndarray:
        return special.expit(self.evidence[self.beats] - _SET.rarity)


@dataclasses.dataclass(frozen=True, eq=False)
class Found:
    """(beats,) each: its time, the network's and the matched filter's output, and whether it is reported."""

    times_s: np.ndarray
    logits: np.ndarray
    heights: np.ndarray
    confidence: np.ndarray
    kept: np.ndarray

    def only(self, kept: np.ndarray) -> "Found":
        return dataclasses.replace(self, kept=self.kept & kept)


def peaks(logits: np.ndarray) -> Found:
    """The network's own peaks."""
    at, _ = signal.find_peaks(logits, height=_SET.lowest_peak_logit, distance=_FIRST.shortest_s * FS)
    return Found(at / FS, logits[at], logits[at], special.expit(logits[at]), np.ones(len(at), bool))


def likeliest_rhythm(logits: np.ndarray) -> Guess:
    evidence = logits + _SET.rarity
    return Guess(decoding.decode(evidence, FS, _FIRST), logits, logits, evidence)


def adapt(guess: Guess, components: Components, network: Network) -> Guess:
    """Learns this fetus's shape and rate from a guess, and decodes again."""
    for turn in range(_SET.rounds):
        if len(guess.beats) >= _SET.fewest_beats:
            guess = _decode_again(_look_again(guess, components, network) if turn else guess, components)
    return guess


def settle(guess: Guess, components: Components, check_shape: bool = True) -> Found:
    """Times the beats, and keeps those that the signal shows."""
    guess = _with_odd_beats(guess)
    beats = guess.beats
    tops = decoding.nearest_peak(guess.likeness, beats, 1)
    times_s = decoding.interpolate_peak(guess.likeness, tops) / FS
    logits = _at(guess.logits, beats)
    live = ndimage.maximum_filter1d(components.live, round(_SET.live_reach_s * FS))
    kept = (guess.evidence[beats] > _SET.absent_evidence) & live[beats]
    if check_shape:
        kept &= ~_dropped(beats, logits, guess.likeness, components)
    return Found(times_s, logits, guess.likeness[tops], _confidence(logits), kept)


def _look_again(guess: Guess, components: Components, network: Network) -> Guess:
    """Shows the network the mix of components that the beats point to, which unmixing may have missed."""
    if components.signals.shape[1] == 1 or np.quantile(guess.logits[guess.beats], 0.25) >= _SET.clear_logit:
        return guess
    focused = matched_filter.focus(components.signals, guess.beats, guess.trust)
    logits, weight = network(dataclasses.replace(components, signals=focused).inputs), _SET.second_look_weight
    return dataclasses.replace(guess, logits=(1 - weight) * guess.logits + weight * logits)


def _decode_again(guess: Guess, components: Components) -> Guess:
    trust = guess.trust
    likeness = matched_filter.match(components.signals, guess.beats, trust)
    odds = _shape_odds(likeness, guess.beats, trust)
    evidence = _SET.network_weight * (guess.logits + _SET.rarity) + _SET.template_weight * odds
    starts = np.arange(0, len(evidence), round(_SET.background_slice_s * FS))
    background = _nearby(np.maximum.reduceat(evidence, starts), _SET.background_slices)
    evidence -= np.interp(np.arange(len(evidence)), starts, background.clip(0))
    usual_s = _median(np.diff(guess.beats), trust[1:] * trust[:-1]) / FS
    beats = decoding.decode(evidence, FS, dataclasses.replace(_LATER, usual_s=usual_s))
    return Guess(beats, guess.logits, likeness, evidence)


def _with_odd_beats(guess: Guess) -> Guess:
    """Adds the network's clear peaks where a beat is missing: the matched filter refuses ectopic shapes."""
    beats = guess.beats[guess.evidence[guess.beats] > _SET.absent_evidence]
    if len(beats) < _SET.fewest_beats:
        return guess
    intervals, clear = np.diff(beats), round(_FIRST.shortest_s * FS)
    wide = (intervals > _SET.missing_interval * _nearby(intervals)) & (intervals > 2 * clear)
    spans = zip(beats[:-1][wide] + clear, beats[1:][wide] - clear, strict=True)
    odd = np.array([start + guess.logits[start:stop].argmax() for start, stop in spans], int)
    odd = odd[guess.logits[odd] > _SET.odd_logit]
    if not len(odd):
        return guess
    evidence = guess.evidence.copy()
    evidence[odd] = guess.logits[odd]
    replaced = np.abs(guess.beats[:, None] - odd).min(axis=1) < clear
    return dataclasses.replace(guess, beats=np.union1d(guess.beats[~replaced], odd), evidence=evidence)


def _dropped(beats: np.ndarray, logits: np.ndarray, likeness: np.ndarray, seen: Components) -> np.ndarray:
    """(beats,) whether each is mere noise, taken for a beat because one was due between two clear ones."""
    if len(beats) < _SET.fewest_beats:
        return np.zeros(len(beats), bool)
    heights = np.pad(_at(likeness, beats), 1)
    beside = np.minimum(heights[:-2], heights[2:])
    unlike = heights[1:-1] < np.minimum(beside / _SET.dropped_ratio, _SET.dropped_height)
    # An ectopic beat is unlike the others as well, but it adds power and the network believes it.
    power = ndimage.uniform_filter1d((seen.signals**2).mean(axis=1), round(_SET.qrs_s * FS))
    ectopic = (power[beats] > _SET.ectopic_power * np.median(power)) & (logits > _SET.odd_logit)
    hidden = (np.abs(beats[:, None] / FS - seen.maternal_s) <= _SET.under_mother_s).any(axis=1)
    return unlike & ~ectopic & ~hidden


def _shape_odds(likeness: np.ndarray, beats: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """(samples,) log odds of a beat as tall as its neighbours, against noise."""
    heights = _at(likeness, beats).clip(0)
    nearby = _nearby(heights)
    nearby -= _SET.height_spread * _nearby(np.abs(heights - nearby), _SET.spread_neighbours)
    heights = np.maximum(nearby, min(_median(heights, trust), _SET.faintest_height))
    heights = np.sqrt(np.maximum(heights**2 - 1, 1))  # Choosing peaks has made them look taller.
    height = np.interp(np.arange(len(likeness)), beats, heights)
    odds = height * (likeness - height / 2)
    favour, against, knee = odds.clip(0), odds.clip(None, 0), _SET.tempered_for
    return knee * np.arcsinh(favour / knee) + against / (1 - against / _SET.tempered_against)


def _confidence(logits: np.ndarray) -> np.ndarray:
    logits = logits.clip(-_SET.confidence_logit_limit, _SET.confidence_logit_limit)
    nearby = ndimage.uniform_filter1d(logits, _SET.neighbours)
    return special.expit(
        _SET.confidence_bias + _SET.confidence_nearby * nearby + _SET.confidence_own * logits
    )


def _at(curve: np.ndarray, beats: np.ndarray) -> np.ndarray:
    return curve[decoding.nearest_peak(curve, beats, _SET.jitter_samples)]


def _nearby(values: np.ndarray, count: int = _SET.neighbours) -> np.ndarray:
    return ndimage.median_filter(values, count, mode="mirror")


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
