"""A trained workdir as a detector."""

import functools
import os

from fecg_jax.detectors import pulse_network
from fecg_jax.detectors.pretrained import network, pipeline
from fecg_jax.detectors.registry import Detector
from fecg_jax.errors import FecgError
from fecg_jax.training import checkpoints, workdirs


def load(location: str | os.PathLike[str]) -> Detector:
    """The detector of a workdir, or of one fold if the location is `WORKDIR:FOLD`."""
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
    if config.network == "pulses":
        pulses = pulse_network.Detector(config, chosen)
        return Detector(config.data.lead_kind, pulses, pulses.reconstruct)
    if config.network not in ("abdominal", "scalp"):
        raise FecgError(f'config.network must be "pulses", "abdominal" or "scalp", not {config.network!r}')
    trained_network = network.Network(config.network, config.model, chosen)
    return Detector(config.network, functools.partial(pipeline.detect, network=trained_network))
