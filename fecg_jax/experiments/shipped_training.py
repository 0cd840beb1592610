"""How both shipped networks are trained: their records, their folds, their clips and their weights files."""

from collections.abc import Sequence

import numpy as np
from etils import epath
from ml_collections import ConfigDict
from tqdm import tqdm

from fecg_jax.data import catalogue, folds, reserved
from fecg_jax.data.folds import Fold, Span
from fecg_jax.data.record import Record
from fecg_jax.detectors.pretrained import weights
from fecg_jax.errors import FecgError
from fecg_jax.inputs import clips, windows
from fecg_jax.separation import components
from fecg_jax.simulation import simulator
from fecg_jax.training import checkpoints, loop, networks
from fecg_jax.training.step import Augment

_HOP = 127  # Odd, so that beats fall on every phase of a network's strides.


def load(config: ConfigDict, datasets: Sequence[str]) -> list[Record]:
    """The well-labelled records that copy no other, then the noise and the adult that training may use."""
    if config.data.dataset not in ("public", "simulated"):
        raise FecgError(f'data.dataset must be "public" or "simulated", not {config.data.dataset!r}')
    left_out = catalogue.POOR_LABELS | set(catalogue.ORIGIN_OF)
    usable = {
        n: dataset for dataset in datasets for n in catalogue.DATASETS[dataset].records if n not in left_out
    }
    if unknown := [name for name in config.data.records if name not in usable]:
        raise FecgError(f"{unknown[0]!r} is not one of the well-labelled records: {' '.join(usable)}")
    if config.data.dataset == "simulated":
        return simulate(config)
    records = []
    for dataset in datasets:
        names = [name for name in config.data.records or usable if usable[name] == dataset]
        records += catalogue.load(dataset, names) if names else []
    return records + catalogue.load("nstdb") + catalogue.load("mitdb", [reserved.TRAINING_ADULT])


def simulate(config: ConfigDict) -> list[Record]:
    return [simulator.simulate(seed) for seed in range(len(config.data.records) or 5)]


def split(name: str, records: Sequence[Record]) -> list[Fold]:
    """The folds of a config's `data.split`. "all" is scored on its own training records."""
    labelled = [record for record in records if len(record.fetal_s)]
    if name == "all":
        spans = folds.hold_out(name, labelled, []).train
        return [Fold(name, spans, test=spans)]
    set_a = [record for record in labelled if record.name in catalogue.DATASETS["set-a"].records]
    others = [record for record in labelled if record not in set_a]
    if name == "mothers":
        return folds.leave_one_out(others)
    if name not in ("simulated", "no_set_a"):
        raise FecgError(f'data.split must be "all", "simulated", "no_set_a" or "mothers", not {name!r}')
    if not set_a:  # Simulated records stand in for both data sets.
        set_a, others = others[1:], others[:1]
    return [folds.hold_out(name, others if name == "no_set_a" else [], set_a)]


def train(
    config: ConfigDict,
    records: Sequence[Record],
    workdir: epath.Path,
    maker: clips.Clips,
    augment: Augment | None = None,
) -> None:
    """Trains each fold, and writes its weights to `workdir/weights/FOLD.npz`."""
    plan = split(config.data.split, records)
    seen = {
        fold.name: [r for r in records if r.name in {span.record for span in fold.train}] for fold in plan
    }
    done = (workdir / "checkpoints").exists() and checkpoints.Checkpoints(workdir, read_only=True).step
    if not 0 < config.train.steps <= done:  # Making the clips costs minutes.
        loop.train(config, _examples(config, seen, maker), workdir, augment)
    for name, variables in checkpoints.trained(workdir).variables.items():
        groups = tuple(record.group for record in seen[networks.fold_of(name)])
        stored = weights.Weights(config.model.to_dict(), variables, groups)
        weights.write(workdir / "weights" / f"{name}.npz", stored)


def _examples(config: ConfigDict, seen: dict[str, list[Record]], maker: clips.Clips) -> windows.Examples:
    """Simulated clips, which every fold trains on, and clips of the records that each fold has `seen`."""
    used = list(dict.fromkeys(record for records in seen.values() for record in records))
    # A longer record gives more clips, but far from in proportion: it is still one mother.
    shares = np.sqrt([record.recording.duration_s for record in used])
    counts = np.ceil(config.data.real_takes * shares / shares.sum()).astype(int)
    jobs: list[Record | None] = [None] * config.data.simulated_takes
    jobs += [record for record, count in zip(used, counts, strict=True) for _ in range(count)]

    by_record: dict[str, list[windows.Example]] = {"": []}
    for index, record in enumerate(tqdm(jobs, "Making clips", disable=None)):
        rng = np.random.default_rng([config.seed, len(jobs), index])
        clip = maker.real(rng, record) if record else maker.simulated(rng)
        by_record.setdefault(record.name if record else "", []).append(clip)
    plan = [
        Fold(fold, [Span(name, 0, clips.SECONDS) for name in ("", *(record.name for record in records))])
        for fold, records in seen.items()
    ]
    return windows.cut(by_record, plan, components.FS, config.data.window, _HOP)
