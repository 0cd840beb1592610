"""Zhou's U-Net, shipped trained, for a scalp lead at any fetal rate. docs/model-card.md describes it."""

import numpy as np

from fecg_jax.detectors.pretrained.pipeline import BlockDetector
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import scalp_lead
from fecg_jax.separation.components import Components


class Detector(BlockDetector):
    wants = "scalp"

    def prepare(self, signals: np.ndarray, fs: float) -> tuple[np.ndarray, Components]:
        return scalp_lead.prepare(signals, fs)


def detect(recording: Recording) -> Beats:
    return Detector.shipped("scalp")(recording)
