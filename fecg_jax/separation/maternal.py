"""Separates the mother's ECG from the rest of abdominal leads."""

import dataclasses

import numpy as np

from fecg_jax.dsp import cuts, gaps
from fecg_jax.separation import cleaning, maternal_beats, maternal_removal, two_hearts

FS = cleaning.FS
_SAME_BEAT_S = 0.05
_FEWEST_KNOWN = 8  # Beats of each heart, for a stream to be sure which is which.
_FOUND_AGAIN = 0.9  # The share of her known beats.


@dataclasses.dataclass(frozen=True, eq=False)
class Separation:
    """Leads at FS, in the input's unit.

    Attributes:
        cleaned: (samples, leads) band-passed and free of mains hum.
        residual: (samples, leads) the same without the mother: the fetus and noise.
        live: (samples, leads) False where a lead is missing or flat. The residual is 0 there.
        maternal_s: (beats,) the mother's beats in seconds.
        clear: Whether those are too clear to be artefacts.
        paired: Whether the fetus is taken to beat twice for each beat of hers. What repeats with her is
            otherwise taken for a part of her.
    """

    cleaned: np.ndarray
    residual: np.ndarray
    live: np.ndarray
    maternal_s: np.ndarray
    clear: bool = False
    paired: bool = False

    def part(self, rows: slice, leads: slice, paired: bool = False) -> "Separation":
        """Some leads for some of the time. She is removed afresh, lest a bad stretch spoil a good one."""
        beats = self.maternal_s * FS
        beats = beats[(beats >= rows.start) & (beats < rows.stop)] - rows.start
        return _without(self.cleaned[rows, leads], self.live[rows, leads], beats, self.clear, paired=paired)


@dataclasses.dataclass(frozen=True, eq=False)
class Known:
    """What a stream has settled already, in seconds from the first sample at hand.

    Attributes:
        fetal_s: (beats,).
        beat: (taps, leads) the fetus's mean beat at FS, learnt over far more beats than those.
        maternal_s: (beats,).
        paired: Whether the fetus has been beating twice for each beat of hers.
        drifts: Whether, over a longer time, it has not kept step with her.
    """

    fetal_s: np.ndarray
    beat: np.ndarray
    maternal_s: np.ndarray
    paired: bool
    drifts: bool

    def is_mother(self, times_s: np.ndarray) -> bool:
        """Whether these are the beats of the heart that was taken for hers, beside a fetus that was found."""
        hers = gaps.within(self.maternal_s, times_s[:, None] + (-_SAME_BEAT_S, _SAME_BEAT_S))
        return min(len(self.fetal_s), len(hers)) >= _FEWEST_KNOWN and bool(hers.mean() > _FOUND_AGAIN)


def separate(
    signals: np.ndarray,
    fs: float,
    scalp: bool = False,
    chest: np.ndarray | None = None,
    known: Known | None = None,
) -> Separation:
    """Cleans (samples, leads), finds the mother and removes her. Meant for about a minute at a time.

    Args:
        scalp: Whether the lead is on the fetus, whose heart would be removed as the mother's.
        chest: (samples, leads) on her chest, which only help to find her.
        known: Its fetal beats are kept out of the estimate of her.
    """
    cleaned, live = cleaning.clean(signals, fs)
    if scalp:
        return Separation(cleaned, cleaned * live, live, np.empty(0))
    if chest is not None and chest.size:
        beats, clear = maternal_beats.find(np.hstack([cleaning.clean(chest, fs)[0], cleaned]), chest.shape[1])
        if clear:
            return _without(cleaned, live, beats, clear, known)
    separation = _without(cleaned, live, *maternal_beats.find(cleaned), known)
    if known and known.is_mother(separation.maternal_s):
        return separation
    first = two_hearts.describe(cleaned, separation.maternal_s)
    if first and first.may_be_fetal:
        beats, clear = maternal_beats.find(separation.residual)
        second = two_hearts.describe(separation.residual, beats / FS) if clear else None
        if second and second.outranks(first):
            return _without(cleaned, live, beats, clear, known)
    return separation


def _without(
    cleaned: np.ndarray,
    live: np.ndarray,
    beats: np.ndarray,
    clear: bool,
    known: Known | None = None,
    paired: bool = False,
) -> Separation:
    # A paired fetus passes for her variation, unless its beats are known and can be taken out first.
    hers, varies = cleaned, not paired
    if known:
        at, paired = np.rint(known.fetal_s * FS).astype(int), known.paired
        hers = cleaned - cuts.laid_out(known.beat[None], at, len(cleaned))
    residual = (cleaned - maternal_removal.estimate(hers, live, beats, varies)) * live
    maternal_s = beats[(beats >= 0) & (beats < len(cleaned))] / FS
    return Separation(cleaned, residual, live, maternal_s, clear, paired)
