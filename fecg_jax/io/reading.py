"""Opens a recording from a file, or from another library's object."""

import contextlib
import numbers
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.io import edf, limits, wfdb_record
from fecg_jax.io.reader import Contents, Reader
from fecg_jax.io.text import decoding
from fecg_jax.recording import Recording

_LIBRARY_CLASSES = {
    "pandas": ("DataFrame", "Series"),
    "mne": ("BaseRaw",),
    "wfdb": ("Record", "MultiRecord", "RecordData"),
}
_OTHER_SIGNATURES = (b"\x93NUMPY", b"PK\x03\x04", b"PAR1", b"\x89HDF")


def read(path: str | os.PathLike[str] | Any, fs: float | None = None) -> Recording:
    """Reads a recording from EDF, BDF, WFDB, a text table, Excel, Parquet, HDF5, WAV, .npy, .npz or .mat.

    The format is recognised from the file's content. Values are converted to µV, gaps in time become NaN,
    and channels that are not ECG are left out. Each repair or assumption is reported in a warning.

    Args:
        path: The file. For a WFDB record, give its name or any of its files. A pandas DataFrame or Series,
            an MNE Raw or a wfdb Record may be given instead.
        fs: The sampling rate in Hz, if the file does not give it. The rate is never guessed.

    Returns:
        A `Recording` with (samples, leads) signals in µV. Its `select` can also name a channel that was
        left out.

    Raises:
        FecgError: If the file cannot be read without guessing, or `fs` contradicts it.

    Example:
        >>> import pandas as pd
        >>> import fecg_jax
        >>> table = pd.DataFrame({"time_ms": [0, 2, 4], "Abdomen (mV)": [0.25, -0.5, 0.125]})
        >>> recording = fecg_jax.read(table)
        >>> recording.fs, recording.leads, recording.signals[:, 0].tolist()
        (500.0, ('Abdomen',), [250.0, -500.0, 125.0])
    """
    is_path = isinstance(path, str | os.PathLike)
    name = path if is_path else f"the {type(path).__name__}"
    if not is_path and not identify_library(path):
        raise FecgError(
            f"read takes a path, a pandas DataFrame, an MNE Raw or a wfdb Record, not {type(path).__name__}: "
            "for an array, use fecg_jax.Recording(signals, fs)"
        )
    with naming_file_in_errors(name):
        reader = open_reader(path, fs)
        for note in reader.notes:
            warnings.warn(f"{name}: {note}", stacklevel=2)
        recording = reader.read()
    if reader.spare or reader.renamed:
        recording = _RecordingWithReader(recording.signals, recording.fs, recording.leads)
        object.__setattr__(recording, "_reader", reader)
    return recording


class _RecordingWithReader(Recording):
    """A Recording whose `select` also accepts the channels that were left out, and former lead names."""

    _reader: Reader | None = None  # `dataclasses.replace` does not copy it.

    def select(self, leads: Sequence[str]) -> Recording:
        if not self._reader:
            return super().select(leads)
        leads = [self._reader.renamed.get(name, name) for name in leads]
        if not (wanted := [channel.name for channel in self._reader.spare if channel.name in leads]):
            return super().select(leads)
        more = self._reader.select(wanted).read()
        return Recording(np.c_[self.signals, more.signals], self.fs, self.leads + more.leads).select(leads)

    def __reduce__(self) -> tuple[Any, ...]:
        return Recording, (self.signals, self.fs, self.leads)

    def __repr__(self) -> str:
        return repr(Recording(self.signals, self.fs, self.leads))


def as_recording(source: Recording | Any, caller: str) -> Recording:
    """Converts another library's recording, and returns a `Recording` as it is. Errors name `caller`."""
    refuse_record(source)
    if identify_library(source):
        return read(source)
    if not isinstance(source, Recording):
        raise FecgError(f"{caller} takes a Recording: use fecg_jax.read(path) or Recording(signals, fs)")
    return source


def refuse_record(source: object) -> None:
    """Raises for a `fecg_jax.data.Record`, whose class this layer cannot import."""
    if isinstance(getattr(source, "recording", None), Recording):
        raise FecgError("a Record holds a recording and its reference beats: pass record.recording")


def identify_library(source: object) -> str | None:
    """The library that `source` is a recording of: "pandas", "mne", "wfdb" or None.

    Classes are compared by name. Importing the libraries is slow, and one that is in `sys.modules` may
    still be half imported by another thread.
    """
    for base in type(source).__mro__:
        library = base.__module__.partition(".")[0]
        if base.__name__ in _LIBRARY_CLASSES.get(library, ()):
            return library
    return None


@contextlib.contextmanager
def naming_file_in_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name at the start of the message of any error in reading it."""
    try:
        yield
    except (FecgError, OSError) as error:
        # An OSError's own message names its file, which is only needed if that is another one.
        if isinstance(error, OSError) and str(error.filename) == os.fspath(path):
            raise FecgError(f"{path}: {error.strerror}") from None
        raise FecgError(f"{path}: {error}") from None


def open_reader(source: str | os.PathLike[str] | Any, fs: float | None = None) -> Reader:
    """Opens a recording as `read` does, but leaves its samples in the file."""
    if fs is not None:
        if not isinstance(fs, numbers.Real):
            raise FecgError(f"the sampling rate must be a number of Hz, not {fs!r}")
        limits.check_rate(fs := float(fs))
    with np.errstate(all="ignore"):  # A table's columns may hold infinities and huge values.
        if library := identify_library(source):
            from fecg_jax.io import objects

            reader = Reader.from_contents(objects.open_object(source, library, fs))
        else:
            path = Path(source).expanduser()
            reader = Reader.from_contents(_open_file(path, fs), path)
    if fs is not None and abs(fs / reader.fs - 1) > 1e-3:
        raise FecgError(f"its own sampling rate is {reader.fs:g} Hz, not {fs:g}: leave out --fs (fs=)")
    return reader


def _open_file(path: Path, fs: float | None) -> Contents:
    if header := find_wfdb_header(path):
        return wfdb_record.open_record(header, fs)
    if not (start := first_bytes(path)):
        raise FecgError("the file is empty")
    if edf.has_signature(start) or path.suffix.lower() in (".edf", ".bdf"):
        return edf.open_edf(path)
    from fecg_jax.io import formats  # Imported late, so that EDF and WFDB files open sooner.

    return formats.open_file(path, start, fs)


def find_wfdb_header(path: Path) -> Path | None:
    """The header of the WFDB record that `path` names or belongs to, if there is one."""
    if not path.is_file():
        header = wfdb_record.find_header(path) if path.name else None
        return header if header and header.stem == path.name else None
    if path.suffix.lower() == ".hea":
        return path
    start, header = first_bytes(path), wfdb_record.find_header(path)
    if edf.has_signature(start) or start.startswith(_OTHER_SIGNATURES):
        return None
    if header and wfdb_record.lists_signal_file(header, path):
        return header
    if decoding.is_text(start) or path.suffix.lower() in (".mat", ".edf", ".bdf", ".gz", ".wav"):
        return None
    # What remains is an annotation file, or a signal file with another name than its record's.
    headers = [] if header else sorted(path.parent.glob("*.hea"))
    return next((other for other in headers if wfdb_record.lists_signal_file(other, path)), header)


def first_bytes(path: Path) -> bytes:
    """Enough of a file's start to recognise its format."""
    if not path.is_file():
        reason = "it is a folder: name the files in it" if path.is_dir() else "it is not a regular file"
        raise FecgError(reason if path.exists() else "no such file")
    with path.open("rb") as file:
        return file.read(4096)
