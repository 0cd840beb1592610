"""Takes a recording and its beats a minute at a time, so that memory stays flat and templates stay local."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from fecg_jax import leads
from fecg_jax.dsp import blocks, gaps, levels
from fecg_jax.errors import FecgError
from fecg_jax.quality import context, indices, retracing
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import components, maternal
from fecg_jax.separation.components import Components

_Result = TypeVar("_Result")
_BLOCK_S = 60.0
_MARGIN_S = 5.0  # On each side, for context alone: half of nDQI's window.
_SHORTEST_S = 1.0
_SAME_BEAT_S = 0.15
_PAST_THE_END_S = 0.1  # A tool's delay or rounding may put a beat this far outside the recording.


@dataclasses.dataclass(frozen=True, eq=False)
class _Minute:
    """A block, and what the features need of it.

    Attributes:
        beats: Which of the recording's beats it holds.
        times_s: Their times, from its first sample.
        residual: (samples, leads) at `maternal.FS`, without the mother and each in units of its own noise.
        components: The same, whitened.
    """

    block: blocks.Block
    beats: np.ndarray
    times_s: np.ndarray
    residual: np.ndarray
    components: Components


def features(
    recording: Recording, beats: Beats, scalp: bool = False
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Every index and context feature of each beat, and the mother's beats in seconds."""
    table = {name: np.full(len(beats), np.nan) for name in indices.NAMES + context.NAMES}
    mother = [np.empty(0)]
    for minute, found in _minutes(_measured, recording, beats, scalp):
        block = minute.block
        own = block.owns(beats.times[minute.beats].clip(0, recording.duration_s - 1 / recording.fs))
        for name, values in found.items():
            table[name][minute.beats[own]] = values[own]
        maternal_s = minute.components.maternal_s + block.offset_s
        mother.append(maternal_s[block.owns(maternal_s)])
    return table, np.concatenate(mother)


def retraced(recording: Recording, beats: Beats, scalp: bool = False) -> Beats:
    """The beats as `retracing` finds them again, retimed and with the missed ones filled in."""
    joined = blocks.Joined(_SAME_BEAT_S)
    for minute, again in _minutes(_retraced, recording, beats, scalp):
        joined.add(minute.block, again.times_s)
    found_s = joined.columns[0].clip(0, recording.duration_s - 1 / recording.fs)
    # Where the detector said that there is no signal, its word stands.
    found_s = found_s[~gaps.within(found_s, beats.lost)]
    return dataclasses.replace(beats, times=found_s, confidence=np.empty(0))


def levelled(separation: maternal.Separation) -> np.ndarray:
    """What the indices see: the leads without the mother, each in units of its own noise."""
    noise = np.sqrt(levels.usual(separation.residual[::4].astype(float) ** 2))
    return (separation.residual / noise).astype(np.float32)


def _retraced(minute: _Minute) -> retracing.Retraced:
    return retracing.retrace(minute.components.signals, minute.times_s)


def _measured(minute: _Minute) -> dict[str, np.ndarray]:
    times_s, maternal_s = minute.times_s, minute.components.maternal_s
    found = indices.compute(minute.residual, maternal.FS, times_s, maternal_s)
    return found | context.compute(times_s, maternal_s, _retraced(minute))


def _minutes(
    work: Callable[[_Minute], _Result], recording: Recording, beats: Beats, scalp: bool
) -> Iterator[tuple[_Minute, _Result]]:
    """Those blocks that own a beat, each with what `work` makes of it."""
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
    # A record that runs a little over a whole number of minutes gets no further block.
    longest_s = _BLOCK_S * duration_s / max(duration_s - _MARGIN_S, _SHORTEST_S)
    each = [
        block
        for block in blocks.between(blocks.seams(0, duration_s, longest_s), _MARGIN_S, fs)
        if np.searchsorted(times_s, block.start_s) < np.searchsorted(times_s, block.end_s)
    ]

    def of_block(block: blocks.Block, rows: np.ndarray) -> tuple[_Minute, _Result]:
        separation = maternal.separate(rows[:, columns], fs, scalp)
        held = np.arange(*np.searchsorted(times_s, [block.offset_s, block.rows.stop / fs]))
        seen = levelled(separation), components.of(separation)
        minute = _Minute(block, held, times_s[held] - block.offset_s, *seen)
        return minute, work(minute)

    yield from blocks.on_all_cores(of_block, recording.signals, each)
