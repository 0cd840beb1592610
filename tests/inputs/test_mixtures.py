import numpy as np
import pytest

from fecg_jax.dsp import epochs, filters
from fecg_jax.inputs.augmentation import FS
from fecg_jax.inputs.mixtures import artefacts, fetuses, mixing, mothers
from fecg_jax.inputs.mixtures.real_parts import RealParts
from fecg_jax.simulation.simulator import simulate


@pytest.fixture(scope="module")
def stock():
    return RealParts([simulate(seed, 20, 500, noise_db=-30) for seed in range(2)])


def peak_lag_s(heart):
    """From the labels to the peak of the mean power around them."""
    power = epochs.extract(
        filters.bandpass(heart.signals, FS, 8, None) ** 2, np.rint(heart.times_s * FS).astype(int), 70
    )
    return (power.mean(axis=(0, 2)).argmax() - 70) / FS


PARTS = {
    "mother": lambda rng, stock, abdomen: mothers.draw(rng, stock, abdomen, 10),
    "fast mother": lambda rng, stock, abdomen: mothers.draw_fast(rng, stock, abdomen, 10),
    "fetus": lambda rng, stock, abdomen: fetuses.draw(rng, stock, abdomen, abdomen.maternal_s, 10),
    "plain fetus": lambda rng, stock, abdomen: fetuses.draw_plain(rng, stock, abdomen, 10),
    "mature fetus": lambda rng, stock, _: fetuses.draw_mature(rng, stock, 4, 10),
    "artefact": lambda rng, stock, _: artefacts.draw(rng, stock, 10, 4),
}


@pytest.mark.parametrize("part", PARTS)
def test_labels_lie_on_the_beats(stock, part):
    lags_s = []
    for rng in map(np.random.default_rng, range(20)):
        heart = PARTS[part](rng, stock, stock.abdomen(rng))
        lags_s += [peak_lag_s(heart)] if len(heart.times_s) else []
    assert np.median(np.abs(lags_s)) < 0.02


def test_mixtures_are_decided_by_their_seed_and_cover_the_cases(stock):
    drawn = [mixing.draw(np.random.default_rng(seed), stock, 6) for seed in range(60)]
    np.testing.assert_array_equal(mixing.draw(np.random.default_rng(7), stock, 6).signals, drawn[7].signals)
    assert {each.signals.shape[0] for each in drawn} == {6 * FS}
    assert {1, 2, 4} <= {each.signals.shape[1] for each in drawn}
    kinds = {(bool(len(each.fetal_s)), bool(each.others_s)) for each in drawn}
    assert len(kinds) == 4


def test_a_smooth_rhythm_changes_little_from_beat_to_beat(stock):
    for rng in map(np.random.default_rng, range(10)):
        abdomen = stock.abdomen(rng)
        times_s = fetuses.draw(rng, stock, abdomen, abdomen.maternal_s, 30, "smooth").times_s
        assert np.median(np.abs(np.diff(times_s, 2))) < 0.005


def test_a_slow_rhythm_is_a_bradycardia(stock):
    for rng in map(np.random.default_rng, range(10)):
        abdomen = stock.abdomen(rng)
        times_s = fetuses.draw(rng, stock, abdomen, abdomen.maternal_s, 30, "slow").times_s
        assert 40 < 60 / np.median(np.diff(times_s)) < 110


def test_a_locked_rhythm_follows_a_change_in_the_mothers_rate(stock):
    maternal_s = np.append(np.arange(0, 15, 1.0), np.arange(15, 31, 0.6))
    for rng in map(np.random.default_rng, range(10)):
        times_s = fetuses.draw(rng, stock, stock.abdomen(rng), maternal_s, 30, "locked").times_s
        intervals_s = np.diff(times_s)
        expected_s = np.where(times_s[1:] < 15, 0.5, 0.3)
        assert np.mean(np.abs(intervals_s - expected_s) < 0.015) > 0.9
