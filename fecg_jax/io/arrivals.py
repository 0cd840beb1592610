"""What the times at which rows reached a computer say of a device's rate, and of rows that never came.

A row may come late but never early. So only the promptest row of each second is trusted: after a stall its
lag falls back, and after a loss it stays up.
"""

import dataclasses

import numpy as np

from fecg_jax.io.counters import Losses
from fecg_jax.io.reader import ReadSamples

LONGEST_PAUSE_S = 2.5  # between bursts of rows
_BLOCK_ROWS = 2**18
_HEAD_ROWS = 2**16
_WINDOW_S = 1.0
_CATCH_UP_WINDOWS = 60  # the longest stall
_LEAST_JUMP_S = 0.02  # above the tick of a computer's clock


@dataclasses.dataclass(frozen=True)
class Arrivals:
    """What a column of arrival times shows.

    Attributes:
        fs: The roundest rate in Hz that fits the times.
        losses: Those of the counter, if there is one, and those that only the times show.
        stray_s: How far the promptest rows wander from that rate.
        clock_jumps_s: Lasting jumps in the times that were not taken for losses.
    """

    fs: float
    losses: Losses
    stray_s: float
    clock_jumps_s: list[float]


def follow(read_s: ReadSamples, length: int, counted: Losses | None) -> Arrivals | None:
    """None if the times are too few to show a rate."""
    known = counted or Losses()
    if not (pace := _pace(read_s(0, min(length, _HEAD_ROWS)), known)):
        return None
    step_s, pause_s = pace
    width = int(np.clip(max(_WINDOW_S, 2 * pause_s) / step_s, 1, min(max(length // 4, 1), _BLOCK_ROWS)))
    rows, times = _promptest(read_s, length, known, step_s, width)
    if len(rows) < 2:
        return None
    samples = known.samples(rows)
    spans, counts = np.diff(times), np.diff(samples)
    off = np.abs(spans - counts * np.quantile(spans / counts, 0.5, method="lower"))
    jitter_s = max(_LEAST_JUMP_S, 3 * step_s, 6 * float(np.median(off)))
    steady = off <= jitter_s
    if not (step_s := float(spans[steady].sum() / counts[steady].sum())) > 0:
        return None
    lag = times - times[0] - samples * step_s
    ahead = np.r_[lag, np.full(_CATCH_UP_WINDOWS - 1, np.inf)]
    floor = np.lib.stride_tricks.sliding_window_view(ahead, _CATCH_UP_WINDOWS).min(axis=1)
    jumps = np.diff(floor) * (np.abs(np.diff(floor)) > jitter_s)
    stray_s = float(np.ptp(floor - np.r_[0, np.cumsum(jumps)]))
    more, unexplained = [], []
    for i in np.flatnonzero(jumps):
        between = np.arange(rows[i], rows[i + 1])
        lags = read_s(rows[i], rows[i + 1]) - times[0] - known.samples(between) * step_s
        row = 1 + int(between[lags < floor[i] + jumps[i] / 2].max(initial=rows[i]))
        row, lost = _loss(row, jumps[i] / step_s, counted, width, jitter_s / step_s)
        if i == len(jumps) - 1 and row not in known.rows:
            continue  # the last rows had no time to catch up, so only the counter's word counts
        if lost > 0:
            more.append((row, lost))
        elif abs(jumps[i]) > _WINDOW_S:
            unexplained.append(float(jumps[i]))
    breaks = np.r_[np.c_[known.rows, known.lost], np.array(more, np.int64).reshape(-1, 2)]
    breaks = breaks[np.argsort(breaks[:, 0], kind="stable")]
    fs = _roundest(1 / step_s, jitter_s / float(spans[steady].sum()))
    return Arrivals(fs, Losses(breaks[:, 0], breaks[:, 1], known.turn), stray_s, unexplained)


def _pace(times: np.ndarray, known: Losses) -> tuple[float, float] | None:
    """Roughly, the seconds from one row to the next, and from one burst of rows to the next."""
    rows = np.flatnonzero(np.isfinite(times))
    spans, counts = np.diff(times[rows]), np.diff(known.samples(rows))
    waits = np.sort(spans[(spans > 0) & (spans < LONGEST_PAUSE_S)])
    if not len(waits):
        return None
    pause_s = float(waits[np.searchsorted(np.cumsum(waits), waits.sum() / 2)])
    usual = np.abs(spans) <= 3 * pause_s
    step_s = float(spans[usual].sum() / counts[usual].sum())
    return (step_s, pause_s) if step_s > 0 else None


def _promptest(
    read_s: ReadSamples, length: int, known: Losses, step_s: float, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The row with the least lag among every `width` rows, and its time."""
    found, block, end = [], _BLOCK_ROWS // width * width, length // width * width
    for start in range(0, end, block):
        times = read_s(start, min(start + block, end))
        lag = times - known.samples(start + np.arange(len(times))) * step_s
        best = np.nan_to_num(lag, nan=np.inf).reshape(-1, width).argmin(axis=1)
        best += width * np.arange(len(best))
        best = best[np.isfinite(times[best])]
        found.append((start + best, times[best]))
    return np.concatenate([rows for rows, _ in found]), np.concatenate([times for _, times in found])


def _loss(row: int, late: float, counted: Losses | None, reach: int, jitter: float) -> tuple[int, int]:
    """Where and how many further rows are missing, if all from about `row` come `late` samples late."""
    late = min(late, 2.0**40)
    if counted is None:
        return row, round(late)
    first, last = np.searchsorted(counted.rows, [row - reach, row + reach])
    if near := counted.rows[first:last].tolist():
        row = min(near, key=lambda skip: abs(skip - row))
    if not counted.turn:
        return row, round(late) if near else 0
    # The counter outranks the times, but it cannot see whole turns.
    lost = round(late / counted.turn) * counted.turn
    return row, lost if near or abs(late - lost) <= jitter else 0


def _roundest(fs: float, doubt: float) -> float:
    return next((r for digits in range(4) if abs((r := round(fs, digits)) - fs) <= doubt * fs and r), fs)
