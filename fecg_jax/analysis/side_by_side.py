"""Analyses many inputs in order, and the short ones several at a time."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from fecg_jax.analysis.findings import Analysis, analyse
from fecg_jax.detectors import registry
from fecg_jax.dsp import cores
from fecg_jax.io import reading
from fecg_jax.io.reader import Reader

_Result = TypeVar("_Result")
_Opened = tuple[Path | None, Reader | Exception]
Outcome = tuple[Analysis, tuple[Path, ...]] | Exception
_SHORT_S = 600.0  # A longer recording fills the cores by itself.


def analysed(
    paths: Iterable[Path | None], detector: str | None, leads: Sequence[str] | None, fs: float | None
) -> Iterator[Outcome]:
    """Each input's analysis and the files that it was read from, or its error. None is the demo."""
    # A user's detector may not bear running twice at once.
    is_ours = detector is None or detector in registry.DETECTORS

    def shares(opened: _Opened) -> bool:
        return is_ours and (isinstance(opened[1], Exception) or opened[1].duration_s <= _SHORT_S)

    for together, group in itertools.groupby((_opened(path, fs) for path in paths), shares):
        tasks = (functools.partial(_finished, *opened, detector, leads) for opened in group)
        yield from cores.in_order(tasks) if together else (task() for task in tasks)


def _opened(path: Path | None, fs: float | None) -> _Opened:
    return path, _attempt(path, lambda: reading.open_reader(path, fs) if path else _demo())


def _finished(
    path: Path | None, reader: Reader | Exception, detector: str | None, leads: Sequence[str] | None
) -> Outcome:
    if isinstance(reader, Exception):
        return reader
    name = path.name if path else "demo"
    return _attempt(path, lambda: (analyse(reader, name, detector, leads, path is None), reader.files))


def _attempt(path: Path | None, work: Callable[[], _Result]) -> _Result | Exception:
    try:
        with reading.naming(path or "demo"):
            return work()
    except Exception as error:
        return error


def _demo() -> Reader:
    from fecg_jax.simulation import simulator

    return Reader.in_memory(simulator.simulate(7, 180.0, case="rate_change").recording)
