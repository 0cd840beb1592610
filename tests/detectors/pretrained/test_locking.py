import numpy as np

from fecg_jax.detectors.pretrained import locking

MATERNAL_S = np.arange(0.3, 60, 0.8)


def test_only_one_lag_from_the_mother_is_in_step():
    assert locking.in_step(MATERNAL_S - 0.15, MATERNAL_S)
    assert not locking.in_step(np.arange(0.3, 60, 0.4), MATERNAL_S)
    assert not locking.in_step(np.arange(0.3, 60, 0.79), MATERNAL_S)
