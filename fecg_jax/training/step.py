"""The training step of one network. `spread` maps it over folds and devices."""

import dataclasses
from collections.abc import Callable
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from flax import traverse_util
from jax import lax
from ml_collections import ConfigDict

from fecg_jax.errors import FecgError

Tree = Any
Arrays = dict[str, jax.Array]
Augment = Callable[[jax.Array, Arrays], Arrays]  # (key, one window) to a window


def data_loss(outputs: Tree, batch: Tree) -> jax.Array:
    """Binary cross-entropy of the beats, plus the squared error of the ECG where there is such a target."""
    beat = optax.sigmoid_binary_cross_entropy(outputs["beat"].astype(jnp.float32), batch["beat"])
    loss = jnp.mean(beat * batch.get("weight", 1.0))
    if "ecg" in batch and "ecg" in outputs:
        loss += jnp.mean((outputs["ecg"].astype(jnp.float32) - batch["ecg"]) ** 2)
    return loss


def l1_norm(params: Tree) -> jax.Array:
    """The summed magnitudes of the kernels of those layers whose names start with "sparse"."""
    flat = traverse_util.flatten_dict(params)
    kernels = [
        value for path, value in flat.items() if path[-1] == "kernel" and path[-2].startswith("sparse")
    ]
    return sum((jnp.abs(kernel).sum() for kernel in kernels), jnp.zeros(()))


def schedule(train: ConfigDict, total_steps: int) -> optax.Schedule:
    """What multiplies the learning rate at each step."""
    if train.schedule == "constant":
        return optax.constant_schedule(1.0)
    if train.schedule == "cosine":
        warmup = min(round(train.warmup_fraction * total_steps), total_steps - 1)
        return optax.warmup_cosine_decay_schedule(0.0, 1.0, warmup, total_steps)
    raise FecgError(f'train.schedule must be "constant" or "cosine", not {train.schedule!r}')


@dataclasses.dataclass(frozen=True, eq=False)
class Step:
    """Adam on windows gathered from signals that stay on the device.

    The state has the model's "variables", the "optimizer"'s, and the network's "hyperparameters".

    Attributes:
        length: Of a window, in samples.
        micro_batch: Windows whose gradient is taken at once, or 0 for the whole batch.
        batch_axis: The mesh axis over which the batch is split, if it is.
    """

    model: nn.Module
    length: int
    schedule: optax.Schedule
    clip_norm: float = 0.0
    augment: Augment | None = None
    micro_batch: int = 0
    batch_axis: str | None = None

    @property
    def optimizer(self) -> optax.GradientTransformation:
        clip = optax.clip_by_global_norm(self.clip_norm) if self.clip_norm else optax.identity()
        return optax.chain(clip, optax.scale_by_adam())

    def initial(self, signals: Arrays, seed: jax.Array, hyperparameters: Arrays) -> Tree:
        batch = self.gather(signals, jnp.zeros(1, int), seed[None])
        variables = self.model.init(jax.random.key(seed), batch["inputs"])
        optimizer = self.optimizer.init(variables["params"])
        return {"variables": variables, "optimizer": optimizer, "hyperparameters": hyperparameters}

    def gather(self, signals: Arrays, starts: jax.Array, seeds: jax.Array) -> Arrays:
        def window(start: jax.Array, seed: jax.Array) -> Arrays:
            cut = {key: lax.dynamic_slice_in_dim(array, start, self.length) for key, array in signals.items()}
            return self.augment(jax.random.key(seed), cut) if self.augment else cut

        return jax.vmap(window)(starts, seeds)

    def __call__(self, state: Tree, batch: Arrays, step: jax.Array) -> tuple[Tree, jax.Array]:
        """The state after one update, and the loss before it."""
        variables, hyper = state["variables"], state["hyperparameters"]
        params = variables["params"]
        loss, grads, statistics = self._gradient(variables, batch)
        if self.batch_axis:
            loss, grads = lax.pmean((loss, grads), self.batch_axis)
        penalty, pull = jax.value_and_grad(lambda params: hyper["l1"] * l1_norm(params))(params)
        updates, optimizer = self.optimizer.update(jax.tree.map(jnp.add, grads, pull), state["optimizer"])
        rate = hyper["learning_rate"] * self.schedule(step)
        params = jax.tree.map(lambda p, u: p - rate * (u + hyper["weight_decay"] * p), params, updates)
        return {
            **state,
            "variables": {**statistics, "params": params},
            "optimizer": optimizer,
        }, loss + penalty

    def _gradient(self, variables: Tree, batch: Arrays) -> tuple[jax.Array, Tree, Tree]:
        """The data loss, its gradient, and the new batch-normalisation statistics."""

        def objective(params: Tree, batch: Arrays) -> tuple[jax.Array, Tree]:
            outputs, statistics = self.model.apply(
                {**variables, "params": params}, batch["inputs"], train=True, mutable=["batch_stats"]
            )
            return data_loss(outputs, batch), statistics

        def gradient(batch: Arrays) -> tuple[jax.Array, Tree, Tree]:
            (loss, statistics), grads = jax.value_and_grad(objective, has_aux=True)(
                variables["params"], batch
            )
            return loss, grads, statistics

        if not self.micro_batch or "batch_stats" in variables:  # Statistics are of a whole batch.
            return gradient(batch)
        # A micro-batch's activations stay in the core's cache.
        parts = jax.tree.map(lambda array: array.reshape(-1, self.micro_batch, *array.shape[1:]), batch)
        zero: Tree = (jnp.zeros(()), jax.tree.map(jnp.zeros_like, variables["params"]), {})
        total, _ = lax.scan(
            lambda total, part: (jax.tree.map(jnp.add, total, gradient(part)), None), zero, parts
        )
        return jax.tree.map(lambda array: array / len(parts["inputs"]), total)
