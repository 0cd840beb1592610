"""The labelling model: which of a source's beats are true, and how likely it is that the source is a fetus.

Each question has its own boosted trees, which `configs/labelling.py` fits.
"""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from fecg_jax.detectors.pretrained import features, stretches, tracking
from fecg_jax.detectors.pretrained.features import Source
from fecg_jax.detectors.pretrained.tracking import Detections
from fecg_jax.inference import boosted_trees
from fecg_jax.inference.weights import Weights

NOISE, MOTHER, OTHER, FETUS = range(4)
_FALSE_BEAT_COST = 2.0  # Reporting a false beat costs as much as missing this many.


@dataclasses.dataclass(frozen=True, eq=False)
class Label:
    """The labelling model's verdict on a source.

    Attributes:
        beats: The beats to report, each with the probability that it is true if the source is a fetus.
        log_odds: The log odds that the source is a fetus.
        other_class: The likeliest of NOISE, MOTHER and OTHER.
        tracked_s: All the beats that were tracked, which for a rejected source are many more than `beats`.
        shape: The mean beat by which twins are told apart. It is set after the search.
        values: Any (beats,) arrays that the caller of `pipeline.detect_with` measures.
    """

    beats: Detections
    log_odds: float
    other_class: int
    tracked_s: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))
    shape: np.ndarray = dataclasses.field(default_factory=lambda: np.empty(0))
    values: Sequence[np.ndarray] = ()


def label(model: Weights, source: Source) -> Label:
    log_odds, kept = true_beats(model.variables["beats"], source)
    table = features.source_features(source, log_odds, kept)[None]
    *others, fetus = boosted_trees.logits(model.variables["sources"], table)[0]
    reported = kept & stretches.select_runs(log_odds - np.log(_FALSE_BEAT_COST))
    inside = source.qrs_s > -tracking.SAME_BEAT_S / 2  # The move to the QRS may take a beat off the start.
    beats = Detections(source.qrs_s, special.expit(log_odds)).select(reported & inside)
    return Label(beats, fetus - np.logaddexp.reduce(others), int(np.argmax(others)), source.qrs_s[inside])


def true_beats(trees: Mapping[str, np.ndarray], source: Source) -> tuple[np.ndarray, np.ndarray]:
    """(beats,) the log odds that each is true, and a mask of those to keep. If too few pass, all are kept."""
    log_odds = boosted_trees.logits(trees, features.beat_features(source))[:, 0]
    kept = stretches.select_runs(log_odds)
    return log_odds, kept | (kept.sum() < tracking.MIN_BEATS)
