"""A fetus near the noise, and the beats that it did not make."""

import numpy as np
import pytest

import fecg_jax
from fecg_jax.data import reserved
from fecg_jax.detectors.pretrained import ectopic, faint
from fecg_jax.separation.components import FS, Components
from fecg_jax.simulation import stress_records


def components(signals):
    return Components(signals, np.ones(len(signals), bool), np.empty(0), np.ones(signals.shape))


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_steady_rhythm_is_found_beside_larger_spikes_and_noise_has_none(polarity):
    rng, times_s = np.random.default_rng(0), np.arange(0.3, 60, 0.432)
    signals = rng.normal(size=(round(60 * FS), 3))
    signals[rng.integers(len(signals), size=300), 0] += 12
    assert faint.strongest_rhythm([components(signals)]) is None
    noise = components(signals.copy())
    at = np.rint(times_s * FS).astype(int)[:, None] + np.arange(-3, 4)
    signals[at, 2] += polarity * np.array([-0.8, -0.4, 0.9, 1.8, 0.9, -0.4, -0.8])
    index, found_s = faint.strongest_rhythm([noise, components(signals)])
    assert index == 1 and fecg_jax.score(times_s, found_s).f1 > 90


@pytest.mark.slow
def test_a_real_fetus_under_real_muscle_noise(real):
    (record,) = real("set-a", ["a26"])
    noise = reserved.test_noise(real("nstdb", ["ma"])[0], 1000)
    noisy = stress_records.add_noise(record, noise, -12, np.random.default_rng([0, 1]))
    beats = fecg_jax.detect(noisy.recording, detector="abdominal_no_set_a")
    assert fecg_jax.score(record.fetal_s, beats.times).f1 > 90


def test_a_faint_beat_is_blocked_only_if_it_was_due_in_a_rhythm_that_drops_beats():
    unbroken_s = np.arange(100) * 0.4
    broken_s = np.delete(unbroken_s, np.arange(20, 100, 10))
    early_s = broken_s - 0.1 * (broken_s == 2)
    for times_s, expected in ((unbroken_s, []), (broken_s, [5]), (early_s, [])):
        by_shape = np.where(np.arange(len(times_s)) == 5, -3.0, 10.0)
        assert np.flatnonzero(ectopic.is_blocked(times_s, by_shape)).tolist() == expected
