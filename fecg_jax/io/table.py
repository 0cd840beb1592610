"""Columns of equal length, from text or from arrays: which are leads, and which tells the time."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from fecg_jax import leads
from fecg_jax.errors import FecgError
from fecg_jax.io import limits, timeline, units
from fecg_jax.io.reader import Channel, Contents, ReadSamples, with_gaps

_TIME = re.compile(
    r"(.*[\W_])?((date|unix)?time ?(stamp)?s?|elapsed|clock|zeit\w*|uhrzeit|temps|tiempo|tempo|tijd|czas)"
    r"([\W_].*)?|ts?|время|时间|時間",
    re.I,
)
_INDEX = re.compile(
    r"index|idx|i?d|no?\.?|nr\.?|#|row|unnamed: 0|samples?([ _]?(#|no\.?|num\w*|index))?", re.I
)
_HEAD_ROWS = 5000
_SECONDS_STEPS = (1 / 20_000, 1 / 50)  # no other unit gives such steps at any rate that ECG is sampled at


def names_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name) or units.seconds(name))


@dataclasses.dataclass(frozen=True)
class Column:
    name: str  # "" if it has none, and so for the unit
    unit: str
    read: ReadSamples

    @property
    def unit_s(self) -> float | None:
        """The unit in seconds, if it is one of time."""
        return units.seconds(self.unit or self.name)

    @property
    def named_time(self) -> bool:
        return names_time(self.name) or bool(self.unit_s)


@dataclasses.dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: int
    fs: float | None = None  # if the file states it
    notes: Sequence[str] = ()
    text_columns: Sequence[str] = ()  # the names of those left out, or ""


def contents(table: Table, fs: float | None) -> Contents:
    """The table's leads, placed in time. `fs` is needed if the table does not give its rate."""
    if not table.rows or not table.columns:
        raise FecgError("it holds no rows of numbers")
    limits.check_leads(len(table.columns) - 2)
    notes = list(table.notes)
    signals, clocks = _roles(table, notes)
    if not signals:
        raise FecgError("it has a column of times or sample numbers, but no signals")
    rate, placed = table.fs, None
    if clocks:
        clock, placed = clocks[0], timeline.fit(clocks[0].read, table.rows)
        unit_s = clock.unit_s
        if placed and not unit_s and _SECONDS_STEPS[0] <= placed.step <= _SECONDS_STEPS[1]:
            unit_s = 1.0
        if placed and unit_s:
            measured = placed.rate(unit_s)
            # A stated rate is more exact than stamps that agree with it.
            rate = next((r for r in (fs, table.fs) if r and abs(r / measured - 1) < 1e-3), measured)
    if (rate := rate or fs) is None:
        why = (
            "its time column does not show it" if clocks and clocks[0].named_time else "the file states none"
        )
        advice = f"the sampling rate is unknown, as {why}: give it with --fs (fs= in Python)"
        raise FecgError("; ".join([advice, *notes]))
    limits.check_rate(rate)
    readers, length = [column.read for column in signals], table.rows
    if placed:
        starts, stored = placed.runs(rate, notes)
        if len(starts) > 1:
            readers = [with_gaps(read, starts, stored) for read in readers]
            length = int(starts[-1] + stored[-1] - stored[-2])
    channels = [Channel(c.name, c.unit, rate, length, read) for c, read in zip(signals, readers, strict=True)]
    return Contents(channels, notes)


def _roles(table: Table, notes: list[str]) -> tuple[list[Column], list[Column]]:
    """The signals, and the columns that can place rows in time, best first."""
    signals = []
    ranked: list[tuple[tuple[int, ...], Column]] = []
    for position, column in enumerate(table.columns):
        head = column.read(0, min(table.rows, _HEAD_ROWS)).astype(float)
        steps = np.diff(head[np.isfinite(head)])
        rising = len(steps) > 0 and bool((steps >= 0).all() and steps.any())
        named_lead = column.name and leads.kind(column.name) in ("scalp", "abdominal")
        # No ECG only ever rises, so such a column counts time or rows, whatever it is called.
        enough = len(steps) >= (3 if position == 0 and not column.name else 100)
        counts = enough and not named_lead and np.mean(steps > 0) > 0.3 and np.mean(steps < 0) < 0.002
        if column.named_time or (rising and (counts or _INDEX.fullmatch(column.name))):
            is_index = not column.named_time and bool(np.median(steps) == 1)
            rank = (not rising, not column.unit_s, is_index, -int(np.count_nonzero(steps)), position)
            ranked.append((rank, column))
        elif counts and not column.name:  # times with a fault in them, which fitting them will name
            ranked.append(((True, True, True, 0, position), column))
        elif not _INDEX.fullmatch(column.name) or leads.kind(column.name) == "ecg":
            signals.append(column)
    guessed = [(rank[-1], c) for rank, c in ranked if not c.named_time and not _INDEX.fullmatch(c.name)]
    if not signals:  # ramps alone, as in a test pattern
        return [column for _, column in guessed], [column for _, column in ranked if column.named_time]
    notes += [f"column {i + 1} keeps rising, so it was taken to count time or rows" for i, _ in guessed]
    return signals, [column for _, column in sorted(ranked, key=lambda pair: pair[0])]
