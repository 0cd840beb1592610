"""The experiments, by the word that `config.experiment` and stored workdirs know each by."""

import dataclasses
from collections.abc import Callable, Sequence

from etils import epath
from ml_collections import ConfigDict

from fecg_jax.data.record import Record
from fecg_jax.errors import FecgError


@dataclasses.dataclass(frozen=True)
class Experiment:
    """What a config runs.

    Attributes:
        score: `(config, records, workdir, out)` reads the workdir and writes to `out`.
        train: `(config, records, workdir)`, if there is anything to train.
        load: Its records, if they are not simply those of `config.data`.
        simulate: What stands in for those of `load` when they are out of reach.
    """

    score: Callable[[ConfigDict, Sequence[Record], epath.Path, epath.Path], None]
    train: Callable[[ConfigDict, Sequence[Record], epath.Path], None] | None = None
    load: Callable[[ConfigDict], list[Record]] | None = None
    simulate: Callable[[ConfigDict], list[Record]] | None = None


def _pulses() -> Experiment:
    from fecg_jax.experiments.train_pulse_network import score, train

    return Experiment(score, train)


def _abdominal() -> Experiment:
    from fecg_jax.experiments.shipped_training import simulate
    from fecg_jax.experiments.train_abdominal import load, score, train

    return Experiment(score, train, load, simulate)


def _scalp() -> Experiment:
    from fecg_jax.experiments.shipped_training import simulate
    from fecg_jax.experiments.train_scalp import load, score, train

    return Experiment(score, train, load, simulate)


def _maternal() -> Experiment:
    from fecg_jax.experiments.mixture_records import load, simulate
    from fecg_jax.experiments.train_maternal import score, train

    return Experiment(score, train, load, simulate)


def _labelling() -> Experiment:
    from fecg_jax.experiments.mixture_records import load, simulate
    from fecg_jax.experiments.train_labelling import score, train

    return Experiment(score, train, load, simulate)


def _finetune() -> Experiment:
    from fecg_jax.experiments.finetuning import score, train

    return Experiment(score, train)


def _detector() -> Experiment:
    from fecg_jax.experiments.score_detector import score

    return Experiment(score)


def _quality() -> Experiment:
    from fecg_jax.experiments.quality.study import score

    return Experiment(score)


def _stress() -> Experiment:
    from fecg_jax.experiments.stress_testing import load, score, simulate

    return Experiment(score, load=load, simulate=simulate)


# Functions, so that a run imports only its own libraries, some of which take seconds.
EXPERIMENTS: dict[str, Callable[[], Experiment]] = {
    "pulses": _pulses,
    "abdominal": _abdominal,
    "scalp": _scalp,
    "maternal": _maternal,
    "labelling": _labelling,
    "finetune": _finetune,
    "detector": _detector,
    "quality": _quality,
    "stress": _stress,
}


def of(config: ConfigDict) -> Experiment:
    name = str(config.get("experiment"))
    if name not in EXPERIMENTS:
        raise FecgError(f"config.experiment must name an experiment ({', '.join(EXPERIMENTS)}), not {name!r}")
    return EXPERIMENTS[name]()
