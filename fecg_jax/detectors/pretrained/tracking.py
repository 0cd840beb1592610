"""From a network's logits to beats: a first guess, then again with this fetus's own shape and rhythm."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal, special

from fecg_jax.detectors.pretrained import beat_chain, evidence, locking
from fecg_jax.detectors.pretrained.beat_chain import Chances
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.dsp import decoding
from fecg_jax.scoring import matching
from fecg_jax.separation import matched_filter
from fecg_jax.separation.components import FS, Components


@dataclasses.dataclass(frozen=True)
class Tracking:
    """The settings, chosen on development records."""

    lowest_peak_logit: float = -1.0  # Of the network alone, with no rhythm to help it.
    rounds: int = 4  # Of adapting, at most.
    fewest_beats: int = 4  # Fewer have no shape or rate to learn.
    fewest_known: int = 6  # Of a stream's settled beats, to start from them
    known_percent: float = 90.0  # where the first guess has a lower F1 against them.
    clear_logit: float = 1.0  # Where nine logits in ten reach this, one round is enough.
    settled_percent: float = 98.0  # So is one more, once so many beats stayed where they were.
    settled_logit: float = -1.0  # With less, the second round may only repeat the first one's mistakes.
    doubted_logit: float = -3.0  # A beat with this counts half in the template.
    second_look_weight: float = 0.6  # It sees a better mix than the first did.
    # Log odds against a gap. While the shape is being learnt there must be beats to learn it from.
    gap_cost: float = 9.0
    learning_gap_cost: float = 60.0
    learning_chance: float = 0.15  # The least chance of a beat that is learnt from,
    reported_chance: float = 0.5  # and of one that is reported.
    dropped_odds: float = -3.5  # With less evidence than this, a beat that was due did not come.
    # A peak that a chain passed over is learnt from too: at first if the network's logit passes the first of
    # these, and later if it passes the second and the peak is tall, beside both the noise and the beats.
    skipped_logits: tuple[float, float] = (0.0, -2.0)
    skipped_height: float = 4.0
    skipped_share: float = 0.7
    odd_logit: float = 1.5  # With more, a peak of the network's is a beat whatever the rhythm says.
    same_beat_cells: int = 5  # Over which one beat's chance is spread.
    locked_trust: float = 0.02  # Of a beat in step with the mother.
    live_reach_s: float = 0.05  # A clipped peak leaves a hole this short.


SETTINGS = Tracking()
_SAME_BEAT_S = 0.03
_AGREEING_S, _AGREEING_PERCENT = 0.05, 70.0  # For two searches to have found one heart.


@dataclasses.dataclass(frozen=True, eq=False)
class Guess:
    """The chances of beats, and the (samples,) curves behind them.

    Attributes:
        logits: The network's output.
        likeness: The matched filter's.
        evidence: The two together.
        locked: Where in the mother's cycle beats came so often that they are taken for a part of her.
    """

    chances: Chances
    logits: np.ndarray
    likeness: np.ndarray
    evidence: np.ndarray
    locked: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Found:
    """(beats,) times, the chance that each is true, and the log odds of a heart that each lends."""

    times_s: np.ndarray
    confidence: np.ndarray
    support: np.ndarray

    @classmethod
    def of(cls, times_s: np.ndarray, confidence: np.ndarray) -> "Found":
        return cls(times_s, confidence, np.zeros(len(times_s)))

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        found = cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
        return found.only(np.argsort(found.times_s))

    def only(self, kept: np.ndarray) -> "Found":
        return Found(self.times_s[kept], self.confidence[kept], self.support[kept])

    def includes(self, times_s: np.ndarray) -> bool:
        """Whether most of some beats, if there are any, are among these."""
        return not len(times_s) or matching.count(self.times_s, times_s, _AGREEING_S).ppv >= _AGREEING_PERCENT

    def follows(self, earlier_s: np.ndarray) -> bool:
        """Whether these are of the heart that an earlier look saw."""
        return len(earlier_s) >= SETTINGS.fewest_beats and self.includes(earlier_s)


NONE = Found.of(np.empty(0), np.empty(0))


def peaks(logits: np.ndarray) -> Found:
    """The network's own peaks."""
    at, _ = signal.find_peaks(logits, height=SETTINGS.lowest_peak_logit, distance=beat_chain.SHORTEST_S * FS)
    return Found.of(at / FS, special.expit(logits[at]))


def first_guess(logits: np.ndarray) -> Guess:
    odds = evidence.of_network(logits)
    chances = beat_chain.chances(odds, FS, beat_chain.ANY_RHYTHM, SETTINGS.learning_gap_cost)
    return Guess(chances, logits, logits, odds, np.zeros(len(logits), bool))


