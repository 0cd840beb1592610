"""Abnormal rhythms, electrode faults and the mother mistaken for the fetus, through the public call."""

import os
from pathlib import Path

import numpy as np
import pytest

import fecg_jax
from fecg_jax import Recording
from fecg_jax.data import reserved
from fecg_jax.detectors.pretrained import lost
from fecg_jax.dsp import filters
from fecg_jax.scoring import matching
from fecg_jax.simulation import abnormal_rhythms, electrode_faults, grafts, parts, stress_records
from fecg_jax.simulation.simulator import simulate

pytestmark = pytest.mark.slow


def f1(reference_s, found_s):
    return matching.count(reference_s, found_s, 0.05).f1


def detect_held_out(recording):
    return fecg_jax.detect(recording, detector="abdominal_no_set_a")


@pytest.fixture(scope="module")
def a41(real):
    return real("set-a", ["a41"])[0]


@pytest.fixture(scope="module")
def abdomen(a41):
    return grafts.remove_fetus(a41)


@pytest.fixture(scope="module")
def motion(real):
    return reserved.test_noise(real("nstdb", ["em"])[0], 1000)[:, 0]


@pytest.mark.parametrize("rhythm", abnormal_rhythms.RHYTHMS)
def test_a_sick_rhythm_in_a_real_abdomen(abdomen, rhythm):
    times_s = abnormal_rhythms.beat_times(rhythm, np.random.default_rng(0), abdomen.empty.maternal_s, 60)
    assert f1(times_s, detect_held_out(abdomen.graft(times_s).recording).times) > 95


@pytest.mark.parametrize("fault", electrode_faults.FAULTS)
def test_an_electrode_fault_neither_hides_a_fetus_nor_makes_one(a41, abdomen, motion, fault):
    apart = parts.decompose(a41)  # A graft alone leaves the fetal beat's flanks, which can be followed.
    with_fetus, without = (
        detect_held_out(electrode_faults.corrupt(fault, np.random.default_rng(0), recording, motion))
        for recording in (a41.recording, Recording(apart.mother + apart.noise, 1000))
    )
    assert f1(a41.fetal_s, with_fetus.times) > 97
    assert f1(abdomen.empty.maternal_s, without.maternal) > 97
    assert (len(without), without.reasons) == (0, (lost.NO_FETUS,))


def test_one_lead_of_electrode_motion_is_no_heart(real):
    noises = {record.name: record for record in real("nstdb", ["em"])}
    recording = dict(stress_records.no_fetus_signals(0, 600.0, noises))["em"]
    assert not len(fecg_jax.detect(recording, leads=recording.leads[:1]))


def test_a_low_pass_filter_does_not_make_a_fetus_an_adult(real):
    (record,) = real("set-a", ["a66"])
    signals = filters.bandpass(record.recording.signals, 1000, None, 20)
    assert f1(record.fetal_s, detect_held_out(Recording(signals, 1000)).times) > 97


def test_hum_that_swells_in_a_rhythm_is_no_fetus(real):
    """The electrode motion of nstdb comes about once a second, and each jolt makes a burst of hum."""
    motion = reserved.test_noise(real("nstdb", ["em"])[0], 1000)[:, 0]
    mother = simulate(1, 60, case="no_fetus").recording
    rng = np.random.default_rng([0, 9, 2])
    assert not len(
        fecg_jax.detect(
            electrode_faults.corrupt("wandering_hum", rng, mother.select(mother.leads[1:]), motion)
        )
    )


@pytest.mark.parametrize(("fetal_bpm", "maternal_bpm"), [(55, 140), (55, 70), (130, 141)])
def test_neither_heart_is_told_by_its_rate(fetal_bpm, maternal_bpm):
    record = simulate(10, 30, 500, fetal_bpm=fetal_bpm, maternal_bpm=maternal_bpm)
    beats = fecg_jax.detect(record.recording)
    assert f1(record.fetal_s, beats.times) > 97
    assert f1(record.maternal_s, beats.maternal) > 97


@pytest.mark.parametrize("seeds", [(16, 17), (19, 20)], ids=["as large", "far smaller"])
def test_a_second_adult_is_not_reported_as_a_fetus(seeds):
    signals = sum(simulate(seed, 30, 500, case="no_fetus").recording.signals[:, 1:] for seed in seeds)
    beats = fecg_jax.detect(signals, 500)
    assert not len(beats) and beats.reasons in ((lost.LIKE_MOTHER,), (lost.OTHER_SOURCE,))


def test_each_lost_stretch_says_why():
    record = simulate(12, 60, 500, case="vanishing")
    signals = record.recording.signals[:, 1:].copy()
    signals[2500:4000] = np.nan
    signals[25_000:] = np.random.default_rng(0).normal(0, 1, (5000, 4))
    assert fecg_jax.detect(signals, 500).reasons == (lost.DEAD, lost.NO_FETUS, lost.NO_MOTHER)


