"""The one training loop."""

import contextlib
import math
import sys
import time
from collections.abc import Sequence

import jax
import numpy as np
from etils import epath
from ml_collections import ConfigDict
from tqdm import tqdm

from fecg_jax.errors import FecgError
from fecg_jax.inputs.windows import Examples
from fecg_jax.training import checkpoints, hosts, networks, spread, workdirs
from fecg_jax.training.monitor import Monitor
from fecg_jax.training.networks import Network
from fecg_jax.training.step import Augment, Tree
from fecg_jax.training.summaries import Summaries


def train(
    config: ConfigDict, examples: Examples, workdir: epath.Path, augment: Augment | None = None
) -> None:
    """Trains every network to its last step, from the workdir's checkpoint if it has one."""
    team = networks.of(config, examples.folds)
    names = [network.name for network in team]
    total = total_steps(config.train, team)
    saved = checkpoints.Checkpoints(workdir)
    step = saved.step
    if step >= total:
        print(f"Training finished earlier, at step {step}.", file=sys.stderr)
        return
    trainer = spread.Trainer(config, examples, team, total, augment)
    monitor = Monitor(config, trainer.model, examples)
    state, kept = _resume(saved, trainer) if step else _begin(trainer, config.train.warm_start)
    state = trainer.to_devices(state)

    first_host = hosts.is_first()
    summaries = Summaries(workdir, names, config, step, first_host)
    progress = tqdm(
        desc=f"Training {len(team)} network{'s' * (len(team) > 1)}",
        total=total,
        initial=step,
        disable=not first_host,
        mininterval=0.1 if sys.stderr.isatty() else 30,  # A log file keeps every redrawing.
    )
    with contextlib.closing(summaries), progress:
        while step < total:
            every = (config.train.log_every, config.train.checkpoint_every)
            count = min(total - step, *(period - step % period for period in every))
            began = time.perf_counter()
            state, losses = trainer.advance(state, step, count)
            throughput = count * config.train.batch_size * len(team) / (time.perf_counter() - began)
            step += count
            for name, loss in zip(names, losses, strict=True):
                if not np.isfinite(loss):
                    raise FecgError(
                        f"the loss of fold {name} is not finite by step {step}: lower train.learning_rate"
                    )
                summaries.scalars(name, step, {"train/loss": loss, "train/windows_per_second": throughput})
            if step == total or step % config.train.checkpoint_every == 0:
                on_host = trainer.to_host(state)
                for index, network in enumerate(team):
                    variables = checkpoints.network_of(on_host["variables"], index)
                    validation = _inspect(network, variables, step, monitor, summaries, examples.fs)
                    if config.train.keep == "last" or validation["loss"] < kept["loss"][index]:
                        _assign(kept, index, {"variables": variables, "step": step, **validation})
                summaries.flush()
                saved.save(step, {"state": _storable(on_host), "kept": kept}, names, total)
            progress.set_postfix(loss=f"{losses.mean():.4f}", refresh=False)
            progress.update(count)


def total_steps(train: ConfigDict, team: Sequence[Network]) -> int:
    """`train.steps`, or else enough for `train.epochs` passes over the largest fold."""
    if train.keep not in ("last", "best"):
        raise FecgError(f'train.keep must be "last" or "best", not {train.keep!r}')
    if train.keep == "best" and not all(len(network.windows.validation) for network in team):
        raise FecgError('train.keep="best" needs validation data: raise data.validation_fraction')
    for key in ("batch_size", "log_every", "checkpoint_every"):
        if train[key] < 1:
            raise FecgError(f"train.{key} must be at least 1, not {train[key]}")
    if min(train.steps, train.epochs) < 0 or (train.steps > 0) == (train.epochs > 0):
        raise FecgError("one of train.steps and train.epochs must be positive, and the other 0")
    return train.steps or math.ceil(train.epochs * max(len(m.windows.train) for m in team) / train.batch_size)


def _inspect(
    network: Network, variables: Tree, step: int, monitor: Monitor, summaries: Summaries, fs: float
) -> dict[str, float]:
    """Logs how a network is doing, and returns its validation scores. The held-out ones choose nothing."""
    windows = network.windows
    validation = monitor.scores(variables, windows.validation)
    for side, scores in (("validation", validation), ("held_out", monitor.scores(variables, windows.test))):
        summaries.scalars(network.name, step, {f"{side}/{key}": value for key, value in scores.items()})
    shown = next(starts for starts in (windows.test, windows.validation, windows.train) if len(starts))
    summaries.pictures(network.name, step, *monitor.example(variables, shown), fs)
    return validation


def _begin(trainer: spread.Trainer, warm_start: str) -> tuple[Tree, Tree]:
    """The first state and kept variables. A warm start takes the fold of the same name, or the only fold."""
    state = trainer.initial()
    if warm_start:
        sources = checkpoints.trained(workdirs.path(warm_start)).variables
        for index, network in enumerate(trainer.networks):
            source = next(iter(sources.values())) if len(sources) == 1 else sources.get(network.name)
            wanted = checkpoints.network_of(state["variables"], index)
            if jax.tree.map(np.shape, source) != jax.tree.map(np.shape, wanted):
                raise FecgError(
                    f"{warm_start} has no network of this shape to start fold {network.name} from"
                )
            _assign(state["variables"], index, source)
    count = len(trainer.networks)
    kept = {"step": np.zeros(count, int), "loss": np.full(count, np.inf), "f1": np.full(count, np.nan)}
    return state, {"variables": jax.tree.map(np.copy, state["variables"]), **kept}


def _storable(state: Tree) -> Tree:
    """The state with Adam's as a list of arrays, so that no class of Optax is part of the format."""
    return {**state, "optimizer": jax.tree.leaves(state["optimizer"])}


def _resume(saved: checkpoints.Checkpoints, trainer: spread.Trainer) -> tuple[Tree, Tree]:
    print(f"Resuming from step {saved.step}.", file=sys.stderr)
    tree, _ = saved.restore()
    optimizer = jax.tree.unflatten(
        jax.tree.structure(trainer.template()["optimizer"]), tree["state"]["optimizer"]
    )
    return {**tree["state"], "optimizer": optimizer}, tree["kept"]


def _assign(stacked: Tree, index: int, values: Tree) -> None:
    jax.tree.map(lambda array, value: array.__setitem__(index, value), stacked, values)
