"""Trained weights, ready to run on a block of any length."""

import copy
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fecg_jax.data import catalogue
from fecg_jax.inference import forward, weights

_SAMPLES = (4096, 16384)  # For JAX a block is padded to one of these, so that little is compiled.
_LOOKAHEAD = 768  # The padding should cover the network's receptive field, which reaches this far.


class Network:
    """The mean logits of one model with one or more sets of variables.

    Attributes:
        lead_kind: The kind of lead that it was trained on, "abdominal" or "scalp".
        trained_on: The `Record.origin` of each real record that its weights were trained on.
    """

    def __init__(
        self,
        lead_kind: str,
        model: Mapping[str, Any],
        variables: Sequence[Any],
        trained_on: tuple[str, ...] = (),
        in_numpy: bool = False,
    ) -> None:
        """`in_numpy` is for shipped weights only, since any others may come from an edited Flax model."""
        self.lead_kind, self.trained_on, self._variables = lead_kind, trained_on, list(variables)
        self._apply = functools.partial(_numpy_forward, model) if in_numpy else _jax_forward(model)
        self._suffix = _suffix(trained_on)

    @functools.cached_property
    def maternal(self) -> weights.Weights:
        """The maternal network that runs before an abdominal one."""
        return weights.load_shipped(f"maternal{self._suffix}")

    @functools.cached_property
    def labelling(self) -> weights.Weights:
        """The labelling model that runs after an abdominal network."""
        return weights.load_shipped(f"labelling{self._suffix}")

    def with_variables(self, variables: Any) -> "Network":
        """A copy with other weights, which shares the compiled program."""
        other = copy.copy(self)
        other._variables, other.trained_on = [variables], ()
        return other

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """(samples,) the logit of a beat at each of (samples, channels)."""
        return np.mean([self._apply(variables, inputs) for variables in self._variables], axis=0)


class NoNetwork(Network):
    """A control whose logits are all zero. It runs with the models that were trained without set A."""

    def __init__(self) -> None:
        self.lead_kind, self.trained_on, self._suffix = "abdominal", (), "_no_set_a"

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return np.zeros(len(inputs), np.float32)


@functools.cache
def load_shipped(name: str) -> Network:
    """Loads the shipped network of this name, which begins with the kind of lead that it takes."""
    stored = weights.load_shipped(name)
    kind = name.partition("_")[0]
    return Network(kind, stored.model, [stored.variables], stored.trained_on, in_numpy=kind == "abdominal")


def all_training_records(trained_on: tuple[str, ...]) -> tuple[str, ...]:
    """The training records of an abdominal network and of the two models that run with it."""
    labelling = weights.load_shipped(f"labelling{_suffix(trained_on)}")
    return tuple(dict.fromkeys(trained_on + labelling.trained_on))


def _suffix(trained_on: tuple[str, ...]) -> str:
    """Chooses the maternal and labelling models, so that set A stays held out if it is for the network."""
    held_out = set(weights.load_shipped("maternal").trained_on) - set(trained_on)
    return "_no_set_a" if held_out.intersection(catalogue.DATASETS["set-a"].records) else ""


def _numpy_forward(model: Mapping[str, Any], variables: Any, inputs: np.ndarray) -> np.ndarray:
    return forward.logits(variables["params"], model["dilations"], inputs)


def _jax_forward(model: Mapping[str, Any]) -> Callable[[Any, np.ndarray], np.ndarray]:
    import jax
    from ml_collections import ConfigDict

    from fecg_jax import models
    from fecg_jax.training.predictor import Predictor

    built = models.build(ConfigDict(model), models.Compute(jax.default_backend() == "cpu"))
    compiled = Predictor(built).apply

    def apply(variables: Any, inputs: np.ndarray) -> np.ndarray:
        samples = _SAMPLES[len(inputs) > _SAMPLES[0] - _LOOKAHEAD]
        padded = np.pad(inputs, ((0, samples - len(inputs)), (0, 0)))[None]
        return np.asarray(compiled(variables, padded)["beat"])[0, : len(inputs)]

    return apply
