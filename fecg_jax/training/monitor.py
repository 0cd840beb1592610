"""Scores the networks on validation and held-out windows while they train."""

from typing import Any

import flax.linen as nn
import jax
import numpy as np
from ml_collections import ConfigDict
from scipy import special

from fecg_jax.dsp import pulse_trains
from fecg_jax.inputs.windows import Examples
from fecg_jax.scoring import matching
from fecg_jax.training import losses
from fecg_jax.training.predictor import Predictor


class Monitor:
    """Its F1 comes from thresholded windows alone: the full post-processing is `fecg_jax.evaluate`'s."""

    def __init__(self, config: ConfigDict, model: nn.Module, loss: losses.Loss, examples: Examples):
        self._examples = examples
        self._threshold = config.decode.threshold
        self._tolerance_s = config.score.tolerance_ms / 1000
        self._predict = Predictor(model)
        self._loss = jax.jit(loss)
        self._may_read_attention = loss is not losses.cross_entropy

    def scores(self, variables: Any, starts: np.ndarray) -> dict[str, float]:
        """The "loss" and "f1" on the windows at `starts`. NaN if there are none."""
        if not len(starts):
            return {"loss": np.nan, "f1": np.nan}
        batch = self._examples.at(starts)
        outputs = self._predict(variables, batch["inputs"], attention=self._may_read_attention)
        reference = pulse_trains.middles(batch["beat"].ravel(), 0.5)
        detected = pulse_trains.middles(special.expit(outputs["beat"]).ravel(), self._threshold)
        counts = matching.count(
            reference / self._examples.fs, detected / self._examples.fs, self._tolerance_s
        )
        return {"loss": float(self._loss(outputs, batch)), "f1": counts.f1}

    def example(
        self, variables: Any, starts: np.ndarray
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The middle one of the windows at `starts`, and the outputs for it."""
        batch = self._examples.at(starts[len(starts) // 2 :][:1])
        outputs = self._predict(variables, batch["inputs"], attention=True)
        return jax.tree.map(lambda array: array[0], (batch, outputs))
