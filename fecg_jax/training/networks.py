"""The networks that one run trains at once: every fold, times every replica."""

import dataclasses
import itertools
import math
import zlib
from collections.abc import Sequence

from ml_collections import ConfigDict

from fecg_jax.errors import FecgError
from fecg_jax.inputs.windows import Windows

# Keys of `config.train` that are plain numbers in the step, so that networks can differ in them.
HYPERPARAMETERS = ("learning_rate", "weight_decay", "l1")


@dataclasses.dataclass(frozen=True, eq=False)
class Network:
    """One fold of one replica.

    Attributes:
        windows: Its fold's.
        replica: Such as "seed=1,learning_rate=0.001". Empty in a run without replicas.
        seed: For its first weights, its batches and their augmentation. No other network affects it.
        hyperparameters: A value for each of `HYPERPARAMETERS`.
    """

    windows: Windows
    replica: str
    seed: int
    hyperparameters: dict[str, float]

    @property
    def name(self) -> str:
        return name_of(self.replica, self.windows.name)


def name_of(replica: str, fold: str) -> str:
    return f"{replica}/{fold}" if replica else fold


def fold_of(name: str) -> str:
    return name.rpartition("/")[2]


def replica_of(name: str) -> str:
    return name.rpartition("/")[0]


def rank(f1: float, loss: float) -> tuple[float, float]:
    """Sorts the best on validation data first: by F1, then by loss."""
    return math.inf if math.isnan(f1) else -f1, math.inf if math.isnan(loss) else loss


def replicas(config: ConfigDict) -> dict[str, dict[str, float]]:
    """Every combination of the values in `config.replicas`, by name."""
    varied = {key: config.replicas[key] for key in ("seed", *HYPERPARAMETERS) if config.replicas[key]}
    combinations = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    return {",".join(f"{key}={value}" for key, value in chosen.items()): chosen for chosen in combinations}


def of(config: ConfigDict, folds: Sequence[Windows]) -> list[Network]:
    """The networks for those folds that `config.train.folds` names, or for all."""
    names = [fold.name for fold in folds]
    if unknown := [name for name in config.train.folds if name not in names]:
        raise FecgError(f"there is no fold {unknown[0]!r}; the folds are {', '.join(names)}")
    return [
        Network(
            fold,
            replica,
            zlib.crc32(f"{chosen.get('seed', config.seed)} {fold.name}".encode()),
            {key: float(chosen.get(key, config.train[key])) for key in HYPERPARAMETERS},
        )
        for replica, chosen in replicas(config).items()
        for fold in folds
        if fold.name in (config.train.folds or names)
    ]
