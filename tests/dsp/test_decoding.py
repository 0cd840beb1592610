import itertools

import numpy as np
import pytest

from fecg_jax.dsp import decoding

FS = 100
PRIOR = decoding.Prior(shortest_s=0.2, longest_s=1.5, stiffness=30, surprise=4, gap=6)
STEADY = np.arange(20, 1000, 40)


def evidence(*groups, samples=1000):
    values = np.full(samples, -9.0)
    for at, height in groups:
        values[at] = height
    return values


def test_a_faint_beat_on_time_wins_over_a_clearer_one_off_it():
    values = evidence((STEADY, 3), (420, -1), (432, 2))
    np.testing.assert_array_equal(decoding.decode(values, FS, PRIOR), STEADY)


def test_a_clear_premature_beat_overrules_the_rhythm():
    values = evidence((STEADY, 8), (420, -6), (406, 8))
    np.testing.assert_array_equal(decoding.decode(values, FS, PRIOR), np.where(STEADY == 420, 406, STEADY))


def test_a_gap_is_left_empty():
    kept = STEADY[(STEADY < 300) | (STEADY > 700)]
    np.testing.assert_array_equal(decoding.decode(evidence((STEADY, -8), (kept, 5)), FS, PRIOR), kept)


def test_flat_evidence_has_no_beats():
    assert not len(decoding.decode(evidence(), FS, PRIOR))


def worth(times, gains, end_s):
    """A path's score, from the Prior's definition."""
    total, previous = gains.sum() - times[0] - (end_s - times[-1]), None
    for interval in np.diff(times):
        if interval < PRIOR.shortest_s:
            return -np.inf
        if interval > PRIOR.longest_s:
            total, previous = total - PRIOR.gap - interval, None
            continue
        change = PRIOR.stiffness * abs(np.log(interval / previous)) if previous else PRIOR.surprise / 2
        total, previous = total - min(change, PRIOR.surprise), interval
    return total


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    at, gains = np.sort(rng.choice(np.arange(3, 400, 7), 9, replace=False)), rng.uniform(-2, 8, 9)
    paths = [np.flatnonzero(chosen) for chosen in itertools.product([0, 1], repeat=9) if any(chosen)]
    best = max(paths, key=lambda path: worth(at[path] / FS, gains[path], 4))
    np.testing.assert_array_equal(decoding.decode(evidence((at, gains), samples=400), FS, PRIOR), at[best])


def test_interpolate_peak_is_the_top_of_a_parabola():
    assert decoding.interpolate_peak(-((np.arange(9) - 4.3) ** 2), np.array([4])) == pytest.approx(4.3)
