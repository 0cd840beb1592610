"""A log that is opened or closed while a device is sending starts or ends within a row."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fecg_jax.io.text import cells, delimiters
from fecg_jax.io.text.layout import Layout

_ROWS_COMPARED = 20


def starts_cut(lines: Sequence[str], found: Layout, headed: bool) -> bool:
    """Whether the first of these rows lacks its start. Under a header, only too few cells show that."""
    if len(lines) < _ROWS_COMPARED or found.delimiter == delimiters.NONE:
        return False
    first, *later = (_cells(line, found) for line in lines[:_ROWS_COMPARED])
    if not any(first) or not all(len(row) >= found.least for row in later[:2]) or first == ["!"]:
        return False
    if len(first) < found.least:
        return any(kind in ("number", "stamp") for kind in found.kinds[len(first) : found.least])
    if headed or not 0 < len(first[0]) < len(later[0][0]):
        return False
    if found.kinds[0] == "stamp":
        return _shape(later[0][0]).endswith(_shape(first[0]))
    try:  # a time or a count that has lost its first digits
        values = np.array([row[0] for row in (first, *later)], float)
    except (ValueError, IndexError):
        return False
    steps = np.diff(values)
    return bool(
        (steps[1:] >= 0).all() and (steps[0] < 0 or steps[0] > 10 * steps[1:].sum()) and steps[1:].any()
    )


def without_cut_end(lines: Iterator[str], found: Layout, notes: list[str]) -> Iterator[str]:
    """The lines, less the last if it lacks its end."""
    before, last = "", next(lines, "")
    for line in lines:
        yield last
        before, last = last, line
    if _ends_cut(_cells(before, found), _cells(last, found), found):
        notes.append("the last line is cut short, and was left out")
    elif last:
        yield last


def _ends_cut(before: list[str], last: list[str], found: Layout) -> bool:
    if not last or len(before) < found.least or not re.match(r"[-+\[]?\d", last[0]):
        return False
    if len(last) < found.least:
        return any(kind in ("number", "stamp") for kind in found.kinds[len(last) : found.least])
    if len(last) != len(before) or not 0 < len(last[-1]) < len(before[-1]):
        return False
    # A shorter number is still a number, but a shorter time is a wrong one.
    is_time = cells.kind(before[-1]) == "stamp" or re.match(r"\d{10}|1\.\d+[eE]\+?0?9", before[-1])
    whole = (
        _shape(last[-1]).partition(".")[0] == _shape(before[-1]).partition(".")[0] and "E" not in before[-1]
    )
    spoilt = (is_time and not whole) or cells.kind(last[-1]) == "words"
    return bool(spoilt) and _shape(before[-1]).startswith(_shape(last[-1]))


def _cells(line: str, found: Layout) -> list[str]:
    return [cells.plain(cell) for cell in delimiters.split(line, found.delimiter)]


def _shape(cell: str) -> str:
    return re.sub(r"\d", "0", cell)
