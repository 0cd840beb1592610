"""Training clips for the abdominal network from a user's records, of any length and with any leads."""

import contextlib
import dataclasses

import numpy as np

from fecg_jax import leads
from fecg_jax.data.record import Record
from fecg_jax.errors import FecgError
from fecg_jax.inputs import abdominal_clips, augmentation, clips
from fecg_jax.inputs.windows import Example
from fecg_jax.separation import components

_AS_RECORDED = 0.5  # The share of clips that gain no noise and no other device, since this one is the point.
_LONGEST_S = 300.0  # Of the stretch that one clip is made from, which bounds its cost.


class Clips(abdominal_clips.Clips):
    """It draws on no public record, so it needs no download."""

    def __init__(self) -> None:
        super().__init__([])

    def real(self, rng: np.random.Generator, record: Record) -> Example:
        if record.recording.duration_s > _LONGEST_S:
            record = _around(record, rng.choice(record.fetal_s), 2 * clips.SECONDS)
        if rng.random() >= _AS_RECORDED:
            with contextlib.suppress(
                FecgError
            ):  # Some corruptions need the mother, whom a lead may not show.
                return super().real(rng, record)
        abdomen = leads.choose(record.recording, "abdominal").signals
        signals, fetal_s, unknown_s = clips.excerpt(rng, record, abdomen, rng.integers(17, 24) / 20)
        found = components.extract(signals, augmentation.FS)
        return clips.labelled(found.inputs, found.live, fetal_s, unknown_s)


def _around(record: Record, middle_s: float, seconds: float) -> Record:
    recording = record.recording
    start = round(np.clip(middle_s - seconds / 2, 0, recording.duration_s - seconds) * recording.fs)
    part = dataclasses.replace(recording, signals=recording.signals[start:][: round(seconds * recording.fs)])
    fetal_s, unlabelled_s = (
        times_s - start / recording.fs for times_s in (record.fetal_s, record.unlabelled_s)
    )
    inside = (fetal_s >= 0) & (fetal_s < seconds)
    return dataclasses.replace(record, recording=part, fetal_s=fetal_s[inside], unlabelled_s=unlabelled_s)
