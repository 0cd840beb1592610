"""A trained workdir as a detector."""

import importlib
import os
from typing import Any

from fecg_jax.errors import FecgError
from fecg_jax.training import checkpoints, workdirs


def load(location: str | os.PathLike[str]) -> Any:
    """The detector of a workdir, or of one fold if the location is `WORKDIR:FOLD`.

    `config.network` names a module of this package whose `Detector(config, variables)` takes the variables of
    one or more networks, has `wants` (the kind of lead) and is called as a detector.
    """
    workdir, fold = os.fspath(location), ""
    if not workdirs.path(workdir).exists() and ":" in workdir.rpartition("://")[2]:
        workdir, _, fold = workdir.rpartition(":")
    config = workdirs.read(workdirs.path(workdir)).config
    if "network" not in config:
        raise FecgError(f"{workdir} holds no trained network")
    trained = checkpoints.trained(workdirs.path(workdir))
    names = [trained.chosen.get(fold, fold)] if fold else list(trained.chosen.values())
    if names[0] not in trained.variables:
        raise FecgError(f"{workdir} has no fold {fold!r}; its folds are {', '.join(trained.variables)}")
    chosen = [trained.variables[name] for name in names]
    module = "pulse_network" if config.network == "pulses" else config.network
    return importlib.import_module(f"{__package__}.{module}").Detector(config, chosen)
