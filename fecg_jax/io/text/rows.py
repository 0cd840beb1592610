"""Reads a table's rows, a block at a time, into a store that spills to disk."""

import contextlib
import itertools
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.io import limits, units
from fecg_jax.io.reader import ReadSamples
from fecg_jax.io.table import Column, Table
from fecg_jax.io.text import cells, decoding, delimiters, layout

_HEAD_LINES = 1000
_BLOCK_CELLS = 2**18
_WIDEST_UPRIGHT = 64  # a table with more columns than this, and than rows, has its leads in rows
_SPACING_ROWS = 2  # up to so many empty rows together are spacing, and more are missing samples


def read_table(path: Path, *, one_row_is_a_list: bool = False) -> Table:
    """Every column of numbers or clock times. A table with its leads in rows is turned upright."""
    lines = decoding.lines(path)
    head = list(itertools.islice(lines, _HEAD_LINES))
    delimiter = delimiters.find(head)
    filled = [line for line in head if line.strip(" \t,;") and not layout.is_comment(line)]
    widths = [len(delimiters.split(line, delimiter)) for line in filled[-3:]]
    wide = max(widths, default=0) > max(_WIDEST_UPRIGHT, len(filled)) and len(head) < _HEAD_LINES
    if wide or (one_row_is_a_list and len(filled) == 1 and widths[0] > 1):
        rows = [row for line in filled if 2 * len(row := delimiters.split(line, delimiter)) > max(widths)]
        if wide or all(cells.kind(cell) != "words" for cell in rows[0]):
            limits.check_leads(len(rows) - 2)
            lines = ("\t".join(column) for column in itertools.zip_longest(*rows, fillvalue=""))
            head, delimiter = list(itertools.islice(lines, _HEAD_LINES)), "\t"
    found = layout.find(head, delimiter)
    parser = _Parser(found)
    store = _Store(len(parser.used))
    lines = itertools.chain(head[found.start :], lines)
    number = found.start + 1
    while block := list(itertools.islice(lines, _BLOCK_CELLS // len(found.kinds))):
        for values in parser.parse(block, number):
            store.append(values)
        number += len(block)
    columns = [
        Column(
            found.names[i], "s" if found.kinds[i] == "stamp" else found.units[i], store.samples_of(position)
        )
        for position, i in enumerate(parser.used)
        if found.kinds[i] != "missing" or store.filled[position] or not store.rows
    ]
    left_out = [name for name, kind in zip(found.names, found.kinds, strict=True) if kind == "words"]
    return Table(columns, store.rows, found.fs, parser.notes(), left_out)


class _Store:
    """Rows of float64, in memory while they are few and in a nameless temporary file after that."""

    def __init__(self, width: int):
        self.rows, self._width = 0, width
        self.filled = np.zeros(width, bool)  # whether each column has any value
        self._file = tempfile.SpooledTemporaryFile(2**26)  # noqa: SIM115  (lives as long as the store)
        weakref.finalize(self, self._file.close)

    def append(self, values: np.ndarray) -> None:
        self._file.write(values.tobytes())
        self.rows += len(values)
        self.filled |= np.isfinite(values).any(axis=0)

    def samples_of(self, column: int) -> ReadSamples:
        def read(start: int, stop: int) -> np.ndarray:
            self._file.seek(8 * self._width * start)
            return np.frombuffer(self._file.read(8 * self._width * (stop - start)))[column :: self._width]

        return read


class _Parser:
    """Turns lines into values. What an odd row means may depend on whether data follows it."""

    def __init__(self, found: layout.Layout):
        self._layout = found
        self.used = [i for i, kind in enumerate(found.kinds) if kind != "words"]
        self._numbers = cells.Numbers(point_may_group=found.delimiter == ";")
        self._stamps = {i: cells.Stamps() for i in self.used if found.kinds[i] == "stamp"}
        self._empty = 0  # empty rows since the last row of data
        self._trailer: str | None = None  # why the data must have ended
        self._skipped = self._kept = 0  # empty rows

    def notes(self) -> list[str]:
        notes = []
        if self._skipped:
            notes.append(f"{self._skipped} lone empty rows were skipped, not counted as samples")
        if self._kept:
            notes.append(f"{self._kept} empty rows in long runs were taken as missing samples")
        if self._trailer:
            notes.append(f"the end of the file was left out: {self._trailer}")
        if words := [str(i + 1) for i, kind in enumerate(self._layout.kinds) if kind == "words"]:
            notes.append(f"columns of text were left out: {', '.join(words)}")
        return notes

    def parse(self, lines: list[str], first_number: int) -> Iterator[np.ndarray]:
        """(rows, used columns) values of lines that are numbered from `first_number`."""
        if not (self._empty or self._trailer) and (values := self._all_plain(lines)) is not None:
            yield values
        elif numbered := list(self._data_rows(lines, first_number)):
            numbers, rows = zip(*numbered, strict=True)
            yield self._values(list(zip(*rows, strict=True)), numbers)

    def _all_plain(self, lines: list[str]) -> np.ndarray | None:
        """The fast way, for a block of nothing but ordinary numbers."""
        delimiter, width = self._layout.delimiter, len(self._layout.kinds)
        if len(self.used) == width and delimiter != ";" and self._numbers.decimal != "," and lines[0].strip():
            with contextlib.suppress(ValueError):
                separator = None if delimiter in (delimiters.WHITESPACE, delimiters.NONE) else delimiter
                values = np.loadtxt(lines, delimiter=separator, comments=None, ndmin=2)
                return values if values.shape == (len(lines), width) else None
        return None

    def _data_rows(self, lines: list[str], first_number: int) -> Iterator[tuple[int, list[str]]]:
        delimiter, kinds = self._layout.delimiter, self._layout.kinds
        width, timed = len(kinds), self._layout.timed
        for number, line in enumerate(lines, first_number):
            if not line.strip(' \t,;|"'):
                self._empty += not timed and (width == 1 or delimiter in line.strip(" "))
                continue
            if layout.is_comment(line):
                continue
            row = delimiters.split(line, delimiter)
            if not line.lstrip("-")[:1].isdigit():
                found = [cells.kind(cell) for cell in row]
                if found[0] == "words" != kinds[0] or layout.is_wordy(row, kinds):
                    if not self._repeats_header(row):
                        self._trailer = self._trailer or f"line {number} has words where numbers belong"
                    continue
                if timed and set(found) == {"missing"}:
                    continue
            if self._trailer:
                raise FecgError(self._trailer)
            # With nothing to mark an empty cell, there is no telling which one a short row lacks.
            short = delimiter == delimiters.WHITESPACE and len(row) <= max(self.used, default=0)
            if short or (kinds[-1] != "words" and any(map(cells.plain, row[width:]))):
                complaint = f"line {number} has {len(row)} cells, but the table has {width} columns"
                if not short:
                    raise FecgError(complaint)
                self._trailer = complaint
                continue
            if self._empty > _SPACING_ROWS:
                self._kept += self._empty
                yield from itertools.repeat((number, [""] * width), self._empty)
            else:
                self._skipped += self._empty
            self._empty = 0
            yield number, row if len(row) == width else (row + [""] * width)[:width]

    def _repeats_header(self, row: list[str]) -> bool:
        row = [cells.plain(cell) for cell in row]
        return [units.split(cell)[0] for cell in row] == self._layout.names or row == self._layout.units

    def _values(self, columns: list[tuple[str, ...]], numbers: tuple[int, ...]) -> np.ndarray:
        for i in self.used:
            if self._layout.kinds[i] == "missing":  # a lead that starts late, or the odd remark
                columns[i] = tuple(
                    cell if cell and cells.kind(cell) == "number" else "" for cell in columns[i]
                )
        self._numbers.learn([columns[i] for i in self.used if i not in self._stamps])
        values = np.empty((len(numbers), len(self.used)))
        for position, i in enumerate(self.used):
            try:
                values[:, position] = self._stamps.get(i, self._numbers).read(columns[i])
            except cells.BadCell as bad:
                expected = "clock time" if i in self._stamps else "number"
                raise FecgError(
                    f"line {numbers[bad.position]}, column {i + 1}: "
                    f"{columns[i][bad.position][:30]!r} is not a {expected}"
                ) from None
        return values
