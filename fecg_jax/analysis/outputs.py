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

_OF_A_FETUS = (".beats.csv", ".fqrs")
SUFFIXES = (*_OF_A_FETUS, ".html", ".json")
TWIN = ".twin"  # It follows NAME in the files of a second fetus.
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
        name = next(
            name for name in _numbered(stem) if self._is_free(name, input_id, analysis.twin is not None)
        )
        fetuses = {name: analysis} | ({name + TWIN: analysis.twin} if analysis.twin else {})
        fqrs = {key: annotations.encode(each.beats.samples, each.beats.fs) for key, each in fetuses.items()}
        data: dict[str, Any] = summary.as_data(analysis) | {
            "input_id": input_id,
            "fqrs_id": _digest(fqrs[name]),
        }
        if analysis.twin:
            data["twin"]["fqrs_id"] = _digest(fqrs[name + TWIN])
        earlier = _earlier(self.path / f"{name}.json")
        # An earlier run's twin must not pass for this one's.
        stale = [name + TWIN + suffix for suffix in _OF_A_FETUS] if "twin" in earlier else []
        stale += [
            file
            for file in earlier.get("extracted", [])
            if file in _extracted(name + TWIN, *signal_writing.SUFFIXES)
        ]
        kept = (
            file for file in earlier.get("extracted", []) if file not in stale and (self.path / file).exists()
        )
        data["extracted"] = sorted({*(file for key in fetuses for file in self.extracted(key)), *kept})
        html = document.render(analysis)
        for file in stale:
            if os.path.realpath(self.path / file) not in self._inputs:
                (self.path / file).unlink(missing_ok=True)
        # This and the annotations go first, since together they mark the name as this input's.
        atomic.write_text(self.path / f"{name}.json", json.dumps(data, indent=1, allow_nan=False) + "\n")
        for key, fetus in fetuses.items():
            atomic.write_bytes(self.path / f"{key}.fqrs", fqrs[key])
            safe_csv.write(self.path / f"{key}.beats.csv", summary.beat_rows(fetus), summary.BEAT_COLUMNS)
        atomic.write_text(self.path / f"{name}.html", html)
        for key, fetus in fetuses.items():
            if self._extract:
                stem_path, leads = (self.path / self.extracted(key)[0]).with_suffix(""), fetus.leads
                signal_writing.write(
                    stem_path, self._extract, extraction.pieces(leads), fetus.beats.fs, leads.names
                )
        return name

    def extracted(self, name: str) -> list[str]:
        """The files of NAME's fetal ECG."""
        return _extracted(name, self._extract) if self._extract else []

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

    def _is_free(self, name: str, input_id: str, twins: bool) -> bool:
        earlier = _earlier(self.path / f"{name}.json")
        of_twin = [name + TWIN + suffix for suffix in _OF_A_FETUS] if twins or "twin" in earlier else []
        extracted = self.extracted(name) + (self.extracted(name + TWIN) if twins else [])
        files = [*(name + suffix for suffix in SUFFIXES), *of_twin, *extracted]
        if any(os.path.realpath(self.path / file) in self._inputs for file in files):
            return False
        if not (there := {file for file in files if os.path.lexists(self.path / file)}):
            return True
        try:
            ours = earlier["input_id"] == input_id and earlier["version"] <= summary.VERSION
            ours = ours and there.intersection(extracted) <= set(earlier.get("extracted", ()))
            ours = ours and ("twin" in earlier or not there.intersection(of_twin))
            # Annotations that were put here, or corrected since they were written, are somebody's reference.
            sections = {f"{name}.fqrs": earlier, f"{name}{TWIN}.fqrs": earlier.get("twin", {})}
            return ours and all(
                _digest((self.path / file).read_bytes()) == sections[file]["fqrs_id"]
                for file in there & set(sections)
            )
        except (OSError, KeyError, TypeError):
            return False


def _extracted(name: str, *formats: str) -> list[str]:
    """NAME's fetal ECG files in these formats. A WFDB record's name may hold few kinds of character."""
    stems = {
        each: re.sub(r"[^\w-]", "_", name, flags=re.ASCII) if each == "wfdb" else name for each in formats
    }
    return [
        f"{stem}-fecg{suffix}" for each, stem in stems.items() for suffix in signal_writing.SUFFIXES[each]
    ]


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
