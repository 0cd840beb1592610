"""The real parts that mixtures are made from, at FS."""

import dataclasses
from collections import Counter
from collections.abc import Sequence

import numpy as np

from fecg_jax.data import adults, reserved
from fecg_jax.data.record import Record
from fecg_jax.dsp import filters
from fecg_jax.inputs.augmentation import FS
from fecg_jax.simulation import parts
from fecg_jax.simulation.parts import Parts


@dataclasses.dataclass(frozen=True, eq=False)
class Heart:
    """One heart's ECG (samples, leads), and its beats in seconds."""

    signals: np.ndarray
    times_s: np.ndarray

    def excerpt(self, rng: np.random.Generator, seconds: float, speed: float) -> "Heart":
        """A random stretch at another speed. A short ECG is repeated, with its seam between two beats."""
        first, last = np.rint((self.times_s[[1, -1]] - 0.3) * FS).astype(int).clip(0)
        length, period = round((seconds + 0.1) * speed * FS), last - first
        start = int(rng.integers(period - length if period > length else period))
        looped = self.signals[first + (start + np.arange(length)) % period]
        laps = np.arange((start + length) // period + 1)[:, None] * period
        times_s = (self.times_s[1:-1] + (laps - first - start) / FS).ravel() / speed
        signals = filters.resample(looped, FS * speed, FS)[: round(seconds * FS)]
        return Heart(signals, times_s[(times_s >= 0) & (times_s < seconds)])


class RealParts:
    """The pregnancies, their parts, the adults and the noise of some records, to be sampled at random.

    Attributes:
        noise: Real noise (samples, channels) that no test uses.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        self.noise = reserved.training_noise(records, FS)
        self._pregnancies = [record for record in records if len(record.fetal_s)]
        self._abdomens = [_resample_parts(parts.decompose(record)) for record in self._pregnancies]
        # A woman with many records is weighted down. Set B's women are unknown, so each record counts as one.
        counts = Counter(record.woman for record in self._pregnancies)
        shares = np.array([counts[record.woman] ** -0.75 for record in self._pregnancies])
        self._shares = shares / shares.sum()
        hearts = [_adult_heart(r) for r in records if adults.is_adult(r) and len(r.maternal_s) > 4]
        long = [heart for heart in hearts if len(heart.times_s) > 100]
        short = [heart for heart in hearts if len(heart.times_s) <= 100]
        self._adults = [group for group in (long, short) if group]

    def pregnancy(self, rng: np.random.Generator) -> Record:
        return self._pregnancies[rng.choice(len(self._shares), p=self._shares)]

    def abdomen(self, rng: np.random.Generator) -> Parts:
        return self._abdomens[rng.choice(len(self._shares), p=self._shares)]

    def adult(self, rng: np.random.Generator) -> Heart:
        """A random adult, as often from the few long records, with ectopic beats, as from the short ones."""
        if not self._adults:  # As in a run on simulated records.
            abdomen = self.abdomen(rng)
            return Heart(abdomen.mother, abdomen.maternal_s)
        group = self._adults[rng.integers(len(self._adults))]
        return group[rng.integers(len(group))]


def _adult_heart(record: Record) -> Heart:
    signals = filters.resample(filters.interpolate_gaps(record.recording.signals), record.recording.fs, FS)
    return Heart(filters.bandpass(signals, FS, 1, None).astype(np.float32), record.maternal_s)


def _resample_parts(abdomen: Parts) -> Parts:
    mother, noise, beat = (
        filters.resample(each, abdomen.fs, FS).astype(np.float32)
        for each in (abdomen.mother, abdomen.noise, abdomen.beat)
    )
    return dataclasses.replace(abdomen, mother=mother, noise=noise, beat=beat, fs=FS)
