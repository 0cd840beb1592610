"""An Excel workbook's sheet of samples, as lines for the table reader."""

import datetime
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fecg_jax.errors import FecgError
from fecg_jax.io import libraries, limits, stated

_MOST_ROWS = 2**20  # Excel's own limit
_FEWEST_ROWS = 100  # a shorter sheet holds notes
_MOST_SHEETS = 100


def lines(path: Path) -> Iterator[str]:
    """Cells are separated by tabs. What the short sheets state, such as the rate, comes first."""
    with libraries.needing_extra("an Excel workbook", "openpyxl", "excel"):
        import openpyxl

    with libraries.refusing_damage("an Excel workbook"), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(unpacked, path.stat().st_size)
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = book.worksheets[:_MOST_SHEETS]
        heads = [list(itertools.islice(filter(str.strip, _lines(s, unpacked)), _FEWEST_ROWS)) for s in sheets]
        sizes = [len(head) + max(map(len, head), default=0) // 1000 * _FEWEST_ROWS for head in heads]
        if (long := sum(size >= _FEWEST_ROWS for size in sizes)) > 1:
            raise FecgError(f"{long} of its sheets could hold the recording: save the one to use on its own")
        chosen = sizes.index(max(sizes))
        notes = (line for head in heads[:chosen] + heads[chosen + 1 :] for line in head)
        yield from (f"# {line}" for line in notes if stated.in_lines([line]))
        yield from _lines(sheets[chosen], unpacked)


def _lines(sheet: Any, most_cells: int) -> Iterator[str]:
    sheet.reset_dimensions()  # which some programs state wrongly
    width = cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        width = max(width, len(row))
        if number == _MOST_ROWS or (cells := cells + width) > most_cells + _MOST_ROWS:
            raise FecgError("its cells lie scattered far beyond its table: save the table on its own")
        yield "\t".join([*map(_text, row), *[""] * (width - len(row))])


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f} s"
    return "" if value is None else " ".join(str(value).split())
