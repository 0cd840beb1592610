import numpy as np

from fecg_jax.separation import components, maternal
from fecg_jax.simulation.simulator import simulate


def test_a_long_gap_does_not_make_the_rest_count_as_noisy():
    signals = simulate(0, 60, 500).recording.signals[:, 1:].copy()
    signals[5000:] = np.nan
    found = components.from_residual(maternal.separate(signals, 500))
    assert np.median(found.attenuation[found.valid]) > 0.9
