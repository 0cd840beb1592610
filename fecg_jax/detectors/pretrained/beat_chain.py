"""The probability of a beat at each moment, from the evidence and a Markov model of the RR intervals.

Each interval either repeats the previous one with a little jitter, or is drawn afresh from this heart's
distribution of intervals. The chain of beats may also stop and start. The forward-backward algorithm sums
over all chains, and so compares each rate with its half and its double, and a heart with no heart at all.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from fecg_jax.dsp import decoding, kernels

SHORTEST_S, LONGEST_S = 0.19, 1.5  # The limits of an RR interval.
CELL_S = 0.02  # The model's time step.
SAME_BEAT_CELLS = 5  # One beat's probability may be spread over this many cells.
# The log odds against a gap. They are high while a template is being learnt, as that needs beats.
GAP_COST, LEARNING_GAP_COST = 9.0, 60.0
_GRID_S = 0.002  # The step of the lookup tables of densities.
_REACH_S = 0.04  # The most by which an interval that repeats the last can differ from it.
_NEGLIGIBLE = 22.0  # Chains whose log weight is this far below the best are skipped.
_LOG_INTERVALS = np.linspace(np.log(SHORTEST_S), np.log(LONGEST_S), 200)
_LOG_STEP = _LOG_INTERVALS[1] - _LOG_INTERVALS[0]
_KERNEL_WIDTH = 0.04  # The smoothing of the histogram of log intervals.
_PRIOR_BEATS = 6.0  # The prior rhythm has the weight of this many beats.
_ANY_INTERVAL = 0.08  # The weight that the prior distribution of intervals always keeps.
_HALF_OR_DOUBLE = 0.06  # The weight of half and of double the intervals, so that a wrong rate can recover.
_JITTER_S = (0.004, 0.016)


@dataclasses.dataclass(frozen=True, eq=False)
class Rhythm:
    """The parameters of the Markov model.

    Attributes:
        steadiness: The probability that an interval repeats the previous one.
        jitter_s: The mean absolute difference between the two if it does.
        fresh: The distribution of the other intervals over _LOG_INTERVALS.
    """

    steadiness: float
    jitter_s: float
    fresh: np.ndarray


def _prior_rhythm() -> Rhythm:
    typical = np.exp(-(((_LOG_INTERVALS - np.log(0.43)) / 0.2) ** 2) / 2)
    return Rhythm(0.8, 0.008, 0.6 * typical / typical.sum() + 0.4 / len(typical))


ANY_RHYTHM = _prior_rhythm()


@dataclasses.dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior probability of a beat in each cell.

    Attributes:
        times_s: (cells,) the expected time of a beat in the cell.
        probability: (cells,) the probability that there is one.
    """

    times_s: np.ndarray
    probability: np.ndarray

    def beats(self, min_probability: float) -> tuple[np.ndarray, np.ndarray]:
        """(beats,) the time and the probability of each peak with at least this probability."""
        gathered = np.convolve(self.probability, np.ones(SAME_BEAT_CELLS), "same")
        at = signal.find_peaks(np.pad(gathered, 1), height=min_probability, distance=_MIN_CELLS - 1)[0] - 1
        cells = decoding.nearest_peak(self.probability, at, SAME_BEAT_CELLS // 2)
        return self.times_s[cells], gathered[at].clip(0, 1)


def learn(times_s: np.ndarray, confidence: np.ndarray) -> Rhythm:
    """Estimates the rhythm from (beats,) times, each weighted by its confidence from 0 to 1."""
    intervals_s = np.diff(times_s)
    weight = confidence[1:] * confidence[:-1] * (intervals_s < LONGEST_S)
    changes_s, both = np.abs(np.diff(intervals_s)), np.minimum(weight[1:], weight[:-1])
    repeats = both * (changes_s < _REACH_S)
    steadiness = (repeats.sum() + _PRIOR_BEATS * ANY_RHYTHM.steadiness) / (both.sum() + _PRIOR_BEATS)
    jitter_s = (repeats @ changes_s + _PRIOR_BEATS * ANY_RHYTHM.jitter_s) / (repeats.sum() + _PRIOR_BEATS)
    bins = np.searchsorted(_LOG_INTERVALS, np.log(intervals_s)).clip(0, len(_LOG_INTERVALS) - 1)
    observed = ndimage.gaussian_filter1d(
        np.bincount(bins, weight, len(_LOG_INTERVALS)), _KERNEL_WIDTH / _LOG_STEP
    )
    octave = np.log(2) / _LOG_STEP
    fresh = observed + _HALF_OR_DOUBLE * sum(ndimage.shift(observed, by, order=1) for by in (-octave, octave))
    fresh += (_PRIOR_BEATS + _ANY_INTERVAL * weight.sum()) * ANY_RHYTHM.fresh
    return Rhythm(steadiness, float(np.clip(jitter_s, *_JITTER_S)), fresh / fresh.sum())


def posterior(evidence: np.ndarray, fs: float, rhythm: Rhythm, gap_cost: float) -> Posterior:
    """Runs the forward-backward algorithm.

    Args:
        evidence: (samples,) the log-likelihood ratio of a beat at each sample, against none.
        gap_cost: The log odds against the heart appearing in any second, and against it vanishing at a beat.
    """
    times_s, model, chains = _run_forward(evidence, fs, rhythm, gap_cost)
    flow, (fresh_flow, stopped, probability) = np.zeros(chains.share.shape), np.zeros((3, len(times_s) + 1))
    _backward(model, chains, flow, (fresh_flow, stopped, probability))
    return Posterior(times_s, probability[:-1])


def log_likelihood_ratio(evidence: np.ndarray, fs: float, rhythm: Rhythm, gap_cost: float) -> float:
    """How much better the model explains all the evidence than no heart does, as in `posterior`."""
    return _run_forward(evidence, fs, rhythm, gap_cost)[2].absent[-1]


def _run_forward(
    evidence: np.ndarray, fs: float, rhythm: Rhythm, gap_cost: float
) -> tuple[np.ndarray, "_Model", "_Chains"]:
    """(cells,) the expected time in seconds of a beat in each cell, the model, and the forward pass."""
    size = round(CELL_S * fs)
    padded = np.pad(evidence.astype(float), (0, -len(evidence) % size), constant_values=-np.inf)
    cells = padded.reshape(-1, size)
    tallest = cells.max(axis=1)
    odds = np.exp(cells - tallest[:, None])
    times_s = (size * np.arange(len(cells)) + odds @ np.arange(size) / odds.sum(axis=1)) / fs
    gains = tallest + np.log(odds.sum(axis=1) / fs)

    grid_s = np.arange(0.5, LONGEST_S / _GRID_S + 2 * CELL_S / _GRID_S) * _GRID_S
    fresh = np.interp(np.log(grid_s), _LOG_INTERVALS, rhythm.fresh, 0, 0) / _LOG_STEP / grid_s
    repeat = np.exp(-grid_s / rhythm.jitter_s) * (grid_s < _REACH_S)
    repeat *= rhythm.steadiness / (2 * _GRID_S * repeat.sum())
    # A heart may have been beating before the signal began, and may go on after it ends.
    opening = np.logaddexp(-gap_cost, np.log(2.0) - (times_s / 0.6) ** 2)
    closing = np.logaddexp(-gap_cost, -(((times_s[-1] - times_s) / 0.6) ** 2))
    model = _Model(times_s / _GRID_S, fresh, repeat, rhythm.steadiness, opening, closing)
    chains = _Chains(*np.zeros((3, len(cells), _MAX_CELLS + _REACH + 1)), *np.zeros((3, len(cells) + 1)))
    _forward(model, gains, chains)
    return times_s, model, chains


class _Model(NamedTuple):
    times: np.ndarray  # Each cell's, in steps of _GRID_S.
    fresh: np.ndarray  # The density of a fresh interval, by its length.
    repeat: np.ndarray  # The density of a repeated interval, by its change.
    steadiness: float
    opening: np.ndarray  # The log odds of a chain starting in each cell.
    closing: np.ndarray  # The log odds of a chain stopping there.


class _Chains(NamedTuple):
    """The forward pass. State (i, k) is a beat in cell i after one in cell i - k, or after none if k is 0."""

    share: np.ndarray  # Each state's share of its cell's `total`.
    interval: np.ndarray  # Each state's interval, in steps of _GRID_S.
    density: np.ndarray  # That interval's density, averaged over the preceding states.
    total: np.ndarray  # The log weight of all chains that end with a beat in each cell.
    weight: np.ndarray  # exp(total - a running level), which is cached to save most exponentials.
    absent: np.ndarray  # The log weight of the chains that have stopped before each cell.


_MIN_CELLS, _MAX_CELLS, _REACH = int(SHORTEST_S / CELL_S), int(LONGEST_S / CELL_S), int(_REACH_S / CELL_S)
# The caller allocates the arrays, because plain loops compile in a fraction of the time.
_compiled = kernels.jit(fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")


@_compiled
def _forward(model: _Model, gains: np.ndarray, chains: _Chains) -> None:
    times, fresh, repeat, steadiness, opening, closing = model
    share, interval, density, total, weight, absent = chains
    level = 0.0
    for i in range(len(times)):
        top = before = absent[max(i - _MIN_CELLS, 0)] + opening[i]
        first, past = max(i - _MAX_CELLS, 0), i - _MIN_CELLS + 1
        for cell in range(first, past):
            top = max(top, total[np.uint64(cell)])
        stale = abs(top - level) > _NEGLIGIBLE
        level = top if stale else level
        for cell in range(first if stale else max(past - 1, 0), past):
            weight[cell] = math.exp(total[cell] - level)
        summed = share[i, 0] = math.exp(before - level)
        for cell in range(first, past):
            j, k = np.uint64(cell), np.uint64(i - cell)  # Unsigned indices skip Numba's check for negatives.
            if total[j] > top - _NEGLIGIBLE:
                interval[i, k] = steps = times[i] - times[j]
                value = (1 - steadiness * (1 - share[j, 0])) * fresh[np.uint32(steps)]
                for change in range(-_REACH, _REACH + 1):
                    m = np.uint64(i - cell + change)
                    value += share[j, m] * repeat[np.uint32(abs(steps - interval[j, m]))]
                density[i, k], share[i, k] = value, value * weight[j]
                summed += value * weight[j]
        for state in range(_MAX_CELLS + 1):
            share[i, state] /= summed + 1e-280
        total[i] = level + math.log(summed + 1e-280) + gains[i]
        absent[i + 1] = np.logaddexp(absent[i], total[i] + closing[i])


@_compiled
def _backward(model: _Model, chains: _Chains, flow: np.ndarray, by_cell: tuple[np.ndarray, ...]) -> None:
    """Passes each state's probability back to its predecessors, in proportion to their contributions.

    `flow` collects it for each state through repeated intervals, and `fresh_flow` for each cell through fresh
    ones. The result is written to `probability`.
    """
    times, fresh, repeat, steadiness, _, closing = model
    share, interval, density, total, _, absent = chains
    fresh_flow, stopped, probability = by_cell
    stopped[-1] = 1
    for i in range(len(times) - 1, -1, -1):
        ending = stopped[i + 1] * math.exp(total[i] + closing[i] - absent[i + 1])
        stopped[i] += stopped[i + 1] - ending
        summed = share[i, 0] * (ending + fresh_flow[i])
        stopped[max(i - _MIN_CELLS, 0)] += summed
        for k in range(_MIN_CELLS, _MAX_CELLS + 1):
            here = flow[i, k] + share[i, k] * (ending + fresh_flow[i] * (1 - steadiness))
            summed += here
            if here > 1e-9:
                j, here, steps = i - k, here / density[i, k], interval[i, k]
                fresh_flow[j] += here * fresh[np.uint32(steps)]
                for m in range(k - _REACH, k + _REACH + 1):
                    flow[j, m] += here * share[j, m] * repeat[np.uint32(abs(steps - interval[j, m]))]
        probability[i] = summed
