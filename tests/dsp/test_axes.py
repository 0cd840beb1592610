import numpy as np

from fecg_jax.dsp import axes


def test_a_shared_disturbance_takes_the_first_axis_and_a_repeated_lead_takes_none():
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(4000, 3)) + 100 * rng.exponential(size=(4000, 1))
    np.testing.assert_allclose(axes.principal(signals)[:, 0], np.full(3, 3**-0.5), atol=1e-3)
    assert axes.principal(signals[:, [0, 1, 2, 2]]).shape == (4, 3)


def test_a_disturbance_is_turned_down_only_while_it_lasts():
    rng = np.random.default_rng(1)
    signals = rng.normal(size=(6000, 2))
    signals[3000:, 0] *= 30
    energy = axes.LocalCovariance(signals, 100, 1.5, 2).energy(np.array([[1.0, 0.0]]))
    # The floor under every axis is half the weaker one's power.
    np.testing.assert_allclose([energy[:2000].mean(), energy[4000:].mean()], [1 / 1.5, 1 / 900], rtol=0.15)
