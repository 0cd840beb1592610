"""Opens a file that is neither EDF nor WFDB, by its content before its name."""

import zipfile
from pathlib import Path

from fecg_jax.errors import FecgError
from fecg_jax.io import arrays, devices, excel, foreign, hdf5, libraries, parquet, sidecars, table, wav
from fecg_jax.io.reader import Contents
from fecg_jax.io.text import decoding, rows

_FORMATS = "EDF, BDF, WFDB, a text table, Excel, Parquet, HDF5, WAV, .npy, .npz or .mat"
_HDF5 = b"\x89HDF\r\n"


def contents(path: Path, start: bytes, fs: float | None) -> Contents:
    """`start` is the file's first bytes."""
    found = _opened(path, start)
    return found if isinstance(found, Contents) else table.contents(sidecars.completed(found, path), fs)


def _opened(path: Path, start: bytes) -> table.Table | Contents:
    suffix = path.suffix.lower()
    if start.startswith(b"\x93NUMPY"):
        return devices.recognised(arrays.read_npy(path))
    if start.startswith(b"PK\x03\x04"):
        with libraries.refusing_damage("an Excel or .npz file"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return devices.read_text(excel.lines(path))
        if any(member.endswith(".npy") for member in members):
            return devices.read_variables(arrays.npz_variables(path), path)
    elif start.startswith(b"PAR1"):
        return devices.recognised(parquet.read_table(path))
    elif start.startswith((b"RIFF", b"RIFX", b"RF64")) and start[8:12] == b"WAVE":
        return wav.open_wav(path)
    elif start.startswith((_HDF5, b"MATLAB 7.3")) or start[512:].startswith(_HDF5):
        what = "a .mat file" if start.startswith(b"MATLAB") else "an HDF5 file"
        return devices.read_variables(hdf5.variables(path, what), path)
    elif not start.startswith(b"MATLAB ") and (decoding.is_text(start) or start.startswith(decoding.GZIP)):
        if start.startswith(decoding.GZIP):
            foreign.refuse_binary(start, path)
        head, lines = rows.peek(decoding.lines(path))
        foreign.refuse_text(head)
        return devices.read_text(lines)
    elif (start.startswith(b"MATLAB ") and suffix != ".set") or suffix == ".mat":
        return devices.read_variables(arrays.mat_variables(path), path)
    foreign.refuse_binary(start, path)
    if suffix == ".dat":
        raise FecgError(f"a WFDB signal file needs its header, {path.stem}.hea, beside it")
    raise FecgError(f"it is not a recording in a known format: {_FORMATS}")