def adapt(guess: Guess, seen: Components, network: Network, known_s: np.ndarray) -> Guess:
    """Learns this fetus's shape and rhythm from a guess and weighs the signal again, in rounds.

    Args:
        known_s: (beats,) that a stream has settled. It starts from those if the guess has lost them.
    """
    before_s = np.empty(0)
    for turn in range(SETTINGS.rounds):
        found = _with_skipped(_likely(guess, SETTINGS.learning_chance), guess, matched=turn > 0)
        if not turn and _forgets(found, known_s):
            found = Found.of(known_s, np.ones(len(known_s)))
        if len(found.times_s) < SETTINGS.fewest_beats:
            break
        beats, logits = samples(found, guess), guess.logits
        settled = matching.count(before_s, found.times_s, _SAME_BEAT_S).f1 >= SETTINGS.settled_percent
        faint = np.quantile(logits[beats], 0.1)
        clear = faint >= SETTINGS.clear_logit
        settled = settled and (turn > 1 or faint > SETTINGS.settled_logit)
        last, before_s = settled or clear or turn == SETTINGS.rounds - 1, found.times_s
        locked = guess.locked | locking.locked(found.times_s, found.confidence, seen)
        weight = found.confidence * np.where(locked[beats], SETTINGS.locked_trust, 1)
        trust = weight * special.expit(logits[beats] - SETTINGS.doubted_logit)
        if turn == 1 and not settled and seen.signals.shape[1] > 1:
            logits = _second_look(logits, beats, trust, seen, network)
        likeness = matched_filter.match(seen.signals, beats, trust)
        odds = evidence.combined(logits, likeness, beats, trust, seen)
        odds[locked] = odds[locked].clip(None, 0)
        gap_cost = SETTINGS.gap_cost if last else SETTINGS.learning_gap_cost
        chances = beat_chain.chances(odds, FS, beat_chain.learn(found.times_s, weight), gap_cost)
        guess = Guess(chances, logits, likeness, odds, locked)
        if last:
            break
    return guess


def settle(guess: Guess, seen: Components) -> Found:
    """The beats that are likelier than not, each timed by the matched filter."""
    found = _likely(guess, SETTINGS.reported_chance)
    beats = decoding.nearest_peak(guess.likeness, samples(found, guess), 1)
    live = ndimage.maximum_filter1d(seen.live, round(SETTINGS.live_reach_s * FS))
    found = Found.of(decoding.interpolate_peak(guess.likeness, beats) / FS, found.confidence)
    return _with_odd(found.only(live[beats]), guess, live)


def samples(found: Found, guess: Guess) -> np.ndarray:
    return np.rint(found.times_s * FS).astype(int).clip(0, len(guess.logits) - 1)


def _forgets(found: Found, known_s: np.ndarray) -> bool:
    if len(known_s) < SETTINGS.fewest_known:
        return False
    then_s = found.times_s[found.times_s < known_s[-1] + _SAME_BEAT_S]
    return matching.count(known_s, then_s, _SAME_BEAT_S).f1 < SETTINGS.known_percent


def _likely(guess: Guess, least: float) -> Found:
    chances = guess.chances
    gathered = np.convolve(chances.chance, np.ones(SETTINGS.same_beat_cells), "same")
    apart = int(beat_chain.SHORTEST_S / beat_chain.CELL_S) - 1
    at = signal.find_peaks(np.pad(gathered, 1), height=least, distance=apart)[0] - 1
    cells = decoding.nearest_peak(chances.chance, at, SETTINGS.same_beat_cells // 2)
    found = Found.of(chances.times_s[cells], gathered[at].clip(0, 1))
    # The chain counts a dropped beat as two surprises, so it would sooner fill one in.
    odds = ndimage.maximum_filter1d(guess.evidence, 5)[samples(found, guess)] - SETTINGS.dropped_odds
    return Found.of(found.times_s, found.confidence * special.expit(odds)).only(odds > 0)


def _with_skipped(found: Found, guess: Guess, matched: bool) -> Found:
    """Adds the clear beats that a chain passed over, for every other beat of bigeminy is a steady rhythm."""
    beats = samples(found, guess)
    if len(beats) < SETTINGS.fewest_beats:
        return found
    clear = guess.logits > SETTINGS.skipped_logits[matched]
    if matched:
        usual = np.median(guess.likeness[beats])
        clear &= guess.likeness > max(SETTINGS.skipped_height, SETTINGS.skipped_share * usual)
    skipped = _peaks_between(beats, clear & ~guess.locked, guess.likeness)
    return Found.joined([found, Found.of(skipped / FS, np.ones(len(skipped)))])


def _with_odd(found: Found, guess: Guess, live: np.ndarray) -> Found:
    """Adds the network's sure peaks between beats: an early beat of another shape has nothing else for it."""
    sure = (guess.logits > SETTINGS.odd_logit) & live & ~guess.locked
    odd = _peaks_between(samples(found, guess), sure, guess.logits)
    return Found.joined([found, Found.of(odd / FS, special.expit(guess.logits[odd]))])


def _peaks_between(beats: np.ndarray, allowed: np.ndarray, curve: np.ndarray) -> np.ndarray:
    """The peaks of (samples,) `curve` that are allowed, and leave room for each other and for `beats`."""
    apart = round(beat_chain.SHORTEST_S * FS)
    allowed = allowed.copy()
    allowed[(beats[:, None] + np.arange(-apart, apart + 1)).clip(0, len(curve) - 1)] = False
    return signal.find_peaks(np.where(allowed, curve, -np.inf), distance=apart)[0]


def _second_look(
    logits: np.ndarray, beats: np.ndarray, trust: np.ndarray, seen: Components, network: Network
) -> np.ndarray:
    """Shows the network the mix of components that the beats point to, which unmixing may have missed."""
    focused = dataclasses.replace(seen, signals=matched_filter.focus(seen.signals, beats, trust))
    return logits + SETTINGS.second_look_weight * (network(focused.inputs) - logits)
