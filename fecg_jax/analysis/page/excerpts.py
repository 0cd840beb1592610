"""The signals that the page shows: the leads before and after the mother's removal, and the average beat."""

import dataclasses

import numpy as np

from fecg_jax.analysis.findings import Analysis, is_scalp
from fecg_jax.dsp import blocks, cuts
from fecg_jax.separation import cleaning, maternal

WHOLE_UP_TO_S = 1800.0
MOST_LEADS = 6
FS = cleaning.FS / 2  # the cleaned leads end at 110 Hz
BEAT_HALF_S = 0.15
_EXCERPTS = 20
_BLOCK_S = 60.0
_MARGIN_S = 2.0  # lets the filters settle
_SHORTEST_S = 1.0


@dataclasses.dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of the leads, as (samples, leads) at FS with NaN where a lead is missing or flat."""

    start_s: float
    before: np.ndarray
    after: np.ndarray | None  # None for a scalp lead, from which no mother is removed

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.before) / FS


@dataclasses.dataclass(frozen=True, eq=False)
class Shown:
    """The excerpts of the first MOST_LEADS leads, and their (taps, leads) average beat at `cleaning.FS`."""

    leads: tuple[str, ...]
    excerpts: list[Excerpt]
    average: np.ndarray | None
    averaged: int  # beats


def spans(duration_s: float, beats_s: np.ndarray) -> list[tuple[float, float]]:
    """All of a short recording. Of a long one, the most central minute with beats in each of 20 parts."""
    if duration_s <= WHOLE_UP_TO_S:
        return [(0.0, duration_s)] if duration_s >= _SHORTEST_S else []
    minutes = int(duration_s // _BLOCK_S)
    has_beats = np.bincount((beats_s // _BLOCK_S).astype(int), minlength=minutes) > 0
    chosen = [
        part[np.lexsort([np.abs(part - part.mean()), ~has_beats[part]])[0]]
        for part in np.array_split(np.arange(minutes), _EXCERPTS)
    ]
    return [(float(minute * _BLOCK_S), float((minute + 1) * _BLOCK_S)) for minute in chosen]


def shown(analysis: Analysis) -> Shown:
    recording, times = analysis.recording, analysis.beats.times
    scalp = is_scalp(analysis.detector, recording.leads)
    excerpts, medians, counts = [], [], []
    for start_s, end_s in spans(recording.duration_s, times):
        seams_s = blocks.seams(start_s, end_s, _BLOCK_S)
        seams_s[:-1] = np.rint(seams_s[:-1])  # on whole seconds, which every rate's grid shares
        parts = []
        for block in blocks.between(seams_s, _MARGIN_S, recording.fs):
            stages = _stages(recording.signals[block.rows], recording.fs, scalp)[..., :MOST_LEADS]
            inside = times[block.owns(times)]
            if len(inside):
                centres = np.rint((inside - block.offset_s) * cleaning.FS).astype(int)
                beats = cuts.cut(np.nan_to_num(stages[-1]), centres, round(BEAT_HALF_S * cleaning.FS))
                medians.append(np.median(beats, axis=0))  # not swayed by an artefact
                counts.append(len(inside))
            skipped = round((block.start_s - block.offset_s) * cleaning.FS)
            parts.append(stages[:, skipped::2][:, : round((block.end_s - block.start_s) * FS)])
        joined = np.concatenate(parts, axis=1)
        excerpts.append(Excerpt(start_s, joined[0], None if scalp else joined[1]))
    average = np.average(medians, axis=0, weights=counts) if counts else None
    return Shown(recording.leads[:MOST_LEADS], excerpts, average, sum(counts))


def _stages(signals: np.ndarray, fs: float, scalp: bool) -> np.ndarray:
    """(2, samples, leads) at `cleaning.FS`: cleaned, and then without the mother."""
    separation = maternal.separate(signals, fs, scalp)
    return np.where(separation.live, np.stack([separation.cleaned, separation.residual]), np.nan)
