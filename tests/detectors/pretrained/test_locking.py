import numpy as np

from fecg_jax.detectors.pretrained import locking

MATERNAL_S = np.arange(0.3, 60, 0.8)


def test_only_one_lag_from_the_mother_is_in_step():
    assert locking.in_step(MATERNAL_S - 0.15, MATERNAL_S)
    assert not locking.in_step(np.arange(0.3, 60, 0.4), MATERNAL_S)
    assert not locking.in_step(np.arange(0.3, 60, 0.79), MATERNAL_S)


def test_a_heart_at_twice_her_rate_is_even_and_her_own_waves_are_not():
    twice_s = np.arange(0.25, 14, 0.4)
    assert locking.twice_as_fast(twice_s, MATERNAL_S)
    assert not locking.twice_as_fast(np.sort(np.r_[MATERNAL_S - 0.16, MATERNAL_S]), MATERNAL_S)
    assert [locking.halved(each, MATERNAL_S) for each in (twice_s, twice_s[::2])] == [False, True]
