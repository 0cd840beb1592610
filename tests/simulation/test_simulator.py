import numpy as np
import pytest

from fecg_jax import FecgError
from fecg_jax.simulation.simulator import CASES, simulate


def test_a_seed_decides_everything():
    first, again, other = (simulate(seed, 5) for seed in (1, 1, 2))
    assert first.checksum == again.checksum != other.checksum
    assert first.recording.leads == ("Direct_1", "Abdomen_1", "Abdomen_2", "Abdomen_3", "Abdomen_4")


@pytest.mark.parametrize("fs", [200, 250, 333.3, 1000, 8000])
def test_any_rate_gives_finite_signals_of_the_length_asked_for(fs):
    signals = simulate(0, 10, fs).recording.signals
    assert signals.shape == (round(10 * fs), 5)
    assert np.isfinite(signals).all()


@pytest.mark.parametrize("case", [case for case in CASES if case != "no_fetus"])
def test_reference_beats_sit_on_the_scalp_leads_r_waves(case):
    record = simulate(3, 10, case=case)
    around = np.rint(record.fetal_s[1:-1, None] * 1000).astype(int) + np.arange(-40, 41)
    peaks = record.recording.signals[around, 0].argmax(axis=1) - 40
    assert np.abs(peaks).max() <= 3


def test_cases_reach_their_rates():
    def bpm(case):
        return 60 / np.diff(simulate(4, 60, 200, case=case, leads=1).fetal_s)

    assert bpm("deceleration").min() == pytest.approx(60, abs=4)
    assert np.median(bpm("tachycardia")) == pytest.approx(220, abs=4)
    assert not len(bpm("no_fetus"))


def test_the_fetus_is_as_far_under_its_mother_as_asked():
    def abdomen(fetal_db, noise_db):
        return simulate(5, 10, fetal_db=fetal_db, noise_db=noise_db).recording.signals[:, 1:]

    mother = abdomen(-200, -200)
    fetus, noise = abdomen(-9, -200) - mother, abdomen(-200, -12) - mother
    assert 20 * np.log10(fetus.std() / noise.std()) == pytest.approx(3, abs=0.3)


def test_an_unknown_case_is_named():
    with pytest.raises(FecgError, match="twins"):
        simulate(0, case="twins")
