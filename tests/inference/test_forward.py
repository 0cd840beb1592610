import jax
import numpy as np
import pytest
from ml_collections import ConfigDict

from fecg_jax import models
from fecg_jax.inference import forward, weights


@pytest.mark.parametrize(("samples", "components"), [(250, 4), (3001, 2)])
def test_numpy_gives_the_flax_model_s_logits(samples, components):
    stored = weights.read(weights.SHIPPED / "abdominal.npz")
    inputs = np.random.default_rng(0).standard_t(3, (samples, components + 1)).astype(np.float32)
    apply = jax.jit(models.build(ConfigDict(stored.model), models.Compute(tuned=False)).apply)
    expected = apply(stored.variables, np.pad(inputs, ((0, 4096 - samples), (0, 0)))[None])["beat"]
    found = forward.logits(stored.variables["params"], stored.model["dilations"], inputs)
    assert np.ptp(found) > 1
    np.testing.assert_allclose(found, expected[0, :samples], atol=2e-4)
