"""Baseline, accelerations, decelerations, bradycardia and tachycardia, after FIGO's guidelines of 2015.

FIGO leaves the baseline to the eye. Here it is the level around the median of 20 minutes, so that a change
becomes the baseline just when it outlasts the 10 minutes at which FIGO calls it one.
"""

from collections.abc import Iterator

import numpy as np

from fecg_jax.dsp import gaps
from fecg_jax.rhythm.series import TRACE_HZ

NORMAL_BPM = (110.0, 160.0)
_BASELINE_S = 600.0
_LEAST_BPM, _LEAST_S = 15.0, 15.0
_ABRUPT_S = 30.0  # From an acceleration's onset to its peak.
# What follows is ours, where FIGO gives no number.
_CELL = round(10 * TRACE_HZ)  # Steps of the trace that share one value of the baseline.
_NEAR_BPM = 10.0  # Of the median lie the rates that make the baseline.
_AWAY_BPM = 3.0  # From the baseline an event begins and ends.
_AT_PEAK = 0.8  # Of its height. A flat top has no one peak.
_LONGEST_GAP_S = 30.0  # Within an event. The signal is often lost at the bottom of a deceleration.
_KNOWN = 0.5  # Of an event must have a rate.


def baseline(bpm: np.ndarray) -> np.ndarray:
    """(steps,) for a trace at TRACE_HZ. NaN far from any rate."""
    reach, levels = round(_BASELINE_S * TRACE_HZ), []
    for middle in range(_CELL // 2, len(bpm) + _CELL, _CELL):
        around = bpm[max(middle - reach, 0) : middle + reach : round(TRACE_HZ)]
        around = around[np.isfinite(around)]
        level = np.partition(around, len(around) // 2)[len(around) // 2] if len(around) else np.nan
        for _ in range(2 * bool(len(around))):
            level = around[np.abs(around - level) <= _NEAR_BPM].mean()
        levels.append(level)
    return np.repeat(levels, _CELL)[: len(bpm)]


def episodes(bpm: np.ndarray) -> Iterator[tuple[str, float, float, float]]:
    """The kind, start and end in seconds, and size in bpm of each, from a trace at TRACE_HZ."""
    level = baseline(bpm)
    seen = np.where(np.isfinite(bpm), level, np.nan)
    for kind, beyond in (("bradycardia", NORMAL_BPM[0] - seen), ("tachycardia", seen - NORMAL_BPM[1])):
        for first, past in _runs(beyond, _BASELINE_S / 2):
            if past - first > _BASELINE_S * TRACE_HZ:
                yield kind, first / TRACE_HZ, past / TRACE_HZ, float(np.nanmedian(seen[first:past]))
    for kind, excess in (("acceleration", bpm - level), ("deceleration", level - bpm)):
        for first, past in _runs(excess - _AWAY_BPM, _LONGEST_GAP_S):
            run = excess[first:past]
            size, duration_s = float(np.nanmax(run)), (past - first) / TRACE_HZ
            onset_seen = np.isfinite(excess[max(first - _CELL, 0) : first]).any()
            end_seen = np.isfinite(excess[past : past + _CELL]).any()
            abrupt = np.argmax(run >= _AT_PEAK * size) < _ABRUPT_S * TRACE_HZ
            whole = onset_seen and end_seen and abrupt if kind == "acceleration" else onset_seen or end_seen
            if whole and size > _LEAST_BPM and _LEAST_S < duration_s < _BASELINE_S:
                yield kind, first / TRACE_HZ, past / TRACE_HZ, size


def _runs(values: np.ndarray, longest_gap_s: float) -> Iterator[tuple[int, int]]:
    """The runs of positive values that are mostly known. A short gap does not end one."""
    known = np.flatnonzero(np.isfinite(values))
    for first, past in gaps.runs(values[known] > 0):
        run = known[first:past]
        for piece in np.split(run, np.flatnonzero(np.diff(run) > longest_gap_s * TRACE_HZ) + 1):
            if len(piece) >= _KNOWN * (piece[-1] + 1 - piece[0]):
                yield int(piece[0]), int(piece[-1]) + 1
