"""Separates the mother's ECG from the rest of abdominal leads."""

import dataclasses

import numpy as np

from fecg_jax.separation import cleaning, maternal_beats, maternal_removal

FS = cleaning.FS


@dataclasses.dataclass(frozen=True, eq=False)
class Separation:
    """Leads at FS, in the input's unit.

    Attributes:
        cleaned: (samples, leads) band-passed and free of mains hum.
        residual: (samples, leads) the same without the mother: the fetus and noise.
        live: (samples, leads) False where a lead is missing or flat. The residual is 0 there.
        maternal_s: (beats,) the mother's beats in seconds.
    """

    cleaned: np.ndarray
    residual: np.ndarray
    live: np.ndarray
    maternal_s: np.ndarray


def separate(signals: np.ndarray, fs: float, scalp: bool = False) -> Separation:
    """Cleans (samples, leads), finds the mother and removes her. Meant for about a minute at a time."""
    cleaned, live = cleaning.clean(signals, fs)
    if scalp:  # There the largest heart is the fetus's, and would be removed as the mother's.
        return Separation(cleaned, cleaned * live, live, np.empty(0))
    beats = maternal_beats.find(cleaned)
    residual = (cleaned - maternal_removal.estimate(cleaned, live, beats)) * live
    if maternal_beats.may_be_fetal(cleaned, beats):
        second = maternal_beats.find(residual)
        if maternal_beats.outranks(cleaned, beats, residual, second):
            beats = second
            residual = (cleaned - maternal_removal.estimate(cleaned, live, beats)) * live
    return Separation(cleaned, residual, live, beats[(beats >= 0) & (beats < len(cleaned))] / FS)
