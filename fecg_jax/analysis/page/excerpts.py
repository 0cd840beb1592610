"""The signals that the page shows: the leads before and after the mother's removal."""

import dataclasses
import itertools

import numpy as np

from fecg_jax.analysis.findings import Analysis
from fecg_jax.dsp import filters
from fecg_jax.separation import wide_band

WHOLE_UP_TO_S = 1800.0
MOST_LEADS = 6
FS = wide_band.FS / 2
HIGH_HZ = 100.0
_EXCERPTS = 20
_BLOCK_S = 60.0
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
    """The excerpts of the first MOST_LEADS leads."""

    leads: tuple[str, ...]
    excerpts: list[Excerpt]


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
    leads, excerpts = analysis.leads, []
    each = [leads.blocks(*span_s) for span_s in spans(analysis.recording.duration_s, analysis.beats.times)]
    parts = leads.parts(itertools.chain(*each))
    for blocks in each:
        joined = np.concatenate([_stages(next(parts)) for _ in blocks], axis=1)
        start_s = float(blocks[0].start_s)
        excerpts.append(Excerpt(start_s, joined[0], None if leads.scalp else joined[1]))
    return Shown(leads.names[:MOST_LEADS], excerpts)


def _stages(part: wide_band.Part) -> np.ndarray:
    """(2, samples, leads) of the block's own stretch at FS: cleaned, and then without the mother."""
    block, rows = part.block, slice(part.samples(np.array(part.block.start_s)), None, 2)
    stages = [
        filters.bandpass(stage[:, :MOST_LEADS], wide_band.FS, None, HIGH_HZ)[rows]
        for stage in (part.cleaned, part.residual)
    ]
    return np.where(part.live[rows, :MOST_LEADS], stages, np.nan)[
        :, : round((block.end_s - block.start_s) * FS)
    ]
