"""Runs the experiment that a config names, in a workdir of its own.

`config.experiment` is a module of this package. It has `score(config, records, workdir, out)`, which reads
the workdir and writes to `out`. It may have `train(config, records, workdir)`, and `load(config)` with
`simulate(config)` if its records are not simply those of `config.data`.
"""

import contextlib
import importlib.util
import sys
import tempfile
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

from etils import epath
from ml_collections import ConfigDict

from fecg_jax.data.record import Record
from fecg_jax.errors import FecgError
from fecg_jax.experiments import flags, loading
from fecg_jax.training import hosts, workdirs


def run(spec: str, overrides: Mapping[str, Any], workdir: str | None, train: bool = True) -> epath.Path:
    """Trains, if the experiment does and `train` allows, then scores. Returns the workdir."""
    config = flags.load_config(spec, overrides)
    experiment = _experiment(config)
    trains = hasattr(experiment, "train")
    if trains:
        hosts.start(config.compute)
    records = loading.new(config, experiment)
    identity = workdirs.Identity.of(config, records)
    suffix = "-simulated" if identity.simulated else ""
    path = workdirs.path(workdir or f"runs/{flags.run_name(spec, overrides)}{suffix}")
    if trains and not train and not (path / "config.json").exists():
        raise FecgError(f"{spec} needs training, and {path} holds none: run fecg_jax.main")
    with workdirs.claim(path, identity) if hosts.is_first() else contextlib.nullcontext():
        print(f"Workdir: {path}", file=sys.stderr)
        hosts.wait_for_all()  # No host writes until the first has found the workdir to be this run's.
        if trains and train:
            experiment.train(config, records, path)
        _score(experiment, config, records, path)
    return path


def rescore(workdir: str, overrides: Mapping[str, Any]) -> epath.Path:
    """Scores a workdir again. Returns where the scores went: overrides get a folder, and replace nothing."""
    path = workdirs.path(workdir)
    stored = workdirs.read(path)
    config, experiment = stored.config, _experiment(stored.config)
    if fixed := [key for key in overrides if not key.startswith(("decode.", "score.", "compute."))]:
        raise FecgError(
            f"{fixed[0]} is fixed once a run has begun: only decode.*, score.* and compute.* can change"
        )
    flags.override(config, overrides)
    records = loading.again(stored, experiment)
    workdirs.check_data(path, stored, workdirs.Identity.of(config, records))
    changes = [f"{key}={value}" for key, value in sorted(overrides.items())]
    out = path / "rescored" / flags.slug(changes) if changes else path
    experiment.score(config, records, path, out)
    print(f"\nScores are in {out}", file=sys.stderr)
    return out


def _experiment(config: ConfigDict) -> ModuleType:
    chosen = str(config.get("experiment"))
    name = f"{__package__}.{chosen}"
    module = chosen.isidentifier() and importlib.util.find_spec(name) and importlib.import_module(name)
    if not (module and hasattr(module, "score")):
        raise FecgError(f"config.experiment must name an experiment in {__package__}, not {chosen!r}")
    return module


def _score(experiment: ModuleType, config: ConfigDict, records: Sequence[Record], path: epath.Path) -> None:
    if hosts.is_first():
        experiment.score(config, records, path, path)
    else:  # Orbax reads a checkpoint on all hosts together, so the others score too, and keep nothing.
        with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(None):
            experiment.score(config, records, path, epath.Path(scratch))
