"""Tells a file's format, by its content before its name, and opens it."""

import contextlib
import numbers
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

from fecg_jax.errors import FecgError
from fecg_jax.io import arrays, edf, limits, table, text, wfdb_record
from fecg_jax.io.reader import Contents, Reader
from fecg_jax.recording import Recording

_FORMATS = "EDF, BDF, WFDB, a text table, .npy, .npz or .mat"


def read(path: str | os.PathLike[str], fs: float | None = None) -> Recording:
    """Reads a recording from EDF, BDF, WFDB, a text table, .npy, .npz or .mat.

    Whatever had to be repaired, assumed or left out is told in a warning.

    Args:
        path: The file. For a WFDB record, any of its files, or its name.
        fs: The sampling rate in Hz, for a file that does not give it. It is never guessed.

    Raises:
        FecgError: If the file cannot be read without guessing. The message names the cause.
    """
    with naming(path):
        reader = open_reader(path, fs)
        for note in reader.notes:
            warnings.warn(f"{path}: {note}", stacklevel=2)
        return reader.read()


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name before the cause of a failure to read it."""
    try:
        yield
    except (FecgError, OSError) as error:
        # The system's message names the file that it is about, which may be another one.
        if isinstance(error, OSError) and str(error.filename) == os.fspath(path):
            raise FecgError(f"{path}: {error.strerror}") from None
        raise FecgError(f"{path}: {error}") from None


def open_reader(path: str | os.PathLike[str], fs: float | None = None) -> Reader:
    """Opens a recording as `read` does, but leaves its samples in the file."""
    if fs is not None:
        if not isinstance(fs, numbers.Real):
            raise FecgError(f"the sampling rate must be a number of Hz, not {fs!r}")
        limits.check_rate(fs := float(fs))
    path = Path(path).expanduser()
    reader = Reader.of(_contents(path, fs), path)
    if fs is not None and abs(fs / reader.fs - 1) > 1e-3:
        raise FecgError(f"the file's own sampling rate is {reader.fs:g} Hz, not {fs:g}: leave out --fs (fs=)")
    return reader


def _contents(path: Path, fs: float | None) -> Contents:
    if header := wfdb_header_of(path):
        return wfdb_record.open_record(header, fs)
    start, suffix = first_bytes(path), path.suffix.lower()
    if not start:
        raise FecgError("the file is empty")
    if edf.recognises(start) or suffix in (".edf", ".bdf"):
        return edf.open_edf(path)
    if start.startswith(b"\x93NUMPY"):
        return table.contents(arrays.read_npy(path), fs)
    if start.startswith(b"PK\x03\x04"):
        return table.contents(arrays.read_npz(path), fs)
    if text.is_text(start) and not start.startswith(b"MATLAB "):
        return table.contents(text.read_table(path), fs)
    if start.startswith(b"MATLAB ") or suffix == ".mat":
        return table.contents(arrays.read_mat(path), fs)
    if start.startswith(b"\x1f\x8b"):
        raise FecgError("it is compressed: unpack it first")
    if suffix == ".dat":
        raise FecgError(f"a WFDB signal file needs its header, {path.stem}.hea, beside it")
    raise FecgError(f"it is not a recording in a known format: {_FORMATS}")


def wfdb_header_of(path: Path) -> Path | None:
    """The header of the WFDB record that `path` stands for, if it stands for one."""
    if not path.is_file():
        header = wfdb_record.header_of(path) if path.name else None
        return header if header and header.stem == path.name else None
    if path.suffix.lower() == ".hea":
        return path
    start, header = first_bytes(path), wfdb_record.header_of(path)
    if edf.recognises(start) or start.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return None
    if header and wfdb_record.lists(header, path):
        return header
    if text.is_text(start) or path.suffix.lower() in (".mat", ".edf", ".bdf", ".gz"):
        return None
    # An annotation file, or a signal file with another name than its record's.
    return header or next((h for h in sorted(path.parent.glob("*.hea")) if wfdb_record.lists(h, path)), None)


def first_bytes(path: Path) -> bytes:
    if not path.is_file():
        reason = "it is a folder: name the files in it" if path.is_dir() else "it is not a regular file"
        raise FecgError(reason if path.exists() else "no such file")
    with path.open("rb") as file:
        return file.read(4096)
