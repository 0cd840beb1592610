"""An analysis as data and as a few lines of text."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fecg_jax
from fecg_jax import rhythm
from fecg_jax.analysis.findings import NO_FETAL_SIGNAL, NOTICE, Analysis

FORMAT, VERSION = "fecg_jax.analysis", 1
BEAT_COLUMNS = ("time_s", "sample", "rr_ms", "rate_bpm", "confidence", "quality")


def clock(seconds: float) -> str:
    """A time as m:ss, or h:mm:ss."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    parts = ((minutes // 60, "h"), (minutes % 60, "min"), (second, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or f"{seconds:.2g} s"


def beat_rows(analysis: Analysis) -> Iterator[dict[str, object]]:
    beats = analysis.beats
    rr_s = rhythm.intervals(beats)
    columns = (
        beats.times.round(5),
        beats.samples,
        (1000 * rr_s).round(2),
        (60 / rr_s).round(2),
        beats.confidence.round(3),
        analysis.classes,
    )
    for values in zip(*(column.tolist() for column in columns), strict=True):
        yield dict(zip(BEAT_COLUMNS, values, strict=True))


def as_data(analysis: Analysis) -> dict[str, Any]:
    """The content of NAME.json."""
    beats, median = analysis.beats, analysis.variability.get("median_rate")
    classes, counts = np.unique(analysis.classes, return_counts=True)
    return {
        "format": FORMAT,
        "version": VERSION,
        "package_version": fecg_jax.__version__,
        "notice": NOTICE,
        "input": analysis.name,
        "simulated": analysis.simulated,
        "fs": beats.fs,
        "duration_s": round(analysis.recording.duration_s, 5),
        "detector": analysis.detector,
        "leads": list(beats.leads),
        "unused_leads": list(analysis.unused),
        "fetal_signal": bool(len(beats)),
        "beats": len(beats),
        "median_rate_bpm": _rounded(median.value if median else None),
        "coverage_percent": _rounded(100 * analysis.coverage),
        "lost_s": beats.lost.round(3).tolist(),
        "quality": dict(zip(classes.tolist(), counts.tolist(), strict=True)),
        "maternal_beats": len(beats.maternal),
        "maternal_median_rate_bpm": _rounded(analysis.maternal_bpm),
        "variability": {
            key: {"value": _rounded(measure.value), "unit": measure.unit, "reason": measure.reason or None}
            for key, measure in analysis.variability.items()
        },
        "notes": list(analysis.notes),
    }


def as_lines(analysis: Analysis) -> list[str]:
    """What the terminal shows."""
    data = as_data(analysis)
    finding = NO_FETAL_SIGNAL
    if data["fetal_signal"]:
        rate = f", median {data['median_rate_bpm']:.0f} bpm" if data["median_rate_bpm"] else ""
        finding = f"Fetus: {data['beats']} beats{rate}, signal {data['coverage_percent']:.0f} % of the time"
    unused = f" (not used: {', '.join(analysis.unused)})" if analysis.unused else ""
    simulated = ", simulated" if analysis.simulated else ""
    return [
        f"{analysis.name}: {duration(data['duration_s'])} at {data['fs']:g} Hz{simulated}",
        f"  {finding}",
        *([f"  Mother: median {analysis.maternal_bpm:.0f} bpm"] if analysis.maternal_bpm else []),
        f"  Detector {analysis.detector} on {', '.join(data['leads'])}{unused}",
        *(f"  Note: {note}" for note in analysis.notes),
    ]


def _rounded(value: float | None) -> float | None:
    return round(value, 3) if value is not None and np.isfinite(value) else None
