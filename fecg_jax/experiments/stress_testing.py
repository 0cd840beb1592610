"""Stress tests: noise, hard rhythms, extreme rates, and signals with no fetus."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from etils import epath
from ml_collections import ConfigDict

from fecg_jax import detectors
from fecg_jax.data import catalogue, reserved
from fecg_jax.data.record import Record
from fecg_jax.detectors import registry
from fecg_jax.errors import FecgError
from fecg_jax.io import atomic
from fecg_jax.io.terminal import aligned
from fecg_jax.recording import Beats
from fecg_jax.results import metrics
from fecg_jax.results import noise_plot as plots
from fecg_jax.scoring import scores
from fecg_jax.scoring.scores import Row
from fecg_jax.simulation import simulated_noise, simulator, stress_records


def load(config: ConfigDict) -> list[Record]:
    """The records to add noise to, then the real noise and adult if the test needs them."""
    simulated = config.data.dataset == "simulated"
    records = simulate(config) if simulated else catalogue.load(config.data.dataset, config.data.records)
    if config.test in ("noise", "no_fetus"):
        records += catalogue.load("nstdb") + catalogue.load("mitdb", [reserved.TEST_ADULT])
    return records


def simulate(config: ConfigDict) -> list[Record]:
    return [simulator.simulate(seed, config.duration_s) for seed in _seeds(config)]


def score(config: ConfigDict, records: Sequence[Record], workdir: epath.Path, out: epath.Path) -> None:
    tests = {"noise": _noise, "cases": _cases, "rates": _rates, "no_fetus": _no_fetus}
    if config.test not in tests:
        raise FecgError(f"config.test must be one of {', '.join(tests)}, not {config.test!r}")
    if not config.detectors:
        raise FecgError("config.detectors must name a detector")
    rows = list(tests[config.test](config, records))
    metrics.write_csv(out / "metrics.csv", rows, tolerance_ms=config.score.tolerance_ms)
    if config.test == "no_fetus":
        _print("Beats invented per minute", rows, "beats_per_minute")
        return
    title = f"Mean F1 (%) within ±{config.score.tolerance_ms:g} ms, on {rows[0]['data']} records"
    _print(title, rows, "f1")
    if config.test == "cases":
        _print("Time reported as lost (%), of the stretch without a fetus if there is one", rows, "lost")
    if config.test == "noise":
        atomic.write_bytes(out / "noise.png", plots.noise_curves(rows, title))


def _noise(config: ConfigDict, records: Sequence[Record]) -> Iterator[Row]:
    labelled = [record for record in records if len(record.fetal_s)]
    if not labelled:
        raise FecgError(f"the {config.data.dataset} records have no fetal labels to score against")
    fs = labelled[0].recording.fs
    kinds = {
        r.name: reserved.test_noise(r, fs) for r in records if r.name in catalogue.DATASETS["nstdb"].records
    }
    kinds = kinds or {"simulated": simulated_noise.muscle(np.random.default_rng(0), (round(600 * fs), 2), fs)}
    for (kind, noise), snr_db, (index, record) in itertools.product(
        kinds.items(), config.snr_db, enumerate(labelled)
    ):
        noisy = stress_records.with_noise(record, noise, snr_db, np.random.default_rng([config.seed, index]))
        for row, _ in _scored(config, noisy, f"{kind} {snr_db:g} dB"):
            yield row | {"noise": kind, "snr_db": snr_db}


def _cases(config: ConfigDict, records: Sequence[Record]) -> Iterator[Row]:
    for case, seed in itertools.product(
        [case for case in simulator.CASES if case != "no_fetus"], _seeds(config)
    ):
        record = simulator.simulate(seed, config.duration_s, case=case)
        span_s = np.array([0, config.duration_s])
        if case == "vanishing":  # A beat reported where the abdomen shows none is a false one.
            span_s = np.array([1, 2]) * config.duration_s / 3
            record = dataclasses.replace(
                record, fetal_s=record.fetal_s[np.searchsorted(span_s, record.fetal_s) != 1]
            )
        for row, beats in _scored(config, record, case):
            yield row | {"lost": 100 * np.diff(beats.lost.clip(*span_s)).sum() / np.ptp(span_s)}


def _rates(config: ConfigDict, records: Sequence[Record]) -> Iterator[Row]:
    for bpm, seed in itertools.product(config.rates_bpm, _seeds(config)):
        record = simulator.simulate(seed, config.duration_s, fetal_bpm=bpm)
        yield from (row for row, _ in _scored(config, record, f"{bpm:g} bpm"))


def _no_fetus(config: ConfigDict, records: Sequence[Record]) -> Iterator[Row]:
    real = {record.name: record for record in records if not len(record.fetal_s)}
    for (name, recording), detector in itertools.product(
        stress_records.without_fetus(config.seed, config.duration_s, real), config.detectors
    ):
        takes_many = not registry.takes_scalp(detector)
        for leads in [recording.leads, recording.leads[:1]] if takes_many else [recording.leads[:1]]:
            beats = detectors.detect(recording, detector=detector, leads=leads)
            yield {
                "record": name,
                **scores.of(np.empty(0), beats.times, config.score.tolerance_ms),
                "condition": name,
                "detector": f"{detector} (1 lead)" if takes_many and len(leads) == 1 else detector,
                "data": "real" if name in (*real, "adult") else "simulated",
                "beats_per_minute": 60 * len(beats) / recording.duration_s,
            }


def _seeds(config: ConfigDict) -> range:
    if config.pregnancies < 1:
        raise FecgError(f"config.pregnancies must be at least 1, not {config.pregnancies}")
    return range(config.seed, config.seed + config.pregnancies)


def _scored(config: ConfigDict, record: Record, condition: str) -> Iterator[tuple[Row, Beats]]:
    for detector in config.detectors:
        beats = detectors.detect(record.recording, detector=detector)
        about = {
            "condition": condition,
            "detector": detector,
            "data": "simulated" if record.simulated else "real",
        }
        yield metrics.row(record, beats.times, config.score) | about, beats


def _print(title: str, rows: Sequence[Row], key: str) -> None:
    """The mean of one column, for each condition and detector."""
    values: dict[str, dict[str, list[float]]] = {}
    for row in rows:
        values.setdefault(row["condition"], {}).setdefault(row["detector"], []).append(row[key])
    lines = [[condition, *(f"{np.mean(v):.2f}" for v in each.values())] for condition, each in values.items()]
    print(f"\n{title}\n{aligned([['', *next(iter(values.values()))], *lines])}")
