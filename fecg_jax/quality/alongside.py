"""Judges a shipped detector's beats block by block as it finds them, so that the mother is removed once."""

import numpy as np

from fecg_jax.detectors.pretrained import pipeline
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.dsp import blocks
from fecg_jax.quality import assessment, beat_features, trees
from fecg_jax.recording import Beats, Recording


def detect(recording: Recording, network: Network) -> tuple[Beats, assessment.Assessment]:
    """What `fecg_jax.detect` and then `quality.assess` give, but that the latter cuts blocks of its own."""
    joined = blocks.Joined(pipeline.SAME_BEAT_S, len(beat_features.NAMES))

    def judge(block: blocks.Block, minute: pipeline.Minute) -> None:
        if minute.front and len(times_s := minute.found.times_s):
            found = beat_features.of_block(*minute.front, times_s)
            joined.add(block, times_s, *(found[name] for name in beat_features.NAMES))

    beats = pipeline.detect(recording, network, watch=judge)
    features: dict[str, np.ndarray] = dict(zip(beat_features.NAMES, joined.columns[1:], strict=True))
    return beats, assessment.classify(features, trees.read(trees.SHIPPED / "forest.json"))
