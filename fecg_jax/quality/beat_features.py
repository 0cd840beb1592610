"""Takes a recording and its beats a minute at a time, so that memory stays flat and templates stay local."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from fecg_jax import leads
from fecg_jax.dsp import gaps, levels
from fecg_jax.errors import FecgError
from fecg_jax.quality import context, indices, retracing
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import components, maternal
from fecg_jax.separation.components import Components

_BLOCK_S = 60.0
_MARGIN_S = 5.0  # On each side, for context alone: half of nDQI's window.
_SHORTEST_S = 1.0
_SAME_BEAT_S = 0.15
_PAST_THE_END_S = 0.1  # A tool's delay or rounding may put a beat this far outside the recording.


@dataclasses.dataclass(frozen=True, eq=False)
class Block:
    """A stretch with its margins.

    Attributes:
        offset_s: Where it starts in the recording. Its other times count from there.
        own_s: The start and end of the part that is not margin.
        beats: Which of the recording's beats it holds.
        times_s: Their times.
        residual: (samples, leads) at `maternal.FS`, without the mother and each in units of its own noise.
        components: The same, whitened.
    """

    offset_s: float
    own_s: tuple[float, float]
    beats: np.ndarray
    times_s: np.ndarray
    residual: np.ndarray
    components: Components

    def owns(self, times_s: np.ndarray, slack_s: float = 0.0) -> np.ndarray:
        return (times_s >= self.own_s[0] - slack_s) & (times_s < self.own_s[1])


def features(
    recording: Recording, beats: Beats, scalp: bool = False
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Every index and context feature of each beat, and the mother's beats in seconds."""
    table = {name: np.full(len(beats), np.nan) for name in indices.NAMES + context.NAMES}
    mother = [np.empty(0)]
    for block in _blocks(recording, beats, scalp):
        times_s, maternal_s = block.times_s, block.components.maternal_s
        found = indices.compute(block.residual, maternal.FS, times_s, maternal_s)
        found |= context.compute(times_s, maternal_s, retracing.retrace(block.components.signals, times_s))
        own = block.owns(times_s)
        for name, values in found.items():
            table[name][block.beats[own]] = values[own]
        mother.append(maternal_s[block.owns(maternal_s)] + block.offset_s)
    return table, np.concatenate(mother)


def retraced(recording: Recording, beats: Beats, scalp: bool = False) -> Beats:
    """The beats as `retracing` finds them again, retimed and with the missed ones filled in."""
    times_s: list[float] = []
    for block in _blocks(recording, beats, scalp):
        found_s = retracing.retrace(block.components.signals, block.times_s).times_s
        # A beat on a seam is kept once, whichever side each block puts it.
        found_s = found_s[block.owns(found_s, _SAME_BEAT_S)] + block.offset_s
        times_s.extend(found_s[found_s > times_s[-1] + _SAME_BEAT_S] if times_s else found_s)
    found_s = np.clip(times_s, 0, recording.duration_s - 1 / recording.fs)
    # Where the detector said that there is no signal, its word stands.
    found_s = found_s[~gaps.within(found_s, beats.lost)]
    return dataclasses.replace(beats, times=found_s, confidence=np.empty(0))


def levelled(separation: maternal.Separation) -> np.ndarray:
    """What the indices see: the leads without the mother, each in units of its own noise."""
    noise = np.sqrt(levels.usual(separation.residual[::4].astype(float) ** 2))
    return (separation.residual / noise).astype(np.float32)


def _blocks(recording: Recording, beats: Beats, scalp: bool) -> Iterator[Block]:
    """Those blocks that own a beat."""
    fs, duration_s = recording.fs, recording.duration_s
    if len(outside := beats.times[np.abs(beats.times - duration_s / 2) > duration_s / 2 + _PAST_THE_END_S]):
        raise FecgError(
            f"a beat at {outside[0]:g} s lies outside the recording, which lasts {duration_s:g} s: "
            "times must be seconds from its start, not samples"
        )
    names = beats.leads or leads.chosen(recording.leads, "scalp" if scalp else leads.best(recording.leads))
    if unknown := [name for name in names if name not in recording.leads]:
        raise FecgError(f"the beats come from the lead {unknown[0]!r}, which this recording lacks")
    if duration_s < _SHORTEST_S:
        return
    columns = [recording.leads.index(name) for name in names]
    scalp = scalp or all(leads.kind(name) == "scalp" for name in names)
    times_s = beats.times.clip(0, duration_s - 1 / fs)
    seams_s = np.linspace(0, duration_s, max(1, math.ceil((duration_s - _MARGIN_S) / _BLOCK_S)) + 1)
    for start_s, end_s in itertools.pairwise(seams_s):
        if np.searchsorted(times_s, start_s) == np.searchsorted(times_s, end_s):
            continue
        first, past = round(max(start_s - _MARGIN_S, 0) * fs), round((end_s + _MARGIN_S) * fs)
        separation = maternal.separate(recording.signals[first:past][:, columns], fs, scalp)
        offset_s, held = first / fs, np.arange(*np.searchsorted(times_s, [first / fs, past / fs]))
        own_s = (start_s - offset_s, end_s - offset_s)
        yield Block(
            offset_s, own_s, held, times_s[held] - offset_s, levelled(separation), components.of(separation)
        )
