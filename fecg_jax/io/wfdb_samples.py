"""The sample formats of WFDB signal files. A packed file may end in the middle of a group of bytes."""

import dataclasses
import functools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.io import binary
from fecg_jax.io.reader import ReadSamples
from fecg_jax.io.wfdb_header import Signal


def _unpack_212(raw: np.ndarray) -> np.ndarray:
    a, both, b = raw.reshape(-1, 3).astype(np.int32).T
    return binary.signed(np.c_[a | (both & 15) << 8, b | both >> 4 << 8].ravel(), 12)


def _unpack_310(raw: np.ndarray) -> np.ndarray:
    a, b = raw.view("<u2").reshape(-1, 2).T
    return binary.signed(np.c_[a >> 1 & 1023, b >> 1 & 1023, a >> 11 | b >> 11 << 5].ravel(), 10)


def _unpack_311(raw: np.ndarray) -> np.ndarray:
    return binary.signed((raw.view("<u4")[:, None] >> [0, 10, 20] & 1023).ravel(), 10)


@dataclasses.dataclass(frozen=True)
class _Format:
    bits: int  # the lowest value of this many bits marks a missing sample
    ends: tuple[int, ...]  # bytes that the first 1, 2, ... samples of a group take up
    unpack: Callable[[np.ndarray], np.ndarray]

    def bytes_for(self, samples: int) -> int:
        groups, rest = divmod(samples, len(self.ends))
        return groups * self.ends[-1] + (0, *self.ends)[rest]

    def samples_in(self, size: int) -> int:
        groups, rest = divmod(size, self.ends[-1])
        return groups * len(self.ends) + sum(end <= rest for end in self.ends)


_FORMATS = {
    8: _Format(32, (1,), lambda raw: raw.view("i1")),  # differences, so no value marks a missing one
    16: _Format(16, (2,), lambda raw: raw.view("<i2")),
    24: _Format(24, (3,), binary.int24),
    32: _Format(32, (4,), lambda raw: raw.view("<i4")),
    61: _Format(16, (2,), lambda raw: raw.view(">i2")),
    80: _Format(8, (1,), lambda raw: raw.astype(np.int32) - 128),
    160: _Format(16, (2,), lambda raw: raw.view("<u2").astype(np.int32) - 32768),
    212: _Format(12, (2, 3), _unpack_212),
    310: _Format(10, (2, 4, 4), _unpack_310),
    311: _Format(10, (2, 3, 4), _unpack_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class SignalFile:
    """A file of frames, each with `per_frame` samples of each of its signals."""

    def __init__(self, path: Path, signals: list[Signal], promised_frames: int):
        self.path, self.signals = path, signals
        self.format, self.offset = signals[0].format, signals[0].offset
        self.per_frame = sum(signal.per_frame for signal in signals)
        if self.format not in _FORMATS | _FLAC_BITS or any(s.format != self.format for s in signals):
            raise FecgError(f"the header gives {path.name} the unknown or mixed sample format {self.format}")
        if not path.is_file():
            raise FecgError(f"its signal file {path.name} is missing from {path.parent}")
        if self.format in _FLAC_BITS:
            self.bits, self.frames = _FLAC_BITS[self.format], self._flac_frames()
            sizes = ""
        else:
            packing, size = _FORMATS[self.format], path.stat().st_size
            self.bits = packing.bits
            self.frames = packing.samples_in(max(size - self.offset, 0)) // self.per_frame
            expected = self.offset + packing.bytes_for(promised_frames * self.per_frame)
            sizes = f" (expected {expected} bytes, found {size})"
        if self.frames < promised_frames:
            raise FecgError(
                f"{path.name} is cut short: the header promises {promised_frames} samples a signal, "
                f"but it holds {self.frames}{sizes}"
            )

    def samples_of(self, index: int) -> ReadSamples:
        """Reads one of the file's signals in its physical unit."""
        signal = self.signals[index]

        @functools.cache
        def summed() -> np.ndarray:
            return signal.initial + np.cumsum(self._digital(index, 0, self.frames), dtype=np.int32)

        def read(start: int, stop: int) -> np.ndarray:
            values = np.full(stop - start, np.nan)
            start, stop = (end + signal.skew * signal.per_frame for end in (start, stop))
            first, last = start // signal.per_frame, min(math.ceil(stop / signal.per_frame), self.frames)
            if first < last:
                skipped = first * signal.per_frame
                digital = summed()[skipped:] if self.format == 8 else self._digital(index, first, last)
                digital = digital[start - skipped : stop - skipped]
                missing = digital == -(1 << (self.bits - 1))
                values[: len(digital)] = np.where(missing, np.nan, (digital - signal.baseline) / signal.gain)
            return values

        return read

    def _digital(self, index: int, first: int, last: int) -> np.ndarray:
        """The stored values of one signal in frames `first` to `last`."""
        count = self.signals[index].per_frame
        if self.format in _FLAC_BITS:
            import soundfile

            start, stop = self.offset + first * count, self.offset + last * count
            frames, _ = soundfile.read(self.path, start=start, stop=stop, dtype="int32", always_2d=True)
            return frames[:, index] >> (32 - self.bits)
        packing = _FORMATS[self.format]
        start, stop = first * self.per_frame, last * self.per_frame
        aligned = start - start % len(packing.ends)
        size = packing.bytes_for(stop - aligned)
        raw = binary.mapped(self.path, self.offset + packing.bytes_for(aligned), size)
        values = packing.unpack(np.pad(raw, (0, -size % packing.ends[-1])))[start - aligned : stop - aligned]
        column = sum(signal.per_frame for signal in self.signals[:index])
        return values.reshape(-1, self.per_frame)[:, column : column + count].ravel()

    def _flac_frames(self) -> int:
        import soundfile

        try:
            info = soundfile.info(self.path)
        except soundfile.SoundFileError:
            raise FecgError(f"{self.path.name} is not the FLAC file that the header promises") from None
        if info.channels != len(self.signals):
            raise FecgError(f"{self.path.name} has {info.channels} signals, not {len(self.signals)}")
        return (info.frames - self.offset) // self.signals[0].per_frame
