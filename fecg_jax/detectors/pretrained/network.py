"""Trained weights, ready to run on a block of any length with one compiled program."""

import copy
import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from ml_collections import ConfigDict

from fecg_jax import models
from fecg_jax.detectors.pretrained import weights
from fecg_jax.models.layers import Compute

_SAMPLES = 16384  # Every block is padded to this.


class Network:
    """The mean logits of one model with one or more sets of variables.

    Attributes:
        wants: The kind of lead that it was trained on, "abdominal" or "scalp".
        trained_on: The `Record.group` of each real record that shipped weights were trained on.
    """

    def __init__(
        self, wants: str, model: ConfigDict, variables: Sequence[Any], trained_on: tuple[str, ...] = ()
    ) -> None:
        self.wants, self.trained_on, self._samples = wants, trained_on, _SAMPLES
        built = models.build(model, Compute(jax.default_backend() == "cpu"))
        self._apply = jax.jit(functools.partial(built.apply, train=False))
        self._variables = jax.device_put(list(variables))

    def with_variables(self, variables: Any) -> "Network":
        """Other weights in the same compiled program."""
        other = copy.copy(self)
        other._variables, other.trained_on = jax.device_put([variables]), ()
        return other

    def padded_to(self, samples: int) -> "Network":
        """The same weights for shorter blocks, which is quicker and compiles once more."""
        other = copy.copy(self)
        other._samples = samples
        return other

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """(samples,) the logit of a beat at each of (samples, channels)."""
        padded = np.pad(inputs, ((0, self._samples - len(inputs)), (0, 0)))[None]
        each = [np.asarray(self._apply(variables, padded)["beat"]) for variables in self._variables]
        return np.mean(each, axis=0)[0, : len(inputs)]


@functools.cache
def shipped(name: str) -> Network:
    """The package's weights of that name, which begins with the kind of lead."""
    stored = weights.read(weights.SHIPPED / f"{name}.npz")
    return Network(name.partition("_")[0], ConfigDict(stored.model), [stored.variables], stored.trained_on)
