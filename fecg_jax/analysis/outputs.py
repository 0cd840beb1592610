"""Names and writes the output files, so that nothing but an input's own earlier results is replaced."""

import hashlib
import itertools
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from fecg_jax.analysis import summary
from fecg_jax.analysis.findings import Analysis
from fecg_jax.analysis.page import document
from fecg_jax.io import annotations, atomic, safe_csv

SUFFIXES = (".beats.csv", ".fqrs", ".html", ".json")
TABLE_COLUMNS = (
    "file",
    "status",
    "duration_s",
    "beats",
    "median_rate_bpm",
    "coverage_percent",
    "maternal_median_rate_bpm",
    "detector",
    "leads",
    "output",
    "error",
)
_LONGEST_NAME = 200  # bytes, which leaves room for a number and a suffix


class Folder:
    """The output folder of one call."""

    def __init__(self, path: Path, inputs: Iterable[Path]):
        self.path = path
        self._inputs = {os.path.realpath(file) for file in inputs}

    def write(self, analysis: Analysis, stem: str, origin: str, read_from: Iterable[Path] = ()) -> str:
        """Writes the four files and returns their NAME. `origin` tells this input from any other."""
        self._inputs |= {os.path.realpath(file) for file in read_from}
        stem = os.fsdecode(os.fsencode(stem)[:_LONGEST_NAME])
        input_id = _digest(os.fsencode(origin))
        name = next(name for name in _numbered(stem) if self._is_free(name, input_id))
        fqrs = annotations.encode(analysis.beats.samples, analysis.beats.fs)
        data = summary.as_data(analysis) | {"input_id": input_id, "fqrs_id": _digest(fqrs)}
        html = document.render(analysis)
        # These two go first, since together they mark the name as this input's.
        atomic.write_text(self.path / f"{name}.json", json.dumps(data, indent=1, allow_nan=False) + "\n")
        atomic.write_bytes(self.path / f"{name}.fqrs", fqrs)
        safe_csv.write(self.path / f"{name}.beats.csv", summary.beat_rows(analysis), summary.BEAT_COLUMNS)
        atomic.write_text(self.path / f"{name}.html", html)
        return name

    def write_table(self, rows: Sequence[Mapping[str, object]]) -> Path:
        """Writes the table of all inputs, over an earlier one but over nothing else."""
        header = ",".join(TABLE_COLUMNS).encode() + b"\n"

        def is_free(path: Path) -> bool:
            if os.path.realpath(path) in self._inputs or not path.is_file():
                return not os.path.lexists(path)
            with path.open("rb") as file:
                return file.read(len(header)) == header

        path = next(filter(is_free, (self.path / f"{name}.csv" for name in _numbered("summary"))))
        safe_csv.write(path, rows, TABLE_COLUMNS)
        return path

    def _is_free(self, name: str, input_id: str) -> bool:
        paths = [self.path / f"{name}{suffix}" for suffix in SUFFIXES]
        if any(os.path.realpath(path) in self._inputs for path in paths):
            return False
        if not any(map(os.path.lexists, paths)):
            return True
        # Annotations that were put here, or corrected since they were written, are somebody's reference.
        fqrs = self.path / f"{name}.fqrs"
        try:
            earlier = json.loads((self.path / f"{name}.json").read_bytes())
            ours = earlier["input_id"] == input_id and earlier["version"] <= summary.VERSION
            return ours and (not fqrs.exists() or _digest(fqrs.read_bytes()) == earlier["fqrs_id"])
        except (OSError, ValueError, KeyError, TypeError):
            return False


def _numbered(stem: str) -> Iterable[str]:
    return itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
