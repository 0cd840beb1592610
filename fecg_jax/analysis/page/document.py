"""The HTML report: one file, which loads nothing. Text from a user's file is escaped where it enters."""

import base64
import hashlib
import json
import string
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import Any

import numpy as np

import fecg_jax
from fecg_jax import rhythm
from fecg_jax.analysis import sentences
from fecg_jax.analysis.findings import NO_FETAL_SIGNAL, NOTICE, Analysis
from fecg_jax.analysis.page import drawings, excerpts
from fecg_jax.recording import Beats

_MISSING = -32768
_STEPS_PER_HEIGHT = 1000  # of a lead's usual peak, which leaves room for 32 times as much
_BPM_STEP = 0.05
_MOST_LISTED = 200


def render(analysis: Analysis) -> str:
    shown = excerpts.shown(analysis)
    script = _asset("page.js")
    simulated = "<strong>Simulated recording</strong> · " if analysis.simulated else ""
    about = (
        f"{sentences.duration(analysis.recording.duration_s)} at {analysis.beats.fs:g} Hz · "
        f"detector {analysis.detector} · leads {sentences.leads(analysis)}"
    )
    return string.Template(_asset("page.html")).substitute(
        name=escape(analysis.name),
        about=simulated + escape(about),
        notice=NOTICE,
        finding=_finding(analysis) + _rhythm(analysis),
        band=f"{analysis.leads.band_hz[0]:.1g}–{excerpts.HIGH_HZ:g}",
        extent=_extent(analysis, shown),
        average=_average_beat(analysis),
        details=_details(analysis) if len(analysis.beats) else "",
        notes=_twin(analysis.twin)
        + _list("lost", "Where the signal was lost", sentences.losses(analysis, _MOST_LISTED))
        + _list("notes", "Notes", analysis.notes),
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
        ("fetal", "Median fetal rate", _median_bpm(analysis), "bpm"),
        ("twin", "Median rate of the twin", _median_bpm(analysis.twin), "bpm"),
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


def _median_bpm(fetus: Analysis | None) -> float | None:
    return fetus.variability["median_rate"].value if fetus and fetus.variability else None


def _twin(twin: Analysis | None) -> str:
    if twin is None:
        return ""
    lines = [
        f"{len(twin.beats):,} beats, with a signal {100 * twin.coverage:.0f} % of the time.",
        *filter(None, [sentences.rhythm(twin)]),
        *(f"Lost: {loss}" for loss in sentences.losses(twin, _MOST_LISTED)),
        *twin.notes,
        "Its measures and events are in the JSON file. The others on this page are the first fetus's.",
    ]
    return _list("twin", "The twin", lines)


def _extent(analysis: Analysis, shown: excerpts.Shown) -> str:
    """Says which part of the leads the page holds, if it is not all."""
    text = ""
    if len(shown.excerpts) > 1:
        starts = ", ".join(sentences.clock(excerpt.start_s) for excerpt in shown.excerpts)
        text += (
            f" This page holds the leads only in {len(shown.excerpts)} excerpts of a minute, from {starts}."
        )
        text += " They are marked in yellow under the heart rate."
    if len(shown.leads) < len(analysis.beats.leads):
        text += f" Only the first {len(shown.leads)} of the {len(analysis.beats.leads)} leads are shown."
    return text


def _rhythm(analysis: Analysis) -> str:
    style = ' class="irregular"' if sentences.is_irregular(analysis) else ""
    return f'<p id="rhythm"{style}>{said}</p>' if (said := sentences.rhythm(analysis)) else ""


def _average_beat(analysis: Analysis) -> str:
    if (average := analysis.average) is None:
        return ""
    which = f", the clearest of {len(average.stretches)} stretches" if len(average.stretches) > 1 else ""
    return (
        '<section id="average"><div class="bar"><h2>Average fetal beat</h2>'
        '<label class="controls"><input type="checkbox"> Enlarge P and T</label></div>'
        f'<div class="beats">{drawings.average_beat(average, excerpts.MOST_LEADS)}</div>'
        f'<p class="hint">Of {average.count:,} beats from {sentences.clock(average.start)} to '
        f"{sentences.clock(average.end)}{which}, on one scale, against ms. The band is two standard errors. "
        "The marks are the onset of P, the ends of QRS and the end of T, found in all leads together."
        "</p></section>"
    )


def _details(analysis: Analysis) -> str:
    def cell(measure: rhythm.Measure, digits: int) -> str:
        if measure.value is None:
            return f'<td class="absent">{escape(measure.reason)}</td>'
        return f"<td>{measure.value:.{digits if measure.unit else 2}f} {measure.unit}</td>"

    def table(measures: dict[str, rhythm.Measure], digits: int) -> str:
        return _table(f'<th scope="row">{m.label}</th>{cell(m, digits)}' for m in measures.values())

    sections = [
        ("intervals", "Intervals", table(analysis.intervals, 0) + _course(analysis)),
        ("variability", "Rate and variability", table(analysis.variability, 1)),
        ("poincare", "Poincaré plot", drawings.poincare(analysis.beats)),
        ("events", "Events", _events(analysis)),
    ]
    return "".join(
        f'<section id="{key}"><h2>{title}</h2>{body}</section>' for key, title, body in sections if body
    )


def _table(rows: Iterable[str]) -> str:
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _course(analysis: Analysis) -> str:
    """The intervals through time, if they were measured more than once."""
    if analysis.average is None or len(stretches := analysis.average.stretches) < 2:
        return ""
    rows = ["<th>From</th><td>PR</td><td>QRS</td><td>QT</td>"]
    for beat in stretches:
        values = (beat.measures[key].value for key in ("pr", "qrs", "qt"))
        cells = "".join(f"<td>{value:.0f}</td>" if value else "<td>–</td>" for value in values)
        rows.append(f"<th>{sentences.clock(beat.start)}</th>{cells}")
    summary = f"Medians of {len(stretches)} stretches, each in ms"
    return (
        f'<details><summary class="hint">{summary}</summary><div class="long">{_table(rows)}</div></details>'
    )


def _events(analysis: Analysis) -> str:
    wording = {
        "premature": "Premature beat</th><td>{:.0f} ms early",
        "pause": "Pause</th><td>{:.0f} ms",
        "acceleration": "Acceleration</th><td>+{:.0f} bpm for {}",
        "deceleration": "Deceleration</th><td>−{:.0f} bpm for {}",
        "bradycardia": "Bradycardia</th><td>{:.0f} bpm for {}",
        "tachycardia": "Tachycardia</th><td>{:.0f} bpm for {}",
    }
    # Where not all fit, changes of rate come before single beats.
    listed = sorted(
        sorted(analysis.events, key=lambda e: e.unit != "bpm")[:_MOST_LISTED], key=lambda e: e.start
    )
    rows = (
        f'<th><button data-time="{e.start:.2f}">{sentences.clock(e.start)}</button> '
        f"{wording[e.kind].format(e.size, sentences.duration(e.end - e.start))}</td>"
        for e in listed
    )
    more = f'<p class="hint">The JSON file has all {len(analysis.events):,}.</p>'
    return (
        f'<div class="long">{_table(rows)}</div>{more * (len(listed) < len(analysis.events))}'
        if listed
        else ""
    )


def _list(key: str, title: str, lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<section id="{key}"><h2>{title}</h2><ul>{items}</ul></section>' if items else ""


def _data(analysis: Analysis, shown: excerpts.Shown) -> dict[str, Any]:
    """What the script draws."""
    beats, duration_s = analysis.beats, analysis.recording.duration_s
    twin = analysis.twin.beats if analysis.twin else Beats(np.empty(0), beats.fs)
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
        "twinRate": _packed(rhythm.trace(twin, duration_s) / _BPM_STEP) if len(twin) else "",
        "maternalRate": _packed(rhythm.trace(beats.maternal, duration_s) / _BPM_STEP),
        "events": [[e.kind, round(e.start, 3), round(e.end, 3)] for e in analysis.events],
        "lost": [
            [*each, why]
            for each, why in zip(beats.lost.round(2).tolist(), sentences.reasons(analysis), strict=True)
        ],
        "fetal": within(beats.times),
        "twin": within(twin.times),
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
