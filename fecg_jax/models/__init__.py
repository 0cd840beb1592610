"""Flax modules: arrays to arrays.

`config.model.name` names a module of this package that defines `Model(config, compute)`. Called with inputs
(batch, time, channels) and `train`, it returns a dict. "beat" holds logits (batch, time). There may also be
"ecg", a reconstruction of the same shape, and "attention", a map (batch, steps, steps) for TensorBoard.
"""

import importlib.util

import flax.linen as nn
from ml_collections import ConfigDict, FrozenConfigDict

from fecg_jax.errors import FecgError
from fecg_jax.models.layers import Compute


def build(config: ConfigDict, compute: Compute) -> nn.Module:
    """The model that `config`, the `model` section of a run's config, describes."""
    name = f"{__name__}.{config.name}"
    module = config.name.isidentifier() and importlib.util.find_spec(name) and importlib.import_module(name)
    if not (module and hasattr(module, "Model")):
        raise FecgError(f"there is no model named {config.name!r} in {__name__}")
    return module.Model(FrozenConfigDict(config), compute)
