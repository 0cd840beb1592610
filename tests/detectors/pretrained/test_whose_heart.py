"""Recordings in which the mother, a machine or a lone adult could pass for the fetus."""

import os
from pathlib import Path

import numpy as np
import pytest

import fecg_jax
from benchmarks import regressions
from fecg_jax import Recording
from fecg_jax.data import model_labels
from fecg_jax.detectors.pretrained import lost
from fecg_jax.recording import rejected_sources
from fecg_jax.scoring import matching
from fecg_jax.simulation import hard_cases, parts
from fecg_jax.simulation.simulator import simulate


def f1(reference_s, found_s):
    return matching.count(reference_s, found_s, 0.05).f1


@pytest.mark.parametrize(("test", "least_f1"), [("identity", 92), ("ticks", 85), ("no_fetus_ticks", None)])
@pytest.mark.slow
def test_no_run_of_two_real_abdomens_has_fallen_or_is_a_wrong_answer(real, test, least_f1):
    real("set-a", ["a01"])
    now, release = regressions.run(test, records=("a01", "a55")), regressions.stored()
    assert len(now) >= 8 and set(now) <= set(release)
    assert not regressions.fallen(release, now)
    assert not [key for key, row in now.items() if row["wrong"]]
    assert least_f1 is None or np.mean([row["f1"] for row in now.values()]) > least_f1


def test_a_run_has_fallen_by_over_two_points_or_by_turning_wrong():
    before = {name: {"f1": 90, "wrong": 0} for name in "abc"}
    now = {"a": {"f1": 88, "wrong": 0}, "b": {"f1": 87.9, "wrong": 0}, "c": {"f1": 90, "wrong": 100}}
    assert regressions.fallen(before, now) == ["b", "c"]


@pytest.mark.slow
def test_a_paced_adult_has_no_fetus(real):
    (record,) = real("mitdb", ["104"])
    assert not len(fecg_jax.detect(record.recording.signals[: 600 * 360], 360))


def test_one_lead_of_one_fast_heart_has_no_fetus(real):
    (record,) = real("mitdb", ["105"])  # At 84 bpm, and here played at 147.
    beats = fecg_jax.detect(record.recording.signals[: 100 * 360, 0], 360 * 1.75)
    assert not len(beats)
    assert f1(record.maternal_s[record.maternal_s < 100] / 1.75, beats.maternal) > 97


@pytest.mark.parametrize("name", ["106", "208"])
def test_ventricular_beats_count_as_maternal(real, name):
    (record,) = real("mitdb", [name])
    beats = fecg_jax.detect(record.recording.signals[120 * 360 : 180 * 360], 360)
    assert (
        f1(record.maternal_s[(record.maternal_s > 120) & (record.maternal_s < 180)] - 120, beats.maternal)
        > 97
    )
    assert not len(beats)


def test_a_fetus_that_is_larger_than_the_mother_is_still_the_fetus():
    record = simulate(1, 30, 500, fetal_db=6)
    assert f1(record.fetal_s, fecg_jax.detect(record.recording).times) > 97


@pytest.mark.parametrize("name", ["a01", "a06", "a37"])
def test_a_slow_fetus_with_a_t_wave_is_not_taken_for_the_mother(real, name):
    rng, abdomen = np.random.default_rng(0), parts.decompose(model_labels.attach(real("set-a", [name])[0]))
    for _ in range(4):
        made = hard_cases.mature_fetus(rng, abdomen, fetus=True)
        beats = fecg_jax.detect(made.signals, 1000, detector="abdominal_no_set_a")
        assert f1(made.maternal_s, beats.maternal) > 95
        assert f1(made.fetal_s, beats.times) > 95


def test_a_flat_chest_lead_changes_nothing():
    record = simulate(2, 30, 500, fetal_db=5, noise_db=-25)
    abdomen = record.recording.select(record.recording.leads[1:])
    flat = Recording(np.pad(abdomen.signals, ((0, 0), (0, 1))), 500, (*abdomen.leads, "Thorax_1"))
    np.testing.assert_array_equal(fecg_jax.detect(flat).times, fecg_jax.detect(abdomen).times)
    assert f1(record.fetal_s, fecg_jax.detect(flat).times) > 97


