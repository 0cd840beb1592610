"""The loss that `train.loss` names: ours, or a user's."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax

from fecg_jax import plugins
from fecg_jax.errors import FecgError

Loss = Callable[[Any, Any], jax.Array]  # From a model's outputs and their batch, a scalar.
DEFAULT = "cross_entropy"


def cross_entropy(outputs: Any, batch: Any) -> jax.Array:
    """Binary cross-entropy of the beats, plus the squared error of the ECG where there is such a target."""
    beat = optax.sigmoid_binary_cross_entropy(outputs["beat"].astype(jnp.float32), batch["beat"])
    loss = jnp.mean(beat * batch.get("weight", 1.0))
    if "ecg" in batch and "ecg" in outputs:
        loss += jnp.mean((outputs["ecg"].astype(jnp.float32) - batch["ecg"]) ** 2)
    return loss


def find(name: str) -> Loss:
    if name == DEFAULT:
        return cross_entropy
    if ":" not in name:
        raise FecgError(f'train.loss must be "{DEFAULT}" or module:function, not {name!r}')
    if not callable(loss := plugins.load(name, "train.loss")):
        raise FecgError(f"train.loss is {name}, which must be a function(outputs, batch)")
    return loss
