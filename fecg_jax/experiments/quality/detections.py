"""The quality study's examples: detections with their features and their true classes."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fecg_jax import detectors, leads
from fecg_jax.data.record import Record
from fecg_jax.dsp import gaps
from fecg_jax.errors import FecgError
from fecg_jax.quality import beat_features, indices
from fecg_jax.recording import Beats, Recording

Detector = Callable[[Recording], Beats]


@dataclasses.dataclass(frozen=True, eq=False)
class Run:
    """One detector's beats on one record, or on one lead of it, as far as the record is labelled.

    Attributes:
        source: The detector, as the config names it.
        retraced: Whether its beats were retraced.
        record: The record's name.
        group: The record's group.
        reference_s: The record's fetal labels.
        beats: The detections.
        features: (beats,) for each feature.
        truth: (beats,) indices of `trees.CLASSES`.
        noisy: Whether noise was added to the record.
    """

    source: str
    retraced: bool
    record: str
    group: str
    reference_s: np.ndarray
    beats: Beats
    features: dict[str, np.ndarray]
    truth: np.ndarray
    noisy: bool = False

    @property
    def label(self) -> str:
        return self.source + ", noise added" * self.noisy + ", retraced" * self.retraced


def pooled(runs: Sequence[Run]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The features and the true classes of all their beats."""
    if not sum(len(run.truth) for run in runs):
        raise FecgError("the detectors found no beats to learn from: give the study more records")
    features = {name: np.concatenate([run.features[name] for run in runs]) for name in runs[0].features}
    return features, np.concatenate([run.truth for run in runs])


def true_classes(
    times_s: np.ndarray, fetal_s: np.ndarray, maternal_s: np.ndarray, tolerance_s: float
) -> np.ndarray:
    """Fetal if near a label, or else maternal if near one of the mother's beats, or else noise."""
    fetal, maternal = (
        np.abs(indices.nearest(times_s, s)) <= tolerance_s + 1e-9 for s in (fetal_s, maternal_s)
    )
    return np.select([fetal, maternal], [0, 2], 1)


def collect(
    source: str, record: Record, weights: str, tolerance_s: float, retrace: bool = False
) -> Iterator[Run]:
    """The runs of a detector, or of "labels" as a perfect one. With "/1" it is given each lead alone."""
    name, alone = source.removesuffix("/1"), source.endswith("/1")
    recording = leads.choose(record.recording, "abdominal")
    detect = _detector(name, record, weights)
    if detect is None:
        return
    for part in [recording.select([lead]) for lead in recording.leads] if alone else [recording]:
        beats = detect(part)
        yield _run(source, False, record, part, beats, tolerance_s)
        if retrace:
            yield _run(source, True, record, part, beat_features.retraced(part, beats), tolerance_s)


def _detector(name: str, record: Record, weights: str) -> Detector | None:
    """None if its weights have seen the record."""
    if name == "labels":
        return lambda recording: Beats(record.fetal_s, recording.fs)
    if name != "abdominal":
        return lambda recording: detectors.detect(recording, detector=name, leads=recording.leads)
    from fecg_jax.detectors.pretrained import network, pipeline

    shipped = network.shipped(weights)
    return (
        None if record.origin in shipped.trained_on else functools.partial(pipeline.detect, network=shipped)
    )


def _run(
    source: str, retraced: bool, record: Record, part: Recording, beats: Beats, tolerance_s: float
) -> Run:
    features, maternal_s = beat_features.features(part, beats)
    # A detection where the labels have not begun, or have stopped, has no known class.
    known = ~gaps.within(beats.times, record.unlabelled_s)
    if len(record.fetal_s):
        known &= beats.times >= record.fetal_s[0] - tolerance_s
        known &= beats.times <= record.fetal_s[-1] + tolerance_s
    beats = dataclasses.replace(beats, times=beats.times[known], confidence=np.empty(0), leads=part.leads)
    features = {name: values[known] for name, values in features.items()}
    truth = true_classes(beats.times, record.fetal_s, maternal_s, tolerance_s)
    return Run(source, retraced, record.name, record.group, record.fetal_s, beats, features, truth)