@pytest.mark.parametrize("case", ["steady", "no_fetus"])
def test_a_tick_is_subtracted_and_named_if_nothing_else_is_left(case):
    record = simulate(3, 30, 500, case=case)
    signals, tick = record.recording.signals[:, 1:], np.diff(np.hanning(14))[:, None] * [3, -2, 1, 2]
    beats = fecg_jax.detect(
        signals + signals.std() * parts.wave_train(tick, np.arange(0.2, 30, 0.46), 500, 15000), 500
    )
    if case == "steady":
        assert f1(record.fetal_s, beats.times) > 97
    else:
        assert (len(beats), beats.reasons) == (0, (lost.OTHER_SOURCE,))
    assert f1(np.arange(0.2, 30, 0.46), rejected_sources(beats)[0]) > 95


@pytest.mark.slow
def test_every_fourth_record_of_set_b_keeps_the_fetus_that_the_release_found(real):
    """Its beats are model-labelled, so they show a loss and not an accuracy."""
    records = [record for record in map(model_labels.attach, real("set-b")) if len(record.fetal_s)][::4]
    scores = {each.name: f1(each.fetal_s, fecg_jax.detect(each.recording).times) for each in records}
    assert len(scores) >= 20
    assert not {name: score for name, score in scores.items() if score < 90}


@pytest.mark.parametrize("fetus", [False, True])
def test_a_chest_lead_that_comes_off_leaves_the_mother_to_the_abdominal_leads(real, fetus):
    rng, abdomen = np.random.default_rng(0), parts.decompose(model_labels.attach(real("set-a", ["a01"])[0]))
    made = hard_cases.graft_fetus(rng, hard_cases.speed_up_mother(rng, abdomen), fetus)
    chest = parts.wave_train(np.hanning(50)[:, None], made.maternal_s, 1000, 60_000) + rng.normal(
        0, 0.01, (60_000, 1)
    )
    chest[30_000:] = np.nan
    beats = fecg_jax.detect(Recording(np.hstack([made.signals, chest]), 1000, (*"1234", "Thorax_1")))
    assert f1(made.maternal_s, beats.maternal) > 97
    assert f1(made.fetal_s, beats.times) > 97 if fetus else not len(beats)


def test_an_electrocardiographs_leads_are_all_used_when_the_caller_names_them():
    record, names = simulate(3, 20, 500), ("ECG", "I", "II", "V1")
    assert fecg_jax.detect(Recording(record.recording.signals[:, 1:], 500, names), leads=names).leads == names


def test_runs_of_bad_rows_count_as_missing():
    record = simulate(6, 30, 1000)
    signals = record.recording.signals[:, 1:] + 5000
    signals[np.random.default_rng(0).integers(29_000, size=(30, 1)) + np.arange(4)] = 0
    assert f1(record.fetal_s, fecg_jax.detect(signals, 1000).times) > 97


@pytest.mark.parametrize("seed", [5, 6])
def test_a_block_that_is_mostly_missing_keeps_the_rest(seed):
    record = simulate(seed, 30, 500)
    signals = record.recording.signals[:, 1:].copy()
    signals[2500:12_500] = np.nan
    assert f1(record.fetal_s[np.abs(record.fetal_s - 15) > 10], fecg_jax.detect(signals, 500).times) > 95


def test_no_interval_is_under_the_shortest_in_a_real_arrhythmia_with_losses():
    path = Path(os.environ.get("FECG_DATA_DIR", "")) / "nifeadb/ARR_07.hea"
    if not path.exists():
        pytest.skip("needs NIFEADB's ARR_07: set FECG_DATA_DIR")
    whole = fecg_jax.read(path)
    signals = whole.signals[: round(130 * whole.fs)].copy()
    signals[np.arange(len(signals)) / whole.fs % 11 > 8.7] = np.nan
    beats = fecg_jax.detect(Recording(signals, whole.fs, whole.leads))
    assert len(beats) > 100 and np.diff(beats.times).min() >= 0.19
