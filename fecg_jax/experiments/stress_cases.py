"""The cases of each stress test: a record whose truth is known, under a named condition."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from ml_collections import ConfigDict

from fecg_jax import leads
from fecg_jax.data import catalogue, reserved
from fecg_jax.data.record import Record
from fecg_jax.errors import FecgError
from fecg_jax.scoring.scores import Row
from fecg_jax.separation import maternal
from fecg_jax.simulation import grafts, hookups, sick_rhythms, simulated_noise, simulator, stress_records

_NONE = np.empty(0)


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """One record to detect in.

    Attributes:
        columns: For its row of the results, beside the scores.
        remains_s: (beats,) where a fetus was taken out. A beat found there is neither true nor invented.
        span_s: (2,) the stretch whose share of lost time is scored, if not the whole.
    """

    condition: str
    record: Record
    columns: Row = dataclasses.field(default_factory=dict)
    remains_s: np.ndarray = dataclasses.field(default_factory=lambda: _NONE)
    span_s: np.ndarray | None = None


def noise(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    labelled = _labelled(config, records)
    for (kind, added), snr_db, (index, record) in itertools.product(
        _noises(records, labelled[0].recording.fs).items(), config.snr_db, enumerate(labelled)
    ):
        noisy = stress_records.with_noise(record, added, snr_db, np.random.default_rng([config.seed, index]))
        yield Case(f"{kind} {snr_db:g} dB", noisy, {"noise": kind, "snr_db": snr_db})


def cases(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for case, seed in itertools.product([c for c in simulator.CASES if c != "no_fetus"], seeds(config)):
        record, span_s = simulator.simulate(seed, config.duration_s, case=case), None
        if case == "vanishing":  # A beat reported where the abdomen shows none is a false one.
            span_s = np.array([1, 2]) * config.duration_s / 3
            shown_s = record.fetal_s[np.searchsorted(span_s, record.fetal_s) != 1]
            record = dataclasses.replace(record, fetal_s=shown_s)
        yield Case(case, record, span_s=span_s)


def rates(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for bpm, seed in itertools.product(config.rates_bpm, seeds(config)):
        yield Case(f"{bpm:g} bpm", simulator.simulate(seed, config.duration_s, fetal_bpm=bpm))


def poor_hookups(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for index, record in enumerate(_labelled(config, records)):
        yield from _hooked_up(config, records, index, _with_mother(record))


def sick_grafts(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for index, abdomen in enumerate(map(grafts.take_apart, _labelled(config, records))):
        empty = abdomen.empty
        for number, rhythm in enumerate(sick_rhythms.RHYTHMS):
            rng = np.random.default_rng([config.seed, index, number])
            times_s = sick_rhythms.named(rhythm, rng, empty.maternal_s, empty.recording.duration_s)
            yield Case(rhythm, abdomen.graft(times_s), {"data": "grafted"})


def emptied(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for index, record in enumerate(_labelled(config, records)):
        empty = dataclasses.replace(grafts.take_apart(record).empty, fetal_s=_NONE)
        for case in (Case("as recorded", empty), *_hooked_up(config, records, index, empty)):
            yield dataclasses.replace(case, columns={"data": "grafted"}, remains_s=record.fetal_s)


def no_fetus(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for record in _without_fetus(config, records):
        yield Case(record.name, record)


def no_fetus_hookups(config: ConfigDict, records: Sequence[Record]) -> Iterator[Case]:
    for index, record in enumerate(_without_fetus(config, records)):
        yield from _hooked_up(config, records, index, record)


def seeds(config: ConfigDict) -> range:
    if config.pregnancies < 1:
        raise FecgError(f"config.pregnancies must be at least 1, not {config.pregnancies}")
    return range(config.seed, config.seed + config.pregnancies)


def _labelled(config: ConfigDict, records: Sequence[Record]) -> list[Record]:
    if labelled := [record for record in records if len(record.fetal_s)]:
        return labelled
    raise FecgError(f"the {config.data.dataset} records have no fetal labels to score against")


def _with_mother(record: Record) -> Record:
    """Its abdominal leads, and her beats as they are found before anything is spoilt."""
    recording = leads.choose(record.recording, "abdominal")
    maternal_s = maternal.separate(recording.signals, recording.fs).maternal_s
    return dataclasses.replace(record, recording=recording, maternal_s=maternal_s)


def _without_fetus(config: ConfigDict, records: Sequence[Record]) -> Iterator[Record]:
    real = {record.name: record for record in records if not len(record.fetal_s)}
    for name, recording in stress_records.without_fetus(config.seed, config.duration_s, real):
        yield Record(name, recording, _NONE, _NONE, name, "", simulated=name not in (*real, "adult"))


def _hooked_up(config: ConfigDict, records: Sequence[Record], index: int, record: Record) -> Iterator[Case]:
    noises = _noises(records, record.recording.fs)
    motion = noises.get("em", next(iter(noises.values())))[:, 0]
    for number, hookup in enumerate(hookups.HOOKUPS):
        rng = np.random.default_rng([config.seed, index, number])
        recording = hookups.corrupt(hookup, rng, record.recording, motion)
        yield Case(hookup, dataclasses.replace(record, recording=recording))


def _noises(records: Sequence[Record], fs: float) -> dict[str, np.ndarray]:
    """(samples, channels) of each kind of real noise among the records, or else of a simulated one."""
    kinds = catalogue.DATASETS["nstdb"].records
    real = {record.name: reserved.test_noise(record, fs) for record in records if record.name in kinds}
    return real or {"simulated": simulated_noise.muscle(np.random.default_rng(0), (round(600 * fs), 2), fs)}
