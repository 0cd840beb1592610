"""Decides where the beats that were followed are a heart's, for some chain can be found in most noise.

A beat lends support by how it looks to the network, and by how much better a heart explains the signal than
spikes of the same shape at random times would. A clear beat needs no steady rhythm, and a faint one may lean
on it. A stretch is kept if its support pays for its length and its two ends.
"""

import dataclasses

import numpy as np
from scipy import fft, signal

from fecg_jax.detectors.pretrained import beat_chain, tracking
from fecg_jax.detectors.pretrained.tracking import Found, Guess
from fecg_jax.dsp import cuts
from fecg_jax.separation.components import FS, Components


@dataclasses.dataclass(frozen=True)
class Presence:
    """The settings, in log odds, chosen on development records and on the stress tests."""

    logit_limits: tuple[float, float] = (1.0, 4.0)  # Between these, the network's logit is a beat's look.
    clear_logit: float = 2.0  # A beat is clear with more, or with any above 0
    tall: float = 8.0  # if it stands so many deviations out of the noise.
    # The price of a second is a share of what the run gains in one, so a clear heart carries no noise along.
    price_share: float = 0.15
    price_per_second: tuple[float, float] = (0.4, 1.5)
    end: float = 8.0  # At the signal's own ends it is half.
    # Noise now and then passes for a few seconds of a heart, so those count only beside more.
    enough_per_second: float = 1.5  # Of the whole block,
    enough: tuple[float, float] = (15.0, 50.0)  # within these limits.
    spike_s: float = 0.04  # Random spikes are this far apart at least.
    doubted_logit: float = -0.5  # With less at the median beat, the mean beat's shape is checked.
    # Of the power around a real fetus's mean beat, its QRS has held 0.85 or more.
    qrs_share: float = 0.82
    qrs_s: float = 0.052
    around_s: float = 0.16
    # A T wave lies below this band, and bursts of hum above it.
    band_hz: tuple[float, float] = (21.0, 47.0)
    band_share: float = 0.13


SETTINGS = Presence()


def keep(found: Found, guess: Guess, seen: Components) -> Found:
    """The beats that lie in stretches of a heart, with what each lends."""
    lent = _support(found, guess, seen)
    return dataclasses.replace(found, support=lent).only(np.isfinite(lent))


def _support(found: Found, guess: Guess, seen: Components) -> np.ndarray:
    """(beats,) what each lends. It is -inf for one in a stretch that is not a heart's."""
    beats, lent = tracking.samples(found, guess), np.full(len(found.times_s), -np.inf)
    live_s, is_qrs = np.cumsum(seen.live) / FS, len(beats) > 2 and _is_qrs(beats, guess, seen)
    # A long wait ends a run, unless the leads were dead meanwhile, which says nothing of the heart.
    breaks = np.flatnonzero(np.diff(live_s[beats]) > beat_chain.LONGEST_S) + 1
    for run in np.split(np.arange(len(beats)), breaks):
        if len(run) > 2:
            logits, heights = guess.logits[beats[run]], guess.likeness[beats[run]]
            clear = logits > np.where(heights > SETTINGS.tall, 0, SETTINGS.clear_logit)
            # A clear beat pays nothing for coming when it was not expected.
            least = np.where(clear, 0, -np.inf)
            each = _look(logits) + _gain(beats[run], guess, live_s).clip(least, np.inf if is_qrs else 0)
            inside = live_s[beats[run[0]]], live_s[-1] - live_s[beats[run[-1]]]
            ends = [SETTINGS.end / (1 if room_s > beat_chain.LONGEST_S else 2) for room_s in inside]
            lent[run] = np.where(_stretches(each, *ends), each, -np.inf)
    if lent[np.isfinite(lent)].sum() < np.clip(SETTINGS.enough_per_second * live_s[-1], *SETTINGS.enough):
        lent[:] = -np.inf
    return lent


def _look(logits: np.ndarray) -> np.ndarray:
    return logits.clip(*SETTINGS.logit_limits) - SETTINGS.logit_limits[0]


def _is_qrs(beats: np.ndarray, guess: Guess, seen: Components) -> bool:
    """Whether the mean beat has a QRS's length and band. A T wave's or a burst's rhythm is worth nothing."""
    if np.median(guess.logits[beats]) > SETTINGS.doubted_logit:
        return True
    shapes = cuts.cut(seen.signals, beats, round(SETTINGS.around_s * FS / 2))
    in_time, in_band = (
        (np.abs(each.mean(axis=0)) ** 2 - each.var(axis=0) / len(beats)).sum(axis=1)
        for each in (shapes, fft.rfft(shapes, axis=1))
    )
    brief = np.convolve(in_time, np.ones(round(SETTINGS.qrs_s * FS))).max()
    hz = fft.rfftfreq(shapes.shape[1], 1 / FS)
    inside = in_band[(hz > SETTINGS.band_hz[0]) & (hz < SETTINGS.band_hz[1])].sum()
    return brief > SETTINGS.qrs_share * in_time.sum() and inside > SETTINGS.band_share * in_band.sum()


def _gain(beats: np.ndarray, guess: Guess, live_s: np.ndarray) -> np.ndarray:
    """(beats,) a heart's log odds over random spikes', less the price of the time since the beat before."""
    clear = round(beat_chain.SHORTEST_S * FS / 2)
    edges = np.append(beats[0] - clear, beats + clear).clip(0, len(live_s) - 1)
    heart = guess.chances.log_odds[(edges / FS / beat_chain.CELL_S).astype(int)]
    spikes = _random_spikes(guess.evidence[edges[0] : edges[-1] + 1])[edges - edges[0]]
    gain, waits_s = np.diff(heart - spikes), np.diff(live_s[edges])
    gain[0] = 0  # The first beat paid for the chain's start, which is priced here instead.
    price = np.clip(SETTINGS.price_share * gain.sum() / (waits_s.sum() + 1e-9), *SETTINGS.price_per_second)
    return gain - price * waits_s


def _random_spikes(evidence: np.ndarray) -> np.ndarray:
    """(samples,) the log odds so far of beats at random times, at the rate that explains `evidence` best."""
    peaks, _ = signal.find_peaks(evidence, distance=SETTINGS.spike_s * FS)
    # A stretch for each peak, so that none counts twice.
    starts = np.append(0, (peaks[:-1] + peaks[1:]) // 2)
    sizes = np.diff(starts, append=len(evidence))
    odds = np.add.reduceat(np.exp(np.minimum(evidence, 100, dtype=float)), starts) / sizes
    chance = 0.1 * sizes / sizes.mean()
    for _ in range(15):
        spikes = (chance * odds / (1 - chance + chance * odds)).sum()
        chance = np.minimum(spikes * sizes / len(evidence), 0.99)
    return np.repeat(np.cumsum(np.log(1 - chance + chance * odds)), sizes)


def _stretches(lent: np.ndarray, opening: float, closing: float) -> np.ndarray:
    """Viterbi over present and absent: the runs of beats with the most support net of their ends."""
    end = SETTINGS.end
    lead = np.empty(len(lent))  # Of the best path that is present here, over the best that is absent.
    before = -opening
    for index, gain in enumerate(lent.tolist()):
        lead[index] = before = min(max(before, -end), end) + gain
    chosen = np.empty(len(lent), bool)
    state = before > closing
    for index in reversed(range(len(lent))):
        chosen[index] = state = lead[index] > end or (state and lead[index] >= -end)
    return chosen
