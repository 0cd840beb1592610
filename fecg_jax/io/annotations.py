"""Reads and writes WFDB annotations. Each 16-bit word has a 6-bit code and a 10-bit interval in samples."""

import re
import struct

import numpy as np

from fecg_jax.errors import FecgError

_NORMAL, _NOTE, _SKIP, _AUX = 1, 22, 59, 63
_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
BEAT_SYMBOLS = frozenset("NLRaVFJASEj/QB?enfr")  # of those codes
OTHER_SYMBOLS = frozenset('~|sT*D"=p^t+u![]@x()')
_RESOLUTION = re.compile(rb"## time resolution: *(\d+\.?\d*)")


def decode(raw: bytes) -> tuple[np.ndarray, float | None]:
    """The (beats,) sample numbers of a file's beat labels, and their rate in Hz if the file states it.

    `wfdb.rdann` does not notice that a file is truncated, and in version 4 some notes make it loop for ever
    (tests/io/test_wfdb_library.py).
    """
    words = np.frombuffer(raw, "<u2", len(raw) // 2).tolist()
    beats, fs, sample, at = [], None, 0, 0
    while at < len(words) and words[at]:
        code, value = divmod(words[at], 1024)
        end = at + 1 + {_SKIP: 2, _AUX: (value + 1) // 2}.get(code, 0)
        payload = raw[2 * at + 2 : 2 * end]
        if code == _SKIP:  # A long interval follows in two words, the high one first.
            sample += int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        elif code < _SKIP:
            sample += value
            if code in _BEAT_CODES:
                beats.append(sample)
        elif code == _AUX and (stated := _RESOLUTION.match(payload[:value])):
            fs = fs or float(stated[1]) or None
        at = end
    if at >= len(words) or any(words[at:]):
        raise FecgError("it is neither plain text nor WFDB annotations, or it is cut short")
    return np.array(beats, np.int64), fs


def encode(samples: np.ndarray, fs: float) -> bytes:
    """The bytes of a file that has a normal beat at each of (beats,) ascending sample numbers.

    Version 4 of `wfdb` cannot write a file with no beats (tests/io/test_wfdb_library.py), and importing it
    would slow down every analysis.
    """
    note = f"## time resolution: {fs:.12g}".encode()
    raw = bytearray(struct.pack("<2H", _NOTE << 10, _AUX << 10 | len(note)) + note + b"\0" * (len(note) % 2))
    for interval in np.diff(samples, prepend=0).tolist():
        while interval > 1023:
            skipped = min(interval, 2**31 - 1)
            raw += struct.pack("<3H", _SKIP << 10, skipped >> 16, skipped & 0xFFFF)
            interval -= skipped
        raw += struct.pack("<H", _NORMAL << 10 | interval)
    return bytes(raw) + b"\0\0"


def to_seconds(samples: np.ndarray, fs: float | None) -> np.ndarray:
    """Converts sample numbers to seconds. `fs` may only be None if there are none."""
    if len(samples) and not fs:
        raise FecgError("it holds sample numbers, but not their rate: give it with --fs (fs= in Python)")
    return samples / (fs or 1.0)
