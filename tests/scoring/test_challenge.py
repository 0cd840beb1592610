"""Expected values are worked out by hand from the definitions, or come from the Challenge's scorer."""

import math

import numpy as np
import pytest

from fecg_jax.scoring import challenge

STEADY = np.arange(0, 60.01, 0.5)  # 120 bpm, so the series has a value every 5 s


def test_a_perfect_detector_scores_zero():
    beats = np.cumsum(np.random.default_rng(0).uniform(0.35, 0.5, 140))
    assert challenge.event4_bpm2(beats, beats) == 0
    assert challenge.event5(beats, beats) == (0, 0)


def test_a_wrong_steady_rate():
    at_150 = np.arange(0, 60.01, 0.4)
    assert challenge.event4_bpm2(STEADY, at_150) == pytest.approx(30**2)
    assert challenge.event5(STEADY, at_150) == pytest.approx((20, 100))
    assert challenge.median_rate_bpm(at_150) == pytest.approx(150)


def test_one_missed_beat():
    missed = STEADY[STEADY != 32]
    # Two of the ten scored windows hold 19 intervals for 20, and one of 119 intervals is 0.5 s too long.
    assert challenge.event4_bpm2(STEADY, missed) == pytest.approx(2 * 6**2 / 10)
    assert challenge.event5(STEADY, missed) == pytest.approx((100 / math.sqrt(119), 500 / math.sqrt(119)))


def test_the_first_two_rates_are_not_scored():
    assert challenge.event4_bpm2(STEADY, STEADY[STEADY != 2]) == pytest.approx(0)


def test_a_wild_rate_is_replaced_by_the_one_before():
    burst = np.union1d(STEADY, np.linspace(31.01, 33.99, 100))
    assert challenge.event4_bpm2(STEADY, burst) == pytest.approx(0)


def test_an_interval_halfway_between_two_is_paired_with_the_later():
    assert challenge.event5(np.array([0, 1, 3]), np.array([0.5, 2])) == pytest.approx((25, 500))


@pytest.mark.parametrize("detected", [STEADY[:0], STEADY[:1], STEADY[:10], STEADY[:100]])
def test_a_detector_that_gives_up_is_unscored(detected):
    assert math.isnan(challenge.event4_bpm2(STEADY, detected))


def test_missing_the_last_beat_is_not_giving_up():
    assert challenge.event4_bpm2(STEADY, STEADY[:-1]) == pytest.approx(0)


@pytest.mark.parametrize(("reference", "detected"), [(STEADY[:1], STEADY), (STEADY, STEADY + 100)])
def test_without_intervals_to_pair_event5_is_unscored(reference, detected):
    assert np.isnan(challenge.event5(reference, detected)).all()


# From the Challenge's own scorer with WFDB 10.7.0, for a record's labels without their first 3, 6 and 8 s.
LATE_STARTS = {
    "a01": (0.0, 2885.76, 3000.26),
    "a02": (3944.76, 9040.42, 9332.70),
    "a06": (1651.89, 5890.92, 8167.96),
    "a09": (0.0, 2889.87, 3004.04),
    "a18": (1652.65, 5901.32, 6115.12),
    "a26": (1372.03, 4893.37, 5097.19),
}


@pytest.mark.parametrize("name", LATE_STARTS)
def test_a_late_start_costs_what_it_does_in_the_challenges_scorer(real, name):
    beats = real("set-a", [name])[0].fetal_s
    scores = [challenge.event4_bpm2(beats, beats[beats >= missing_s]) for missing_s in (3, 6, 8)]
    assert scores == pytest.approx(LATE_STARTS[name], rel=1e-3, abs=0.005)


def test_beats_before_the_first_reference_beat_do_not_count_in_event4():
    late = STEADY + 9
    assert challenge.event4_bpm2(late, np.append(np.arange(0, 9, 0.3), late)) == 0
