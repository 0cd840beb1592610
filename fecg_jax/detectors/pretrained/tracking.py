"""Tracks one source: first from the network's logits, then with the source's own template and rhythm."""

import dataclasses

import numpy as np
from scipy import ndimage, signal, special

from fecg_jax.detectors.pretrained import beat_chain, ectopic, evidence
from fecg_jax.detectors.pretrained.beat_chain import Posterior
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.dsp import decoding, epochs
from fecg_jax.scoring import matching
from fecg_jax.separation import matched_filter
from fecg_jax.separation.components import FS, Components

MIN_BEATS = 4  # A template and a rate cannot be learnt from fewer.
SAME_BEAT_S = 0.03

# These were chosen on development records.
_ROUNDS = 6  # The most iterations of `adapt`.
_CLEAR_LOGIT = 1.0  # If nine beats in ten reach this logit, the current iteration is the last.
_SAME_F1 = 98.0  # Two series of beats that agree this well count as the same.
_HALF_WEIGHT_LOGIT = -3.0  # A beat with this logit has half weight in the template.
_MATERNAL_PENALTY = 0.97  # A beat on a maternal QRS loses this share of its weight.
_DROPPED_LOG_ODDS = -3.5  # An expected beat with less evidence did not occur.
_UNSEEN_LOG_ODDS = -1.0  # An expected beat with less evidence may have come early instead.
LEARNING_PROBABILITY = 0.15  # Less likely beats are left out of the template and the rhythm.
_MAX_CLOSE_SHARE = 0.02  # If more of the network's peaks are too close for one heart, there are two sources.


@dataclasses.dataclass(frozen=True, eq=False)
class TrackerState:
    """The posterior of beats, and the (samples,) curves from which it was computed.

    Attributes:
        logits: The network's output.
        matched: The matched filter's output.
        by_shape: The log odds of a beat from the matched filter.
        evidence: The log odds of a beat from the network and the matched filter together.
        first_logits: The network's output on all the components, before any were selected for this source.
    """

    posterior: Posterior
    logits: np.ndarray
    matched: np.ndarray
    by_shape: np.ndarray
    evidence: np.ndarray
    first_logits: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Detections:
    """(beats,) ascending times, and the probability that each is a beat of the source."""

    times_s: np.ndarray
    confidence: np.ndarray

    def select(self, kept: np.ndarray) -> "Detections":
        return Detections(self.times_s[kept], self.confidence[kept])

    def merge(self, times_s: np.ndarray, confidence: np.ndarray) -> "Detections":
        times_s = np.append(self.times_s, times_s)
        return Detections(times_s, np.append(self.confidence, confidence)).select(np.argsort(times_s))


def network_peaks(logits: np.ndarray) -> Detections:
    """The network's own peaks."""
    at, _ = signal.find_peaks(logits, height=-1, distance=beat_chain.SHORTEST_S * FS)
    return Detections(at / FS, special.expit(logits[at]))


def initial_state(logits: np.ndarray) -> TrackerState:
    """The posterior from the network's logits alone, with the prior rhythm."""
    log_odds = evidence.network_log_odds(logits)
    posterior = beat_chain.posterior(log_odds, FS, beat_chain.ANY_RHYTHM, beat_chain.LEARNING_GAP_COST)
    return TrackerState(posterior, logits, logits, log_odds, log_odds, logits)


def track(components: Components, network: Network, known_s: np.ndarray, fetus_s: np.ndarray) -> TrackerState:
    """Tracks the source to which the network responds most. `known_s` and `fetus_s` are as in `adapt`."""
    logits = first_logits = network(components.inputs)
    marked = signal.find_peaks(logits, height=0, distance=2 * SAME_BEAT_S * FS)[0]
    too_close = np.sum(np.diff(marked) < beat_chain.SHORTEST_S * FS)
    if components.signals.shape[1] > 1 and too_close > max(_MAX_CLOSE_SHARE * len(marked), 1):
        # The tracker would hop between two sources, so it starts from the component that holds one of them.
        energy = (epochs.extract(components.signals, marked, round(SAME_BEAT_S * FS)) ** 2).sum(axis=1)
        strongest = np.bincount(energy.argmax(axis=1)).argmax()
        logits = network(dataclasses.replace(components, signals=components.signals[:, [strongest]]).inputs)
    state = dataclasses.replace(initial_state(logits), first_logits=first_logits)
    return adapt(state, components, network, known_s, fetus_s)


