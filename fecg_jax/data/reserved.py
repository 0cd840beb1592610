"""The noise, adults and simulator seeds that are reserved for training the shipped networks, or for tests."""

from collections.abc import Sequence

import numpy as np

from fecg_jax.data.catalogue import DATASETS
from fecg_jax.data.record import Record
from fecg_jax.dsp import filters

TRAINING_ADULT = "100"  # The adult to whom a simulated fetus is added in the fetal networks' clips.
TEST_ADULT = "105"
ECTOPIC_TEST_ADULTS = ("106", "208", "228")
# By data set, the adults that nothing is trained on. MIT-BIH 104 is paced.
TEST_ADULTS = {
    "mitdb": ("104", TEST_ADULT, "113", *ECTOPIC_TEST_ADULTS),
    "ludb": tuple(name for name in DATASETS["ludb"].records if int(name) % 3 == 0),
}
FIRST_TRAINING_SEED = 1_000_000  # Tests and development use lower ones.
_TEST_NOISE_FROM_S = 1200.0  # Each nstdb record lasts 30 minutes.


def training_noise(records: Sequence[Record], fs: float) -> list[np.ndarray]:
    """The first 20 minutes (samples, channels) of each nstdb record among `records`, at `fs`."""
    return [_split(record, fs)[0] for record in records if record.name in ("bw", "em", "ma")]


def test_noise(record: Record, fs: float) -> np.ndarray:
    """The last 10 minutes (samples, channels) of an nstdb record, at `fs`."""
    return _split(record, fs)[1]


def _split(record: Record, fs: float) -> list[np.ndarray]:
    signals = filters.resample(record.recording.signals, record.recording.fs, fs)
    return np.split(signals, [round(_TEST_NOISE_FROM_S * fs)])
