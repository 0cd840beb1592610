"""Finds a fetus's heartbeats in ECG recordings. Research software, not a medical device."""

from fecg_jax import morphology, quality, rhythm
from fecg_jax.analysis.figure import plot
from fecg_jax.detectors import detect, reconstruct
from fecg_jax.detectors.stream import Stream
from fecg_jax.errors import FecgError
from fecg_jax.io import read
from fecg_jax.morphology.extraction import extract
from fecg_jax.recording import Beats, Recording

__version__ = "0.1.0"
__all__ = [
    "Beats",
    "FecgError",
    "Recording",
    "Stream",
    "detect",
    "extract",
    "morphology",
    "plot",
    "quality",
    "read",
    "reconstruct",
    "rhythm",
]
