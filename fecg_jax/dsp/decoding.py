"""From evidence of beats to the likeliest rhythm, by dynamic programming."""

import dataclasses

import numba
import numpy as np
from scipy import ndimage

_PEAK_SPACING_S = 0.02


@dataclasses.dataclass(frozen=True)
class Prior:
    """What a heart is expected to do. Costs are in the evidence's unit, log odds.

    Attributes:
        shortest_s: No two beats are closer than this.
        longest_s: A longer interval is a gap.
        stiffness: The cost of each unit of |log(interval / previous interval)|.
        surprise: The most that one change of interval costs, so that clear evidence overrules the rhythm.
        gap: The cost of a gap. Each second of a gap costs 1 more.
    """

    shortest_s: float
    longest_s: float
    stiffness: float
    surprise: float
    gap: float


def decode(evidence: np.ndarray, fs: float, prior: Prior) -> np.ndarray:
    """(beats,) the samples, among the peaks of `evidence`, with the most of it net of the rhythm's cost."""
    tallest = ndimage.maximum_filter1d(evidence, 2 * round(_PEAK_SPACING_S * fs) + 1)
    peaks = np.flatnonzero((evidence == tallest) & (np.diff(evidence, prepend=-np.inf) > 0))
    if not len(peaks):
        return peaks
    times = interpolate_peak(evidence, peaks) / fs
    first = np.searchsorted(times, times - prior.longest_s)
    stop = np.searchsorted(times, times - prior.shortest_s, side="right")
    costs = map(float, (prior.stiffness, prior.surprise, prior.gap))
    return peaks[_best_path(times, evidence[peaks].astype(float), first, stop, *costs)]


def interpolate_peak(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Peaks as fractional samples: the top of a parabola through each and its two neighbours."""
    before, at, after = (values.take(peaks + step, mode="clip") for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * at + after, -1e-30)
    return np.clip(peaks + np.clip((before - after) / (2 * bend), -0.5, 0.5), 0, len(values) - 1)


def nearest_peak(values: np.ndarray, near: np.ndarray, reach: int) -> np.ndarray:
    """The sample with the largest value within `reach` samples of each of `near`."""
    around = values.take(near[:, None] + np.arange(-reach, reach + 1), mode="clip")
    return (near - reach + around.argmax(axis=1)).clip(0, len(values) - 1)


@numba.njit(cache=True, nogil=True)
def _best_path(
    times: np.ndarray,
    gains: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    stiffness: float,
    surprise: float,
    gap: float,
) -> np.ndarray:
    """Viterbi over pairs of peaks. State (i, k) is a beat at i after one at first[i] + k, or after a gap."""
    count, opening = len(times), (stop - first).max()
    score = np.full((count, opening + 1), -np.inf)
    log_rr = np.zeros((count, opening + 1))
    back = np.zeros((count, opening + 1), np.int64)
    best = np.zeros(count, np.int64)  # Each peak's best state.
    closed, closed_at, seen = 0.0, -1, 0  # The best path so far that a gap could follow.
    for i in range(count):
        while seen < stop[i]:
            if score[seen, best[seen]] + times[seen] - gap > closed:
                closed, closed_at = score[seen, best[seen]] + times[seen] - gap, seen
            seen += 1
        score[i, opening], back[i, opening] = closed - times[i] + gains[i], closed_at
        for k in range(stop[i] - first[i]):
            j = first[i] + k
            log_rr[i, k] = np.log(times[i] - times[j])
            top, source = score[j, best[j]] - surprise, best[j]
            if score[j, opening] - surprise / 2 > top:
                top, source = score[j, opening] - surprise / 2, opening
            for m in range(stop[j] - first[j]):
                value = score[j, m] - stiffness * abs(log_rr[i, k] - log_rr[j, m])
                if value > top:
                    top, source = value, m
            score[i, k], back[i, k] = top + gains[i], source
        best[i] = score[i].argmax()

    i, top = -1, 0.0
    for j in range(count):
        if score[j, best[j]] + times[j] > top:
            i, top = j, score[j, best[j]] + times[j]
    chosen = np.zeros(count, np.bool_)
    state = best[i]
    while i >= 0:
        chosen[i] = True
        if state == opening:
            i = back[i, opening]
            state = best[i]
        else:
            i, state = first[i] + state, back[i, state]
    return np.flatnonzero(chosen)
