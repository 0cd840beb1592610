"""The HTML report: one file, which loads nothing. Text from a user's file is escaped where it enters."""

import base64
import hashlib
import json
import string
from html import escape
from importlib import resources
from typing import Any

import numpy as np

import fecg_jax
from fecg_jax import rhythm
from fecg_jax.analysis import summary
from fecg_jax.analysis.findings import NO_FETAL_SIGNAL, NOTICE, Analysis
from fecg_jax.analysis.page import excerpts

_MISSING = -32768
_STEPS_PER_HEIGHT = 1000  # of a lead's usual peak, which leaves room for 32 times as much
_BPM_STEP = 0.05


def render(analysis: Analysis) -> str:
    shown = excerpts.shown(analysis)
    script = _asset("page.js")
    simulated = "<strong>Simulated recording</strong> · " if analysis.simulated else ""
    unused = f"; not used: {', '.join(analysis.unused)}" if analysis.unused else ""
    about = (
        f"{summary.duration(analysis.recording.duration_s)} at {analysis.beats.fs:g} Hz · "
        f"detector {analysis.detector} · leads {', '.join(analysis.beats.leads)}{unused}"
    )
    return string.Template(_asset("page.html")).substitute(
        name=escape(analysis.name),
        about=simulated + escape(about),
        notice=NOTICE,
        finding=_finding(analysis),
        extent=_extent(analysis, shown),
        details=_average_beat(shown) + _variability(analysis) if len(analysis.beats) else "",
        notes=_notes(analysis),
        version=fecg_jax.__version__,
        style=_asset("page.css"),
        data=json.dumps(_data(analysis, shown), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _finding(analysis: Analysis) -> str:
    if not len(analysis.beats):
        return f'<p class="nothing" id="finding">{NO_FETAL_SIGNAL}</p>'
    tiles = [
        ("fetal", "Median fetal rate", analysis.variability["median_rate"].value, "bpm"),
        ("", "Fetal beats", len(analysis.beats), ""),
        ("", "Time with fetal signal", 100 * analysis.coverage, "%"),
        ("maternal", "Median maternal rate", analysis.maternal_bpm, "bpm"),
    ]
    cells = (
        f'<div class="{style}"><dt>{label}</dt><dd>{value:,.0f} <small>{unit}</small></dd></div>'
        for style, label, value, unit in tiles
        if value is not None
    )
    return f'<dl class="tiles" id="finding">{"".join(cells)}</dl>'


def _extent(analysis: Analysis, shown: excerpts.Shown) -> str:
    """Says which part of the leads the page holds, if it is not all."""
    text = ""
    if len(shown.excerpts) > 1:
        starts = ", ".join(summary.clock(excerpt.start_s) for excerpt in shown.excerpts)
        text += (
            f" This page holds the leads only in {len(shown.excerpts)} excerpts of a minute, from {starts}."
        )
        text += " They are marked in yellow under the heart rate."
    if len(shown.leads) < len(analysis.beats.leads):
        text += f" Only the first {len(shown.leads)} of the {len(analysis.beats.leads)} leads are shown."
    return text


def _average_beat(shown: excerpts.Shown) -> str:
    if shown.average is None:
        return ""
    average, half_ms = shown.average, 1000 * excerpts.BEAT_HALF_S
    peak = float(np.abs(average).max()) or 1.0
    x = np.linspace(0, 200, len(average))
    figures = []
    for name, lead in zip(shown.leads, average.T, strict=True):
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, 50 - 46 * lead / peak, strict=True))
        figures.append(
            f'<figure><svg viewBox="0 0 200 100" role="img" aria-label="Average beat in {escape(name)}">'
            f'<path d="M0 50H200M100 0V100"/><polyline points="{points}"/></svg>'
            f"<figcaption><b>{escape(name)}</b> {np.ptp(lead):.3g} µV</figcaption></figure>"
        )
    return (
        f'<section id="average"><h2>Average fetal beat</h2><div class="beats">{"".join(figures)}</div>'
        f'<p class="hint">Of {shown.averaged:,} beats, {half_ms:.0f} ms either side, on one scale. '
        "Figures are peak to peak. The filter alters slow waves: this is no diagnostic ECG.</p></section>"
    )


def _variability(analysis: Analysis) -> str:
    def cell(measure: rhythm.Measure) -> str:
        if measure.value is None:
            return f'<td class="absent">{escape(measure.reason)}</td>'
        return f"<td>{measure.value:.{1 if measure.unit else 2}f} {measure.unit}</td>"

    rows = "".join(f'<tr><th scope="row">{m.label}</th>{cell(m)}</tr>' for m in analysis.variability.values())
    return f'<section id="variability"><h2>Rate and variability</h2><table>{rows}</table></section>'


def _notes(analysis: Analysis) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in analysis.notes)
    return f'<section id="notes"><h2>Notes</h2><ul>{items}</ul></section>' if items else ""


def _data(analysis: Analysis, shown: excerpts.Shown) -> dict[str, Any]:
    """What the script draws."""
    beats, duration_s = analysis.beats, analysis.recording.duration_s
    stages = [[e.before for e in shown.excerpts], [e.after for e in shown.excerpts if e.after is not None]]
    heights = [_heights(stage) for stage in stages if stage]

    def within(times: np.ndarray) -> list[float]:
        parts = [times[(times >= e.start_s) & (times < e.end_s)] for e in shown.excerpts]
        return np.concatenate([[], *parts]).round(4).tolist()

    return {
        "duration": duration_s,
        "traceHz": rhythm.TRACE_HZ,
        "bpmStep": _BPM_STEP,
        "fetalRate": _packed(rhythm.trace(beats, duration_s) / _BPM_STEP),
        "maternalRate": _packed(rhythm.trace(beats.maternal, duration_s) / _BPM_STEP),
        "fetal": within(beats.times),
        "maternal": within(beats.maternal),
        "fs": excerpts.FS,
        "leads": shown.leads,
        "heights": [height.tolist() for height in heights],
        "stepsPerHeight": _STEPS_PER_HEIGHT,
        "excerpts": [
            {
                "start": excerpt.start_s,
                "end": excerpt.end_s,
                "stages": [
                    [_packed(lead) for lead in (stage[i] / height * _STEPS_PER_HEIGHT).T]
                    for stage, height in zip(stages, heights, strict=False)
                ],
            }
            for i, excerpt in enumerate(shown.excerpts)
        ],
    }


def _heights(stage: list[np.ndarray]) -> np.ndarray:
    """(leads,) the usual peak in a second of each lead, which a few artefacts do not change."""
    values = np.nan_to_num(np.abs(np.concatenate(stage)))
    peaks = np.maximum.reduceat(values, np.arange(0, len(values), round(excerpts.FS)))
    return np.array([np.quantile(lead[lead > 0], 0.75) if lead.any() else 1.0 for lead in peaks.T], float)


def _packed(values: np.ndarray) -> str:
    """Base64 of little-endian 16-bit integers."""
    whole = np.where(np.isnan(values), _MISSING, np.rint(values).clip(_MISSING + 1, -_MISSING - 1))
    return base64.b64encode(whole.astype("<i2").tobytes()).decode()
