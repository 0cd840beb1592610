"""Reads WFDB header files. Dates and comments, which may name a patient, are skipped.

We do not use `wfdb.rdheader`, which reads a missing rate as 250 Hz, and in version 4 also µV as V and 5e2 Hz
as 5 Hz (tests/io/test_wfdb_library.py).
"""

import dataclasses
import itertools
import re
from pathlib import Path

from fecg_jax.errors import FecgError
from fecg_jax.io import limits
from fecg_jax.io.text import decoding

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_RECORD = re.compile(rf"\S+?(?:/(\d+))?\s+(\d+)(?:\s+({_NUMBER})(?:[/(]\S*)?(?:\s+(\d+)(?:\s.*)?)?)?")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(\S*))?")
_MAX_LINES = 1_000_000
DEFAULT_GAIN = 200.0  # of an uncalibrated signal


@dataclasses.dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int  # samples
    skew: int  # frames
    offset: int  # bytes
    gain: float  # digital steps per unit
    baseline: float
    unit: str
    initial: int  # the first digital value
    name: str


@dataclasses.dataclass(frozen=True)
class Header:
    fs: float | None  # frames per second
    frames: int  # 0 if not stated
    signals: list[Signal]
    segments: list[tuple[str, int]]  # name and frames


def read_header(path: Path) -> Header:
    lines = [line.strip() for line in itertools.islice(decoding.read_lines(path), _MAX_LINES)]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines or not (record := _RECORD.fullmatch(lines[0])):
        raise FecgError(f"{path.name} does not start with a WFDB record line: name, signals, rate, length")
    segments, signals, frames = (int(record[group] or 0) for group in (1, 2, 4))
    limits.check_leads(signals)
    fs = float(record[3] or 0) or None
    if len(lines) <= (segments or signals):
        raise FecgError(f"{path.name} promises {segments or signals} lines after its first, but has fewer")
    try:
        if segments:
            pairs = (line.split()[:2] for line in lines[1 : 1 + segments])
            return Header(fs, frames, [], [(name, abs(int(length))) for name, length in pairs])
        return Header(fs, frames, [_parse_signal(line) for line in lines[1 : 1 + signals]], [])
    except (ValueError, IndexError) as error:
        raise FecgError(f"{path.name} has a malformed signal or segment line: {error}") from None


def _parse_signal(line: str) -> Signal:
    file, storage, *rest = line.split(maxsplit=8)
    layout, calibration = _FORMAT.fullmatch(storage), _GAIN.fullmatch(rest[0] if rest else "0")
    if not layout or not calibration:
        raise ValueError(repr(" ".join([storage, *rest[:1]])))
    numbers = []  # resolution, zero, first value, checksum and block size: as many as are there
    for field in rest[1:6]:
        if not re.fullmatch(r"[+-]?\d+", field):
            break
        numbers.append(int(field))
    zero = numbers[1] if len(numbers) > 1 else 0
    return Signal(
        file=file,
        format=int(layout[1]),
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=float(calibration[1]) or DEFAULT_GAIN,
        baseline=float(calibration[2] or zero),
        unit=calibration[3] or "mV",
        initial=numbers[2] if len(numbers) > 2 else zero,
        name=" ".join(rest[1 + len(numbers) :]),
    )
