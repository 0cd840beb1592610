"""Stress tests: noise, poor hook-ups, sick rhythms, extreme rates, and signals with no fetus."""

from collections.abc import Iterator, Sequence

import numpy as np
from etils import epath
from ml_collections import ConfigDict

from fecg_jax import detectors
from fecg_jax.data import catalogue, provenance, reserved
from fecg_jax.data.record import Record
from fecg_jax.detectors import registry
from fecg_jax.errors import FecgError
from fecg_jax.experiments import stress_cases
from fecg_jax.experiments.stress_cases import Case
from fecg_jax.io import atomic
from fecg_jax.io.terminal import aligned
from fecg_jax.recording import Beats
from fecg_jax.results import metrics
from fecg_jax.results import noise_plot as plots
from fecg_jax.scoring import matching
from fecg_jax.scoring.scores import Row
from fecg_jax.simulation import simulator

_WITH_FETUS = {
    "noise": stress_cases.noise,
    "cases": stress_cases.cases,
    "rates": stress_cases.rates,
    "hookups": stress_cases.poor_hookups,
    "grafts": stress_cases.sick_grafts,
}
_WITHOUT_FETUS = {
    "no_fetus": stress_cases.no_fetus,
    "no_fetus_hookups": stress_cases.no_fetus_hookups,
    "emptied": stress_cases.emptied,
}
_SURE = 0.9  # A confidence whose promise is checked.


def load(config: ConfigDict) -> list[Record]:
    """The records to work on, then the real noise and adult if the test needs them."""
    simulated = config.data.dataset == "simulated"
    records = simulate(config) if simulated else catalogue.load(config.data.dataset, config.data.records)
    if config.test not in ("cases", "rates", "grafts"):
        records += catalogue.load("nstdb") + catalogue.load("mitdb", [reserved.TEST_ADULT])
    return records


def simulate(config: ConfigDict) -> list[Record]:
    return [simulator.simulate(seed, config.duration_s) for seed in stress_cases.seeds(config)]


def score(config: ConfigDict, records: Sequence[Record], workdir: epath.Path, out: epath.Path) -> None:
    tests = _WITH_FETUS | _WITHOUT_FETUS
    if config.test not in tests:
        raise FecgError(f"config.test must be one of {', '.join(tests)}, not {config.test!r}")
    if not config.detectors:
        raise FecgError("config.detectors must name a detector")
    seen = {name: provenance.seen(registry.trained_on(name), records) for name in config.detectors}
    rows = [row for case in tests[config.test](config, records) for row in _rows(config, case, seen)]
    metrics.write_csv(out / "metrics.csv", rows, tolerance_ms=config.score.tolerance_ms)
    title = f"Mean F1 (%) within ±{config.score.tolerance_ms:g} ms, on {rows[0]['data']} records"
    if config.test in _WITHOUT_FETUS:
        _print("Beats invented per minute", rows, "beats_per_minute")
    else:
        _print(title, rows, "f1")
    if config.test in ("cases", "hookups", "grafts"):
        _print("Time reported as lost (%), of the stretch without a fetus if there is one", rows, "lost")
    if config.test == "hookups":
        _print("Records in which the mother is given as the fetus (%)", rows, "mother_given")
    if config.test == "noise":
        atomic.write_bytes(out / "noise.png", plots.noise_curves(rows, title))
    for detector in config.detectors:
        sure, true = (sum(r[key] for r in rows if r["detector"] == detector) for key in ("sure", "sure_tp"))
        if any("trained_on" in row for row in rows if row["detector"] == detector):
            print(f"\nWarning: {detector} was trained on some of these records, or on their mothers.")
        if sure:
            print(f"\n{detector}: {true} of the {sure} beats with a confidence over {_SURE} are true.")


def _rows(config: ConfigDict, case: Case, seen: dict[str, dict[str, str]]) -> Iterator[Row]:
    recording = case.record.recording
    for detector in config.detectors:
        choices = {detector: None if config.test in _WITH_FETUS else recording.leads}
        if config.test == "no_fetus":
            one = detector if registry.takes_scalp(detector) else f"{detector} (1 lead)"
            choices[one] = recording.leads[:1]
        for name, leads in choices.items():
            beats = detectors.detect(recording, detector=detector, leads=leads)
            about = {"condition": case.condition, "detector": name}
            about["data"] = "simulated" if case.record.simulated else "real"
            yield metrics.marked(_scores(case, beats, config.score) | about | case.columns, seen[detector])


def _scores(case: Case, beats: Beats, score: ConfigDict) -> Row:
    record, tolerance_s = case.record, score.tolerance_ms / 1000
    counted = np.ones(len(beats), bool)
    counted[matching.match(case.remains_s, beats.times, tolerance_s)[:, 1]] = False
    times_s, sure_s = beats.times[counted], beats.times[counted & (beats.confidence > _SURE)]
    fetus, mother = (matching.count(s, times_s, tolerance_s) for s in (record.fetal_s, record.maternal_s))
    span_s = np.array([0, record.recording.duration_s]) if case.span_s is None else case.span_s
    return metrics.row(record, times_s, score) | {
        "beats_per_minute": 60 * len(times_s) / record.recording.duration_s,
        "lost": 100 * np.diff(beats.lost.clip(*span_s)).sum() / np.ptp(span_s),
        "mother_given": 100 * (mother.tp > max(fetus.tp, len(times_s) / 2)),
        "sure": len(sure_s),
        "sure_tp": matching.count(record.fetal_s, sure_s, tolerance_s).tp,
    }


def _print(title: str, rows: Sequence[Row], key: str) -> None:
    """The mean of one column, for each condition and detector."""
    values: dict[str, dict[str, list[float]]] = {}
    for row in rows:
        values.setdefault(row["condition"], {}).setdefault(row["detector"], []).append(row[key])
    lines = [[condition, *(f"{np.mean(v):.2f}" for v in each.values())] for condition, each in values.items()]
    print(f"\n{title}\n{aligned([['', *next(iter(values.values()))], *lines])}")
