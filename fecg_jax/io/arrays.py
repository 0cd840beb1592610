"""NumPy and MATLAB files. Nothing in them is unpickled."""

import contextlib
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fecg_jax import leads
from fecg_jax.errors import FecgError
from fecg_jax.io import limits, units
from fecg_jax.io.reader import ReadSamples
from fecg_jax.io.table import Column, Table

_RATE = re.compile(r"(fs|sfreq|srate|sr|f?sampl(e|ing)(_?(rate|freq\w*))?)(_?hz)?", re.I)
_NAMES = re.compile(
    r"leads?|labels?|channels?|names|(lead|ch|chan|channel|sig|signal)_?(names?|labels?)", re.I
)
_UNITS = re.compile(r"units?", re.I)
_MOST_PACKING = 1100  # bytes that deflate can pack into one


def read_npy(path: Path) -> Table:
    def mapped() -> np.ndarray:  # anew for each read, so that the pages of a long file are let go
        return np.load(path, mmap_mode="r")

    with _as_refusal(".npy"):
        array = mapped()
    columns = _columns(mapped, "its array", [], [])
    return Table(columns, max(array.shape, default=0))


def read_npz(path: Path) -> Table:
    variables, values = {}, 0
    with _as_refusal(".npz"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise FecgError("it is a spreadsheet or a zip archive: save it as CSV, or unpack it")
        for member in members:
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
                shape, _, dtype = header(file)
                if dtype.hasobject:
                    continue
                room = min(member.file_size, _MOST_PACKING * path.stat().st_size)
                if math.prod(shape) * dtype.itemsize > room:
                    raise FecgError(f"{member.filename} claims the shape {shape}, more than the file holds")
                limits.check_in_memory(values := values + math.prod(shape))
                file.seek(0)
                variables[member.filename.removesuffix(".npy")] = np.lib.format.read_array(file)
    return _table(variables)


def read_mat(path: Path) -> Table:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    with _as_refusal(".mat"):
        variables = dict(_flattened(_hdf5_variables(path) if is_hdf5 else _mat_variables(path)))
    return _table(variables)


@contextlib.contextmanager
def _as_refusal(suffix: str) -> Iterator[None]:
    """The libraries raise errors of many kinds on a damaged file."""
    try:
        yield
    except FecgError:
        raise
    except Exception as error:
        raise FecgError(f"it is damaged, cut short or not a {suffix} file of numbers ({error})") from None


def _mat_variables(path: Path) -> Mapping[str, Any]:
    import scipy.io

    values = sum(math.prod(shape) for _, shape, kind in scipy.io.whosmat(path) if kind != "sparse")
    if values > _MOST_PACKING * path.stat().st_size:
        raise FecgError(f"it claims {values:,} values, more than the file holds")
    limits.check_in_memory(values)
    with warnings.catch_warnings(action="ignore"):
        return scipy.io.loadmat(path, simplify_cells=True)


def _hdf5_variables(path: Path) -> Mapping[str, Any]:
    import h5py

    values = 0

    def load(node: Any) -> Any:
        nonlocal values
        if isinstance(node, h5py.Group):
            stored = [name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink)]
            return {name: load(node[name]) for name in stored if not name.startswith("#")}
        limits.check_in_memory(values := values + node.size)
        if node.nbytes > _MOST_PACKING * path.stat().st_size or node.external or node.is_virtual:
            raise FecgError(f"{node.name} claims the shape {node.shape}, more than the file holds")
        array = np.asarray(node).T
        if node.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
        if array.dtype.hasobject:  # a cell array, of use only as names
            return np.array([str(load(node.file[reference]).flat[0]) for reference in array.flat])
        return array

    with h5py.File(path, "r") as file:
        return load(file)


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    """Every array, those in structs too."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{field}", array) for field, array in _flattened(value))
        elif isinstance(value, np.ndarray | str | int | float | np.number) and not name.startswith("__"):
            yield name, np.asarray(value)


def _table(variables: Mapping[str, np.ndarray]) -> Table:
    """The longest arrays are the signals. Others may give their rate, names and units."""

    def named(pattern: re.Pattern[str], kinds: str) -> list[Any]:
        for name, array in variables.items():
            if pattern.fullmatch(name.rpartition(".")[2]) and array.dtype.kind in kinds:
                return array.ravel()[: limits.MAX_LEADS + 1].tolist()
        return []

    names, given_units = (
        [(text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip() for text in texts]
        for texts in (named(_NAMES, "USO"), named(_UNITS, "USO"))
    )
    if len(rates := set(named(_RATE, "iuf"))) > 1:
        rates = set()
    numeric = {
        name: a for name, a in variables.items() if a.size > 1 and (a.dtype.kind in "iuf" or a.dtype.names)
    }
    rows = max((max(array.shape) for array in numeric.values()), default=0)
    longest = {name: array for name, array in numeric.items() if max(array.shape) == rows}
    matrices = [name for name, array in longest.items() if array.size > rows or array.dtype.names]
    if len(matrices) > 1 and len({leads.kind(name) for name in matrices}) < len(matrices):
        raise FecgError(f"any of {', '.join(matrices)} could be the signals: save the one to use on its own")
    columns = []
    for name, array in longest.items():
        field, count = name.rpartition(".")[2], array.size // rows
        if len(names) == count and (count > 1 or len(longest) == 1):
            headings = names
        elif count == 1:
            headings = [field]
        else:
            says_little = len(matrices) == 1 and leads.kind(field) in ("ecg", "unknown")
            headings = [] if says_little else [f"{field}_{i + 1}" for i in range(count)]
            if names and len(matrices) == 1:
                raise FecgError(f"it names {len(names)} leads, but {name} has {count}")
        columns += _columns(array.view, name, headings, given_units)
    return Table(columns, rows, float(rates.pop()) if rates else None)


def _columns(
    load: Callable[[], np.ndarray], name: str, headings: list[str], given: list[str]
) -> list[Column]:
    """The leads of an array, whose longer axis is time."""
    array = load()
    shape = [size for size in array.shape if size != 1]
    if len(shape) > 2:
        raise FecgError(f"{name} has the shape {array.shape}, and not (samples, leads)")
    if len(shape) == 2 and shape[0] == shape[1]:
        raise FecgError(f"{name} is square, so its orientation is unknown: it needs more samples than leads")
    fields = [field for field in array.dtype.names or () if array.dtype[field].kind in "iuf"]
    if array.dtype.kind not in "iuf" and not (fields and len(shape) == 1):
        raise FecgError(f"{name} holds {array.dtype} values, and not real numbers")
    count = len(fields) or (min(shape) if len(shape) == 2 else 1)
    limits.check_leads(count)

    def samples_of(i: int) -> ReadSamples:
        def read(start: int, stop: int) -> np.ndarray:
            values = np.atleast_2d(np.squeeze(load()[fields[i]] if fields else load()))
            upright = values if len(values) > values.shape[1] else values.T
            return np.array(upright[start:stop, 0 if fields else i], float)

        return read

    pairs = [units.split(heading) for heading in fields or headings or [""] * count]
    given = given if len(given) == count else given * count if len(given) == 1 else [""] * count
    columns = [Column(heading, unit, samples_of(i)) for i, (heading, unit) in enumerate(pairs)]
    return [
        column if column.unit or column.named_time else Column(column.name, unit, column.read)
        for column, unit in zip(columns, given, strict=True)
    ]
