"""Separates the mother's ECG from the rest of abdominal leads."""

import dataclasses

import numpy as np

from fecg_jax.separation import cleaning, maternal_beats, maternal_removal, two_hearts

FS = cleaning.FS


@dataclasses.dataclass(frozen=True, eq=False)
class Separation:
    """Leads at FS, in the input's unit.

    Attributes:
        cleaned: (samples, leads) band-passed and free of mains hum.
        residual: (samples, leads) the same without the mother: the fetus and noise.
        live: (samples, leads) False where a lead is missing or flat. The residual is 0 there.
        maternal_s: (beats,) the mother's beats in seconds.
        clear: Whether those are too clear to be artefacts.
    """

    cleaned: np.ndarray
    residual: np.ndarray
    live: np.ndarray
    maternal_s: np.ndarray
    clear: bool = False

    def part(self, rows: slice, leads: slice) -> "Separation":
        """Some leads for some of the time. She is removed afresh, lest a bad stretch spoil a good one."""
        beats = self.maternal_s * FS
        beats = beats[(beats >= rows.start) & (beats < rows.stop)] - rows.start
        return _without(self.cleaned[rows, leads], self.live[rows, leads], beats, self.clear)


def separate(
    signals: np.ndarray, fs: float, scalp: bool = False, chest: np.ndarray | None = None
) -> Separation:
    """Cleans (samples, leads), finds the mother and removes her. Meant for about a minute at a time.

    Args:
        scalp: Whether the lead is on the fetus, whose heart would be removed as the mother's.
        chest: (samples, leads) on her chest, which only help to find her.
    """
    cleaned, live = cleaning.clean(signals, fs)
    if scalp:
        return Separation(cleaned, cleaned * live, live, np.empty(0))
    if chest is not None and chest.size:
        beats, clear = maternal_beats.find(np.hstack([cleaning.clean(chest, fs)[0], cleaned]), chest.shape[1])
        if clear:
            return _without(cleaned, live, beats, clear)
    separation = _without(cleaned, live, *maternal_beats.find(cleaned))
    first = two_hearts.describe(cleaned, separation.maternal_s)
    if first and first.may_be_fetal:
        beats, clear = maternal_beats.find(separation.residual)
        second = two_hearts.describe(separation.residual, beats / FS) if clear else None
        if second and second.outranks(first):
            return _without(cleaned, live, beats, clear)
    return separation


def _without(cleaned: np.ndarray, live: np.ndarray, beats: np.ndarray, clear: bool) -> Separation:
    residual = (cleaned - maternal_removal.estimate(cleaned, live, beats)) * live
    return Separation(cleaned, residual, live, beats[(beats >= 0) & (beats < len(cleaned))] / FS, clear)
