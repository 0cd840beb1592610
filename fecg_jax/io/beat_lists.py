"""Lists of beats from any tool: WFDB annotations, text or CSV."""

import dataclasses
import os
import re
from pathlib import Path

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.io import annotations, edf, limits, reading, wfdb_header, wfdb_record
from fecg_jax.io.reader import Reader
from fecg_jax.io.table import Column, Table, names_time
from fecg_jax.io.text import decoding, rows

_SAMPLES = re.compile(r"(.*[\W_])?samples?([\W_].*)?", re.I)
_LOOKS_LIKE_SECONDS = 10.0  # beats are usually fewer seconds apart than this, and more samples
_SAY_WHICH = "head the column `time_s`, `time_ms` or `sample`"


def read_beats(path: str | os.PathLike[str], fs: float | None = None) -> np.ndarray:
    """(beats,) ascending seconds. Whether a list holds samples or seconds is never guessed.

    Args:
        path: WFDB annotations, of which only beats are taken, or a text table with a beat a row.
        fs: The rate in Hz of sample numbers. It declares a bare list of whole numbers to be samples. A
            rate that annotations or their record state comes first.
    """
    with reading.naming(path):
        if fs is not None:
            limits.check_rate(fs)
        file = Path(os.fspath(path))
        start = reading.first_bytes(file)
        if start.startswith(b"\x93NUMPY") or edf.recognises(start):
            raise FecgError("a list of beats must be WFDB annotations, text or CSV")
        if decoding.is_text(start):
            return np.sort(_from_table(rows.read_table(decoding.lines(file), is_list=True), fs))
        samples, stated = annotations.decode(file.read_bytes())
        return np.sort(_in_seconds(samples, stated or _rate_of_record(file) or fs))


def _rate_of_record(path: Path) -> float | None:
    if header := wfdb_record.header_of(path):
        return wfdb_header.read_header(header).fs
    record = path.with_suffix("")
    if record.suffix.lower() in (".edf", ".bdf") and record.is_file():
        return Reader.of(edf.open_edf(record), record).fs
    return None


def _in_seconds(samples: np.ndarray, fs: float | None) -> np.ndarray:
    if len(samples) and not fs:
        raise FecgError("it holds sample numbers, but not their rate: give it with --fs")
    return samples / (fs or 1.0)


def _from_table(table: Table, fs: float | None) -> np.ndarray:
    def values(column: Column) -> np.ndarray:
        found = column.read(0, table.rows)
        return found[np.isfinite(found)]

    if not table.rows:
        if not table.notes and not any(" " in c.name and not c.named_time for c in table.columns):
            return np.empty(0)
        raise FecgError("it holds no numbers")
    table = dataclasses.replace(table, columns=[column for column in table.columns if not column.aside])
    fs = table.stated.fs or fs
    columns = [c for c in table.columns if not re.search(r"(\b|_)(rr|interval|duration)", c.name, re.I)]
    if timed := [column for column in columns if column.unit_s]:
        return values(timed[0]) * (timed[0].unit_s or 1.0)
    counted = [column for column in columns if _SAMPLES.fullmatch(f"{column.name} {column.unit}")]
    if counted and (fs or not any(column.named_time for column in columns)):
        return _in_seconds(values(counted[0]), fs)
    if worded := [name for name in table.text_columns if names_time(name) or _SAMPLES.fullmatch(name)]:
        raise FecgError(f"the column {worded[0]!r} holds text: leave only numbers in it, with no units")
    if len(columns) > 1:
        columns = [column for column in columns if column.named_time] or [
            column for column in columns if not _is_index(values(column))
        ]
    alone = len(table.columns) + len(table.text_columns) == 1
    # Being the last column left does not make it the beats: a confidence or a height does not keep rising.
    if len(columns) != 1 or not (alone or columns[0].named_time or (np.diff(values(columns[0])) > 0).all()):
        raise FecgError(f"cannot tell which column holds the beats: {_SAY_WHICH}")
    return _unlabelled(values(columns[0]), None if columns[0].named_time else fs)


def _is_index(values: np.ndarray) -> bool:
    return bool(values[:1] in (0, 1) and (np.diff(values) == 1).all()) if len(values) else True


def _unlabelled(values: np.ndarray, fs: float | None) -> np.ndarray:
    """Samples are whole and come with a rate, and seconds have fractions. The spacing has to agree."""
    spacing = np.median(np.diff(np.sort(values))) if len(values) > 2 else np.nan
    if not len(values) or ((values % 1).any() and not spacing > _LOOKS_LIKE_SECONDS):
        return values
    if (values % 1).any() or spacing < _LOOKS_LIKE_SECONDS:
        raise FecgError(f"cannot tell whether it holds samples or seconds: {_SAY_WHICH}")
    if not fs:
        raise FecgError(
            f"cannot tell whether it holds samples or seconds: give --fs for samples, or {_SAY_WHICH}"
        )
    return values / fs
