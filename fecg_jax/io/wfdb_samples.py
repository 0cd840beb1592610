"""Checks the size of a WFDB signal file against its header, and decodes any stretch of it with `wfdb`.

We apply skew and format 8's running sum, since `wfdb` 4 gets them wrong (tests/io/test_wfdb_library.py).
"""

import contextlib
import math
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.io.wfdb_header import Signal

# The bytes that the first 1, 2, ... samples of a group take up. A file may end within a group.
_GROUP_BYTES = {8: [1], 16: [2], 24: [3], 32: [4], 61: [2], 80: [1], 160: [2]}
_GROUP_BYTES |= {212: [2, 3], 310: [2, 4, 4], 311: [2, 3, 4]}
_FLAC = (508, 516, 524)
_FIRST_DIFFERENCES = 8


def _bytes_for(samples: int, ends: list[int]) -> int:
    groups, rest = divmod(samples, len(ends))
    return groups * ends[-1] + (0, *ends)[rest]


def _samples_in(size: int, ends: list[int]) -> int:
    groups, rest = divmod(size, ends[-1])
    return groups * len(ends) + sum(end <= rest for end in ends)


def _decode(record: str, first: int, last: int, index: int) -> np.ndarray:
    """Every sample of one signal in frames `first` to `last`."""
    import wfdb  # It loads pandas, so it is only imported when needed.

    # Before version 6, `read_record` is missing or has other arguments.
    if int(wfdb.__version__.partition(".")[0]) < 6:
        return wfdb.rdrecord(record, first, last, [index], smooth_frames=False).e_p_signal[0]
    data = wfdb.read_record(record, layout="expanded", start=first, stop=last, channels=[index])
    return data.signals.values[0]


class SignalFile:
    """A WFDB signal file. It is a series of frames, each of which has one or more samples of every signal."""

    def __init__(self, path: Path, signals: list[Signal], promised_frames: int):
        self.path, self.signals = path, signals
        self.format, self.offset = signals[0].format, signals[0].offset
        self._sums: dict[int, np.ndarray] = {}
        self.per_frame = sum(signal.per_frame for signal in signals)
        if self.format not in (*_GROUP_BYTES, *_FLAC) or any(s.format != self.format for s in signals):
            raise FecgError(f"the header gives {path.name} the unknown or mixed sample format {self.format}")
        if not path.is_file():
            raise FecgError(f"its signal file {path.name} is missing from {path.parent}")
        if self.format in _FLAC:
            self.frames, sizes = self._count_flac_frames(), ""
        else:
            ends, size = _GROUP_BYTES[self.format], path.stat().st_size
            self.frames = _samples_in(max(size - self.offset, 0), ends) // self.per_frame
            expected = self.offset + _bytes_for(promised_frames * self.per_frame, ends)
            sizes = f" (expected {expected} bytes, found {size})"
        if self.frames < promised_frames:
            raise FecgError(
                f"{path.name} is cut short: the header promises {promised_frames} samples a signal, "
                f"but it holds {self.frames}{sizes}"
            )

    def read(self, index: int, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of one of the file's signals, in its physical unit."""
        signal, values = self.signals[index], np.full(stop - start, np.nan)
        start, stop = (end + signal.skew * signal.per_frame for end in (start, stop))
        first, last = start // signal.per_frame, min(math.ceil(stop / signal.per_frame), self.frames)
        if first < last:
            if self.format == _FIRST_DIFFERENCES:  # These can only be summed from the file's start.
                if index not in self._sums:
                    sums = self._read_digital(index, 0, self.frames).astype(np.int32)
                    self._sums[index] = signal.initial + sums
                digital = self._sums[index][start:stop]
            else:
                digital = self._read_digital(index, first, last)[start % signal.per_frame :][: stop - start]
            values[: len(digital)] = (digital - signal.baseline) / signal.gain
        return values

    def _read_digital(self, index: int, first: int, last: int) -> np.ndarray:
        """The stored values of one signal in frames `first` to `last`, NaN where missing."""
        counts = [signal.per_frame for signal in self.signals]
        if self.format not in _FLAC:
            # `wfdb` parses the header at every call, so the signals to either side are described as one.
            before, after = sum(counts[:index]), sum(counts[index + 1 :])
            counts, index = [count for count in (before, counts[index], after) if count], min(index, 1)
        header = [f"x {len(counts)} 1 {last}", *(f"x.dat {self.format}x{n}+{self.offset} 1" for n in counts)]
        # `wfdb` opens files through fsspec, which takes "s3://a" for a bucket and "a::b" for a chain of file
        # systems. So we never give it a user's path, only plain names in a temporary folder.
        with tempfile.TemporaryDirectory(prefix="fecg_jax_") as folder:
            if "::" in (record := os.path.abspath(os.path.join(folder, "x"))):
                raise FecgError(f"wfdb cannot work in {folder}: set TMPDIR to a path with no '::' in it")
            _link_or_copy(self.path.absolute(), f"{record}.dat")
            Path(f"{record}.hea").write_text("\n".join(header))
            try:
                return _decode(record, first, last, index)
            except (ValueError, RuntimeError) as error:  # soundfile raises the second.
                problem = f"{self.path.name} does not hold the samples that its header promises: {error}"
                raise FecgError(problem.replace(f"{record}.dat", self.path.name)) from None

    def _count_flac_frames(self) -> int:
        import soundfile

        try:
            info = soundfile.info(self.path)
        except soundfile.SoundFileError:
            raise FecgError(f"{self.path.name} is not the FLAC file that the header promises") from None
        if info.channels != len(self.signals):
            raise FecgError(f"{self.path.name} has {info.channels} signals, not {len(self.signals)}")
        return (info.frames - self.offset) // self.signals[0].per_frame


def _link_or_copy(source: Path, target: str) -> None:
    """Windows may forbid a symbolic link, and a hard link cannot cross drives."""
    for link in (os.symlink, os.link):
        with contextlib.suppress(OSError):
            link(source, target)
            return
    shutil.copyfile(source, target)
