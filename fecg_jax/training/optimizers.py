"""The optimizer that `train.optimizer` names: one of Optax's, or a user's."""

import inspect
from collections.abc import Callable

import jax
import optax

from fecg_jax import plugins
from fecg_jax.errors import FecgError

DEFAULT = "adamw"

# From a step's learning rate and the weight decay. Like `optax.inject_hyperparams`, the step calls it with
# each step's values, so that networks can differ in both and a schedule adds nothing to a checkpoint.
Factory = Callable[[jax.Array, jax.Array], optax.GradientTransformation]


def find(name: str, decays: bool) -> Factory:
    """`decays` says whether any network has a weight decay, which not every optimizer can take."""
    make = plugins.load(name, "train.optimizer") if ":" in name else _of_optax(name)
    if not callable(make) or not (parameters := inspect.signature(make).parameters):
        raise FecgError(f"train.optimizer is {name}, which must be a function of the learning rate")
    if "weight_decay" in parameters:
        return lambda rate, decay: make(rate, weight_decay=decay if decays else 0.0)
    if decays:
        raise FecgError(
            f"train.optimizer is {name}, which has no argument weight_decay: "
            "set train.weight_decay to 0, or choose one that has, such as adamw"
        )
    return lambda rate, _: make(rate)


def may_search(name: str) -> bool:
    """Whether it may evaluate the loss itself, as a line search does."""
    return ":" in name or name == "lbfgs"


def _of_optax(name: str) -> Callable[..., optax.GradientTransformation]:
    make = getattr(optax, name, None) or getattr(optax.contrib, name, None)
    if inspect.isfunction(make) and "learning_rate" in next(iter(inspect.signature(make).parameters), ""):
        return make
    raise FecgError(
        f"train.optimizer must be an Optax optimizer, such as adamw, sgd or lion, or module:function, "
        f"not {name!r}"
    )
