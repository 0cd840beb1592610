"""Names and writes the output files, so that nothing but an input's own earlier results is replaced."""

import hashlib
import itertools
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fecg_jax.analysis import summary
from fecg_jax.analysis.findings import Analysis
from fecg_jax.analysis.page import document
from fecg_jax.io import annotations, atomic, safe_csv, signal_writing
from fecg_jax.morphology import extraction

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
    """The output folder of one call. `extract` is the format of the fetal ECG, if that is wanted."""

    def __init__(self, path: Path, inputs: Iterable[Path], extract: str | None = None):
        self.path, self._extract = path, extract
        self._inputs = {os.path.realpath(file) for file in inputs}

    def write(self, analysis: Analysis, stem: str, origin: str, read_from: Iterable[Path] = ()) -> str:
        """Writes the files and returns their NAME. `origin` tells this input from any other."""
        self._inputs |= {os.path.realpath(file) for file in read_from}
        stem = os.fsdecode(os.fsencode(stem)[:_LONGEST_NAME])
        input_id = _digest(os.fsencode(origin))
        name = next(name for name in _numbered(stem) if self._is_free(name, input_id))
        fqrs = annotations.encode(analysis.beats.samples, analysis.beats.fs)
        data = summary.as_data(analysis) | {"input_id": input_id, "fqrs_id": _digest(fqrs)}
        earlier = _earlier(self.path / f"{name}.json").get("extracted", [])
        data["extracted"] = sorted({*self.extracted(name), *(f for f in earlier if (self.path / f).exists())})
        html = document.render(analysis)
        # These two go first, since together they mark the name as this input's.
        atomic.write_text(self.path / f"{name}.json", json.dumps(data, indent=1, allow_nan=False) + "\n")
        atomic.write_bytes(self.path / f"{name}.fqrs", fqrs)
        safe_csv.write(self.path / f"{name}.beats.csv", summary.beat_rows(analysis), summary.BEAT_COLUMNS)
        atomic.write_text(self.path / f"{name}.html", html)
        if self._extract:
            stem_path, leads = (self.path / self.extracted(name)[0]).with_suffix(""), analysis.leads
            signal_writing.write(
                stem_path, self._extract, extraction.pieces(leads), analysis.beats.fs, leads.names
            )
        return name

    def extracted(self, name: str) -> list[str]:
        """The files of NAME's fetal ECG. A WFDB record's name may hold few kinds of character."""
        stem = re.sub(r"[^\w-]", "_", name, flags=re.ASCII) if self._extract == "wfdb" else name
        return [f"{stem}-fecg{suffix}" for suffix in signal_writing.SUFFIXES.get(self._extract or "", ())]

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
        paths = [
            self.path / file for file in (*(name + suffix for suffix in SUFFIXES), *self.extracted(name))
        ]
        if any(os.path.realpath(path) in self._inputs for path in paths):
            return False
        if not any(map(os.path.lexists, paths)):
            return True
        # Annotations that were put here, or corrected since they were written, are somebody's reference.
        fqrs, earlier = self.path / f"{name}.fqrs", _earlier(self.path / f"{name}.json")
        try:
            ours = earlier["input_id"] == input_id and earlier["version"] <= summary.VERSION
            there = [file for file in self.extracted(name) if os.path.lexists(self.path / file)]
            ours = ours and set(there) <= set(earlier.get("extracted", ()))
            return ours and (not fqrs.exists() or _digest(fqrs.read_bytes()) == earlier["fqrs_id"])
        except (OSError, KeyError, TypeError):
            return False


def _earlier(path: Path) -> dict[str, Any]:
    """What an earlier run wrote in a NAME.json, if anything."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _numbered(stem: str) -> Iterable[str]:
    return itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