def adapt(
    state: TrackerState, components: Components, network: Network, known_s: np.ndarray, fetus_s: np.ndarray
) -> TrackerState:
    """Iterates between learning the source's template and rhythm, and recomputing the posterior.

    It starts from the beats `known_s` if the network misses them. They are a stream's earlier beats, a twin's
    reassigned ones, or a faint steady rhythm. `fetus_s` are the beats of any fetus that has been subtracted.
    """
    before_s = np.empty(0)
    for iteration in range(_ROUNDS):
        found = _posterior_peaks(state, components, LEARNING_PROBABILITY)
        found = _add_skipped_beats(found, state, adapted=iteration > 0)
        if not iteration and _misses_known(found, known_s):
            found = Detections(known_s, np.ones(len(known_s)))
        if len(found.times_s) < MIN_BEATS:
            break
        beats, logits = beat_samples(found, state), state.logits
        converged = same_beats(before_s, found.times_s)
        last = converged or np.quantile(logits[beats], 0.1) >= _CLEAR_LOGIT or iteration == _ROUNDS - 1
        weight, before_s = found.confidence * special.expit(logits[beats] - _HALF_WEIGHT_LOGIT), found.times_s
        # The residue of the maternal QRS would teach the filter to follow the mother.
        weight *= 1 - _MATERNAL_PENALTY * components.inputs[beats, -1]
        if iteration % 2 and not last and components.signals.shape[1] > 1:
            # The beats point to a mix of the components that unmixing may have missed.
            beamformed = matched_filter.beamform(components.signals, beats, weight)
            logits = network(dataclasses.replace(components, signals=beamformed).inputs)
        matched = matched_filter.match(components.signals, beats, weight)
        by_shape = evidence.shape_log_odds(matched, beats, weight, components)
        log_odds = evidence.total_log_odds(logits, by_shape, components.valid)
        rhythm = beat_chain.learn(found.times_s, found.confidence)
        gap_cost = beat_chain.GAP_COST if last else beat_chain.LEARNING_GAP_COST
        posterior = beat_chain.posterior(evidence.discount_residue(log_odds, fetus_s), FS, rhythm, gap_cost)
        state = TrackerState(posterior, logits, matched, by_shape, log_odds, state.first_logits)
        if last:
            break
    return state


def final_beats(state: TrackerState, components: Components) -> Detections:
    """The likely beats, timed by the matched filter, without blocked beats and with premature ones."""
    found = _posterior_peaks(state, components, 0.5)
    by_shape = ndimage.maximum_filter1d(state.by_shape, beat_chain.SAME_BEAT_CELLS)
    found = found.select(~ectopic.is_blocked(found.times_s, by_shape[beat_samples(found, state)]))
    beats = decoding.nearest_peak(state.matched, beat_samples(found, state), 1)
    found = Detections(decoding.interpolate_peak(state.matched, beats) / FS, found.confidence)
    # A beat that the Markov model inserted without evidence may stand in for a premature one.
    observed = beats[state.evidence[beats] > _UNSEEN_LOG_ODDS]
    early, log_odds = ectopic.find_premature(observed, state.logits, state.matched, components)
    found = found.merge(early / FS, special.expit(log_odds))
    while len(close := np.flatnonzero(np.diff(found.times_s) < beat_chain.SHORTEST_S)):
        less_likely = close[0] + found.confidence[close[0] : close[0] + 2].argmin()
        found = found.select(np.arange(len(found.times_s)) != less_likely)
    return found


def beat_samples(found: Detections, state: TrackerState) -> np.ndarray:
    return np.rint(found.times_s * FS).astype(int).clip(0, len(state.logits) - 1)


def same_beats(one_s: np.ndarray, other_s: np.ndarray) -> bool:
    return matching.count(one_s, other_s, SAME_BEAT_S).f1 >= _SAME_F1


def _misses_known(found: Detections, known_s: np.ndarray) -> bool:
    if len(known_s) <= MIN_BEATS:
        return False
    overlap_s = found.times_s[found.times_s < known_s[-1] + SAME_BEAT_S]
    return not same_beats(known_s, overlap_s)


def _posterior_peaks(state: TrackerState, components: Components, min_probability: float) -> Detections:
    """The peaks of the posterior with at least this probability, other than those in missing signal."""
    found = Detections(*state.posterior.beats(min_probability))
    beats = beat_samples(found, state)
    # A dropped beat changes the interval twice, so the Markov model alone would rather insert one.
    margin = ndimage.maximum_filter1d(state.evidence, beat_chain.SAME_BEAT_CELLS)[beats] - _DROPPED_LOG_ODDS
    # A clipped peak leaves a short hole in the valid samples.
    valid = ndimage.maximum_filter1d(components.valid, round(evidence.HALF_QRS_S * FS))[beats]
    return Detections(found.times_s, found.confidence * special.expit(margin)).select(valid & (margin > 0))


def _add_skipped_beats(found: Detections, state: TrackerState, adapted: bool) -> Detections:
    """Adds the clear peaks between the beats, since the tracker may skip every other beat of bigeminy."""
    beats, apart = beat_samples(found, state), round(beat_chain.SHORTEST_S * FS)
    if len(beats) < MIN_BEATS:
        return found
    clear = state.logits > 0
    if adapted:  # A peak that is tall beside the noise and the beats needs less from the network.
        clear = (state.logits > -2) & (state.matched > max(4, 0.7 * np.median(state.matched[beats])))
    clear[(beats[:, None] + np.arange(-apart, apart + 1)).clip(0, len(clear) - 1)] = False
    skipped = signal.find_peaks(np.where(clear, state.matched, -np.inf), distance=apart)[0]
    return found.merge(skipped / FS, np.ones(len(skipped)))
