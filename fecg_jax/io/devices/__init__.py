"""The layouts of makers' programs. Every module here has a `DEVICE`, and nothing else need list it."""

import dataclasses
import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from fecg_jax.io import arrays
from fecg_jax.io.reader import Contents
from fecg_jax.io.table import Table
from fecg_jax.io.text import rows

Variables = Mapping[str, np.ndarray]
SKIPPED = "#"  # stands in for a line that a module has read itself, so that errors give true line numbers
PADDING = ' \t,;|"'  # what a spreadsheet may have put around a line


@dataclasses.dataclass(frozen=True)
class Device:
    """The ways to read one maker's files. Each returns None for a file that is not that maker's.

    Attributes:
        text: Takes a text file's first lines, and all of them, which it leaves unread if it returns None.
        variables: Takes the arrays of a MATLAB, NumPy or HDF5 file, by dotted name, and its path.
        columns: Takes a table that no module claimed, from any format, to name its columns or set some aside.
    """

    text: Callable[[list[str], Iterator[str]], Table | Contents | None] = lambda head, lines: None
    variables: Callable[[Variables, Path], Table | Contents | None] = lambda variables, path: None
    columns: Callable[[Table], Table | None] = lambda table: None


@functools.cache
def _devices() -> list[Device]:
    return [
        importlib.import_module(f"{__name__}.{each.name}").DEVICE for each in pkgutil.iter_modules(__path__)
    ]


def read_text(lines: Iterator[str]) -> Table | Contents:
    head, lines = rows.peek(lines)
    found = next(filter(None, (device.text(head, lines) for device in _devices())), None)
    return found or recognised(rows.read_table(lines))


def read_variables(variables: Variables, path: Path) -> Table | Contents:
    found = next(filter(None, (device.variables(variables, path) for device in _devices())), None)
    return found or recognised(arrays.table(variables))


def recognised(table: Table) -> Table:
    return next(filter(None, (device.columns(table) for device in _devices())), table)
