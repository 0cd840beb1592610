"""Analyses rows from standard input. Each beat is printed as it settles, and the files come at the end."""

import contextlib
import dataclasses
import io
import os
import signal
import sys
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fecg_jax import detectors
from fecg_jax.analysis import batch, outputs
from fecg_jax.analysis.findings import NOTICE, analyse
from fecg_jax.detectors.stream import Stream, joined
from fecg_jax.errors import FecgError
from fecg_jax.io import reading
from fecg_jax.io.reader import Reader
from fecg_jax.io.text.arriving import Arriving
from fecg_jax.recording import Beats, Recording

_NAME = "stdin"
_LONGEST_LINE = 2**16


def run(out: Path, detector: str | None, leads: Sequence[str] | None, fs: float, extract: str | None) -> None:
    """Standard output gets the beats alone, as CSV. Everything else goes to standard error."""
    batch.check_folder(out)
    # The samples wait on disk for the report, so that memory stays flat.
    with tempfile.TemporaryFile(dir=out) as spool, _until_interrupted() as lines, reading.naming(_NAME):
        rows = Arriving(lines, fs, leads)
        detector = detector or detectors.default(rows.leads)
        stream = Stream(fs, rows.leads, detector=detector)
        for note in rows.notes:
            print(batch.printable(f"Note: {note}"), file=sys.stderr)
        parts: list[Beats] = []
        is_read = _say("time_s,confidence")
        for chunk in rows:
            spool.write(chunk.tobytes())
            settled = stream.push(chunk)
            if any(
                len(each) or len(each.maternal) or len(each.lost)
                for each in (settled, settled.twin)
                if each is not None
            ):
                if settled.twin is not None and all(part.twin is None for part in parts[-1:]):
                    print("Note: there is a twin, whose beats will be in the files", file=sys.stderr)
                parts.append(settled)
                is_read = _tell(settled)
            if not is_read:
                break
        parts.append(stream.close())
        _tell(parts[-1])
        spool.flush()
        signals = np.memmap(spool, np.float32, "r").reshape(-1, len(rows.leads))
        reader = dataclasses.replace(Reader.in_memory(Recording(signals, fs, rows.leads)), notes=rows.notes)
        analysis = analyse(reader, _NAME, detector, beats=joined(parts))
        # No two streams are the same input, so none replaces another's results.
        folder = outputs.Folder(out, [], extract)
        output = folder.write(analysis, _NAME, uuid.uuid4().hex)
        print(batch.described(analysis, folder, output), NOTICE, sep="\n", file=sys.stderr)


def _tell(beats: Beats) -> bool:
    for (start_s, end_s), reason in zip(beats.lost, beats.reasons, strict=True):
        print(f"No fetal signal from {start_s:.1f} to {end_s:.1f} s: {reason}", file=sys.stderr)
    return all(_say(f"{t:.3f},{sure:.2f}") for t, sure in zip(beats.times, beats.confidence, strict=True))


def _say(line: str) -> bool:
    """Prints at once, and returns whether anyone still reads."""
    try:
        print(line, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or exiting would fail on it too.
        return False
    return True


@contextlib.contextmanager
def _until_interrupted() -> Iterator[Iterator[str]]:
    """Standard input's lines. Ctrl-C ends them as the pipe's end would, and a second stops the program."""
    waiting = interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        again, interrupted = interrupted, True
        if waiting or again:
            raise KeyboardInterrupt

    def lines() -> Iterator[str]:
        nonlocal waiting
        text = io.TextIOWrapper(sys.stdin.buffer, "utf-8-sig", "replace")
        with contextlib.suppress(KeyboardInterrupt):
            while not interrupted:
                waiting = True
                line = text.readline(_LONGEST_LINE)
                waiting = False
                if not line.endswith("\n"):  # The last line may have been cut.
                    if len(line) < _LONGEST_LINE:
                        break
                    raise FecgError(f"it has a line of over {_LONGEST_LINE} characters, so it is no table")
                yield line
        waiting = False

    usual = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield lines()
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
