"""The default detector, for any number of abdominal leads. docs/model-card.md describes it."""

import numpy as np

from fecg_jax.detectors.pretrained.pipeline import BlockDetector
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import components


class Detector(BlockDetector):
    wants = "abdominal"

    def prepare(self, signals: np.ndarray, fs: float) -> tuple[np.ndarray, components.Components]:
        found = components.extract(signals, fs)
        return found.inputs, found


def detect(recording: Recording) -> Beats:
    return Detector.shipped("abdominal")(recording)
