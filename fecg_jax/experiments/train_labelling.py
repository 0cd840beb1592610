"""Fits the labelling model to sources that are tracked in mixtures, and scores the detector around it."""

import copy
from collections.abc import Sequence
from typing import Any

import joblib
import numpy as np
from etils import epath
from ml_collections import ConfigDict
from sklearn import ensemble
from tqdm import tqdm

from fecg_jax import leads
from fecg_jax.data.record import Record
from fecg_jax.detectors.pretrained import features, labelling, network, pipeline
from fecg_jax.dsp import cores
from fecg_jax.experiments import mixture_records, tracked_sources
from fecg_jax.experiments.mixture_records import ALL, NO_SET_A
from fecg_jax.experiments.tracked_sources import Example
from fecg_jax.inference import boosted_trees, weights
from fecg_jax.inputs.mixtures.real_parts import RealParts
from fecg_jax.results import metrics
from fecg_jax.scoring.scores import Row

_DETECTORS = {NO_SET_A: "abdominal_no_set_a", ALL: "abdominal"}
_CLASSES = {
    "noise": labelling.NOISE,
    "mother": labelling.MOTHER,
    "other": labelling.OTHER,
    "fetus": labelling.FETUS,
}
_MIXTURES_PER_JOB = 250


def train(config: ConfigDict, records: Sequence[Record], workdir: epath.Path) -> None:
    """Writes `weights/SPLIT.npz`. The model of "all" is also fitted to the examples of "no_set_a"."""
    examples: list[Example] = []
    for split in dict.fromkeys([NO_SET_A, config.data.split]):
        if (workdir / "weights" / f"{config.data.split}.npz").exists():
            return
        used = mixture_records.training_records(records, split)
        examples += _track_in_parallel(config, RealParts(used), split)
        origins = tuple(dict.fromkeys(record.origin for record in used))
        fitted = weights.Weights({"name": "labelling"}, fit(config, examples), origins)
        weights.write(workdir / "weights" / f"{split}.npz", fitted)


def _track_in_parallel(config: ConfigDict, pool: RealParts, split: str) -> list[Example]:
    """The examples of a split's mixtures. Each has its own seed, so the number of cores changes nothing."""
    seeds = [(config.seed, split == ALL, index) for index in range(config.mixtures[split])]
    jobs = [
        joblib.delayed(_track)(seeds[first : first + _MIXTURES_PER_JOB], pool, _DETECTORS[split])
        for first in range(0, len(seeds), _MIXTURES_PER_JOB)
    ]
    done = joblib.Parallel(min(cores.available_cores(), len(jobs)), return_as="generator")(jobs)
    return [one for examples in tqdm(done, "Tracking sources", len(jobs), disable=None) for one in examples]


def _track(seeds: Sequence[Sequence[int]], pool: RealParts, detector: str) -> list[Example]:
    rngs = map(np.random.default_rng, seeds)
    shipped = network.load_shipped(detector)
    with cores.one_blas_thread:
        return [example for rng in rngs for example in tracked_sources.draw_examples(rng, pool, shipped)]


def fit(config: ConfigDict, examples: Sequence[Example]) -> dict[str, Any]:
    """Fits the beat classifier, on sources with some fetal beats, and then the source classifier."""
    rng, tables, truths = np.random.default_rng(config.seed), [], []
    for example in examples:
        fetal, _, other = example.follows
        # The beats' probabilities assume a fetus. An artefact that meets a few fetal beats would teach the
        # classifier that regular beats are false.
        if fetal.any() and other.mean() < 0.5:
            chosen = rng.permutation(len(fetal))[: config.beats_per_source]
            tables.append(features.beat_features(example.source)[chosen])
            truths.append(fetal[chosen])
    beats = _fit_trees(config.beats, config.seed, np.concatenate(tables), np.concatenate(truths))

    classified = [(example, *labelling.true_beats(beats, example.source)) for example in examples]
    table = np.array([features.source_features(example.source, *rest) for example, *rest in classified])
    kinds = [example.kind(kept) for example, _, kept in classified]
    # Every class gets one row of zeros, so that the model has all outputs even in a small run.
    table = np.vstack([table, np.zeros((len(_CLASSES), table.shape[1]))])
    kinds += _CLASSES.values()
    sources = _fit_trees(config.sources, config.seed, table, np.array(kinds))
    sources["baseline"] += np.log([config.priors[name] for name in _CLASSES], dtype=np.float32)
    return {"beats": beats, "sources": sources}


def score(config: ConfigDict, records: Sequence[Record], workdir: epath.Path, out: epath.Path) -> None:
    """A row for each held-out record. Any beat in an adult is a false one."""
    detector = copy.copy(network.load_shipped(_DETECTORS[config.data.split]))
    detector.labelling = weights.read(workdir / "weights" / f"{config.data.split}.npz")
    pregnancies: list[Row] = []
    adults: list[Row] = []
    for record in mixture_records.held_out_records(records):
        beats = pipeline.detect(leads.choose(record.recording, "abdominal"), detector)
        rows = pregnancies if len(record.fetal_s) else adults
        rows.append(metrics.row(record, beats.times, config.score))
    metrics.report(pregnancies, config, out, all(record.simulated for record in records))
    if adults:
        metrics.write_detections(out, {row["record"]: row for row in adults})
        metrics.write_csv(out / "no_fetus.csv", adults, data="real")
        print(f"\nFalse fetal beats in {len(adults)} real adults: {sum(row['fp'] for row in adults)}")


def _fit_trees(
    settings: ConfigDict, seed: int, table: np.ndarray, truth: np.ndarray
) -> dict[str, np.ndarray]:
    classifier = ensemble.HistGradientBoostingClassifier(**settings, early_stopping=False, random_state=seed)
    return boosted_trees.to_arrays(classifier.fit(table, truth))
