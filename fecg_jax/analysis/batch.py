"""Analyses the files of one call, each on its own, so that a bad one costs only itself."""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fecg_jax.analysis import outputs, sentences, side_by_side, summary
from fecg_jax.analysis.findings import NOTICE, Analysis
from fecg_jax.errors import FecgError
from fecg_jax.io import reading, terminal


def run(
    paths: Sequence[Path],
    out: Path,
    demo: bool,
    detector: str | None,
    leads: Sequence[str] | None,
    fs: float | None,
    extract: str | None = None,
) -> int:
    """Writes every file's results into `out`, prints them, and returns how many files failed."""
    check_folder(out)
    folder = outputs.Folder(out, paths, extract)
    # A WFDB record is one input, however many of its files are named.
    inputs: dict[str, Path | None] = {"demo": None} if demo else {}
    for named in paths:
        inputs.setdefault(_origin(named), named)
    rows, results = [], side_by_side.analysed(inputs.values(), detector, leads, fs)
    for origin, path in tqdm(inputs.items(), unit="file", disable=len(inputs) < 2, leave=False):
        row: dict[str, Any] = {"file": str(path or "demo")}
        try:
            if isinstance(result := next(results), Exception):
                raise result
            analysis, files = result
            output = folder.write(analysis, _stem(path) if path else "demo", origin, files)
        except Exception as error:
            expected = isinstance(error, FecgError | OSError)
            message = str(error) if expected else f"{row['file']}: unexpected {error!r}"
            tqdm.write(printable(f"error: {message}"), sys.stderr)
            rows.append(row | {"status": "failed", "error": message})
            continue
        tqdm.write(described(analysis, folder, output))
        data = summary.as_data(analysis)
        fetuses = {output: data} | ({output + outputs.TWIN: data | data["twin"]} if analysis.twin else {})
        for name, own in fetuses.items():
            status = "ok" if own["fetal_signal"] else "no fetal signal"
            cells = {key: own[key] for key in outputs.TABLE_COLUMNS if key in own}
            rows.append(
                row | cells | {"leads": " ".join(analysis.beats.leads), "output": name, "status": status}
            )
    if len(inputs) > 1:
        print(f"\n{_table(rows)}\n{printable(f'Table: {folder.write_table(rows)}')}")
    failed = sum(row["status"] == "failed" for row in rows)
    if failed < len(rows):
        print(NOTICE)
    return failed


def described(analysis: Analysis, folder: outputs.Folder, output: str) -> str:
    """What the terminal shows of one input."""
    lines = [
        *summary.as_lines(analysis),
        f"  Report: {folder.path / output}.html, beside .beats.csv, .fqrs and .json",
        *(
            [f"  Twin's beats: {folder.path / output}{outputs.TWIN}.beats.csv and .fqrs"]
            if analysis.twin
            else []
        ),
        *(f"  Fetal ECG: {folder.path / name}" for name in folder.extracted(output)[:1]),
        *(
            f"  Twin's ECG: {folder.path / name}"
            for name in folder.extracted(output + outputs.TWIN)[:1]
            if analysis.twin
        ),
    ]
    return "\n".join(map(printable, lines))


def check_folder(out: Path) -> None:
    """Fails now, rather than after the first analysis."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise FecgError(
            f"cannot write into the folder {out} ({error.strerror}): choose another --out"
        ) from None


def _header(path: Path) -> Path | None:
    try:
        return reading.wfdb_header_of(path)
    except OSError:  # opening it will say why
        return None


def _origin(path: Path) -> str:
    return os.path.realpath(_header(path) or path)


def _stem(path: Path) -> str:
    return (_header(path) or path).stem


def _table(rows: Sequence[dict[str, Any]]) -> str:
    columns = {"beats": "beats", "bpm": "median_rate_bpm", "signal %": "coverage_percent"}
    cells = [["file", "status", "duration", *columns]]
    for row in rows:
        length = sentences.duration(row["duration_s"]) if "duration_s" in row else "-"
        figures = ["-" if row.get(key) is None else f"{row[key]:.0f}" for key in columns.values()]
        twin = " (twin)" if row.get("output", "").endswith(outputs.TWIN) else ""
        cells.append([printable(row["file"]) + twin, row["status"], length, *figures])
    return terminal.aligned(cells)


def printable(text: str) -> str:
    """A name must neither act on the terminal nor fail to encode for it."""
    text = "".join(character if character.isprintable() else "?" for character in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)