@pytest.mark.parametrize("prefix", ["Abdomen_", "ch"])
def test_a_chest_lead_finds_a_mother_who_is_too_faint_in_the_abdomen(prefix):
    record = simulate(13, 30, 500, fetal_db=35, noise_db=5)
    chest = simulate(13, 30, 500, fetal_db=-200, noise_db=-40).recording.signals[:, 1]
    names = (*(f"{prefix}{number}" for number in range(1, 5)), "Thorax_1")
    recording = Recording(np.column_stack([record.recording.signals[:, 1:], chest]), 500, names)
    beats = fecg_jax.detect(recording)
    assert f1(record.maternal_s, beats.maternal) > 97
    assert f1(record.fetal_s, beats.times) > 97
    assert beats.leads == names[:4]
    assert not len(fecg_jax.detect(recording, leads=names[:4]))


@pytest.mark.parametrize("name", ["b27", "b65"])
def test_muscle_spikes_in_three_leads_do_not_hide_a_faint_fetus_in_the_fourth(real, name):
    (record,) = real("set-b", [name])
    alone = fecg_jax.detect(record.recording, leads=record.recording.leads[3:])
    beats = fecg_jax.detect(record.recording)
    assert len(alone) > 130
    if name == "b27":
        assert f1(alone.times, beats.times) > 95
    else:  # The one-lead result has gaps at both ends, so the extra beats are checked by their rhythm.
        intervals_s = np.diff(beats.times)
        assert matching.count(alone.times, beats.times, 0.05).se > 95
        assert not len(beats.lost)
        assert np.abs(intervals_s[1:] / intervals_s[:-1] - 1).max() < 0.15


def test_a_reference_that_fails_leaves_the_time_before_it(real, motion):
    """The fetus of a45 is alike in every lead, so whitening the whole minute takes it out with the noise."""
    (record,) = real("set-a", ["a45"])
    signals = record.recording.signals.copy()
    signals[25_000:] += (
        3000 * (motion / motion.std() + np.random.default_rng(0).normal(size=len(motion)))[:35_000, None]
    )
    assert f1(record.fetal_s[record.fetal_s < 25], detect_held_out(Recording(signals, 1000)).times) > 90


@pytest.mark.parametrize(("name", "index", "seconds"), [("a45", 12, 30), ("a51", 14, 12)])
def test_a_short_bigeminy_is_not_filled_in_to_a_fast_steady_rhythm(real, name, index, seconds):
    abdomen = grafts.remove_fetus(real("set-a", [name])[0])
    times_s = abnormal_rhythms.beat_times("bigeminy", np.random.default_rng([0, index, 1]), np.empty(0), 60)
    whole = abdomen.graft(times_s).recording
    beats = detect_held_out(Recording(whole.signals[: 1000 * seconds], whole.fs, whole.leads))
    # The record's own fetal beats before its first label were not subtracted, so the scoring starts there.
    start_s = abdomen.empty.fetal_s[0] - 0.1
    grafted_s = times_s[(times_s > start_s) & (times_s < seconds)]
    assert f1(grafted_s, beats.times[beats.times > start_s]) > 97


@pytest.mark.parametrize(("name", "noise_uv"), [("a26", 150), ("a42", 1000)])
def test_a_burst_in_every_lead_loses_only_its_own_span_and_adds_no_beats(real, name, noise_uv):
    (record,) = real("set-a", [name])
    signals = record.recording.signals.copy()
    signals[30_000:45_000] += np.random.default_rng(0).normal(0, noise_uv, (15_000, 4))
    beats = detect_held_out(Recording(signals, 1000))
    assert f1(record.fetal_s[np.abs(record.fetal_s - 37.5) > 7.5], beats.times) > 96
    np.testing.assert_allclose(beats.lost, [[30, 45]], atol=1.5)


@pytest.mark.parametrize(("start_s", "length_s", "leads"), [(396, 12, 4), (174, 20, 4), (480, 20, 1)])
def test_a_short_piece_of_real_electrode_motion_gives_no_beat(real, start_s, length_s, leads):
    """It holds a faint adult, whose other waves look like a second heart."""
    motion = dict(stress_records.no_fetus_signals(0, 600, {"em": real("nstdb", ["em"])[0]}))["em"]
    piece = motion.signals[round(start_s * motion.fs) : round((start_s + length_s) * motion.fs), :leads]
    assert not len(fecg_jax.detect(piece, motion.fs, detector="abdominal_no_set_a"))


@pytest.mark.parametrize("detector", ["abdominal", "abdominal_no_set_a"])
def test_a_real_fetus_whose_intervals_change_by_under_a_millisecond_is_not_lost(detector):
    path = Path(os.environ.get("FECG_DATA_DIR", ""), "nifecgdb/ecgca410.edf")
    if not path.exists():
        pytest.skip("needs NIFECGDB: set FECG_DATA_DIR")
    beats = fecg_jax.detect(fecg_jax.read(path), detector=detector)
    assert np.median(np.abs(np.diff(beats.times, 2))) < 0.001
    assert not len(beats.lost)
