"""Runs a network over a recording a minute at a time, so that memory and the compiled shape never change."""

import abc
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, Self

import jax
import numpy as np
import threadpoolctl
from ml_collections import ConfigDict

from fecg_jax import models
from fecg_jax.detectors.pretrained import tracking, weights
from fecg_jax.dsp import gaps
from fecg_jax.models.layers import Compute
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation.components import FS, Components

_SAMPLES = 16384  # Of the network's input, at FS.
_LONGEST_S = 65.0
_MARGIN_S = 3.0  # Of a block, on each side, that only gives context.
_SHORTEST_S = 1.0  # In less there is no telling a beat from noise.
_SAME_BEAT_S = 0.15
_LOST_S = 1.6  # A longer wait for a beat is a loss of signal.
_DEAD_S = 0.1  # So is this long without a live lead.


class BlockDetector(abc.ABC):
    """A front end, the mean logits of one or more networks, and the tracker.

    Attributes:
        wants: The kind of lead that it takes.
        trained_on: The `Record.group` of each real record that shipped weights were trained on.
    """

    wants: str
    trained_on: tuple[str, ...] = ()

    def __init__(self, config: ConfigDict, variables: Sequence[Any]) -> None:
        self._apply = jax.jit(models.build(config.model, Compute(jax.default_backend() == "cpu")).apply)
        self._variables = jax.device_put(list(variables))
        self._threads = threadpoolctl.ThreadpoolController()

    @classmethod
    @functools.cache
    def shipped(cls, name: str) -> Self:
        """The detector with the package's weights of that name."""
        stored = weights.read(weights.SHIPPED / f"{name}.npz")
        detector = cls(ConfigDict({"model": stored.model}), [stored.variables])
        detector.trained_on = stored.trained_on
        return detector

    @abc.abstractmethod
    def prepare(self, signals: np.ndarray, fs: float) -> tuple[np.ndarray, Components]:
        """The network's inputs (samples, channels) and the tracker's components, for one block."""

    def logits(self, inputs: np.ndarray) -> np.ndarray:
        padded = np.pad(inputs, ((0, _SAMPLES - len(inputs)), (0, 0)))[None]
        each = [np.asarray(self._apply(variables, padded)["beat"]) for variables in self._variables]
        return np.mean(each, axis=0)[0, : len(inputs)]

    def __call__(self, recording: Recording, stage: str = tracking.STAGES[-1]) -> Beats:
        # The matrices are small, so BLAS's other threads would only spin on the cores that XLA needs.
        with self._threads.limit(limits=1, user_api="blas"):
            return self._detect(recording, stage)

    def _detect(self, recording: Recording, stage: str) -> Beats:
        fs, duration_s = recording.fs, recording.duration_s
        if duration_s < _SHORTEST_S:
            return Beats(np.empty(0), fs, lost=np.array([0, duration_s]))
        count = max(1, math.ceil((duration_s - 2 * _MARGIN_S) / (_LONGEST_S - 2 * _MARGIN_S)))
        seams_s = np.linspace(_MARGIN_S, duration_s - _MARGIN_S, count + 1)
        seams_s[[0, -1]] = 0, duration_s
        fetal, maternal, dead = [np.empty((0, 2))], [np.empty((0, 1))], [np.empty((0, 2))]
        for start_s, end_s in itertools.pairwise(seams_s):
            first = round(max(start_s - _MARGIN_S, 0) * fs)
            signals = recording.signals[first : round((end_s + _MARGIN_S) * fs)]
            if not np.isfinite(signals).any():
                continue
            inputs, components = self.prepare(signals, fs)
            times_s, confidence = tracking.track(
                self.logits(inputs), components, lambda other: self.logits(other.inputs), stage
            )
            _extend(fetal, np.column_stack([times_s + first / fs, confidence]), start_s, end_s)
            _extend(maternal, components.maternal_s[:, None] + first / fs, start_s, end_s)
            dead.append((gaps.runs(~components.live) / FS + first / fs).clip(start_s, end_s))
        times_s, confidence = np.concatenate(fetal).T
        times_s, maternal_s = (
            t.clip(0, duration_s - 1 / fs) for t in (times_s, np.concatenate(maternal)[:, 0])
        )
        return Beats(times_s, fs, confidence, maternal_s, _lost(times_s, np.concatenate(dead), duration_s))


def _extend(parts: list[np.ndarray], rows: np.ndarray, start_s: float, end_s: float) -> None:
    """Adds a block's rows, which begin with a time. A beat on a seam is kept exactly once."""
    last_s = parts[-1][-1, 0] if len(parts[-1]) else -np.inf
    rows = rows[(rows[:, 0] > max(start_s - _SAME_BEAT_S, last_s + _SAME_BEAT_S)) & (rows[:, 0] < end_s)]
    if len(rows):
        parts.append(rows)


def _lost(times_s: np.ndarray, dead_s: np.ndarray, duration_s: float) -> np.ndarray:
    """(stretches, 2) between neighbouring beats that lie far apart, or have dead signal between them."""
    edges = np.concatenate([[0], times_s, [duration_s]])
    lost = np.diff(edges) > _LOST_S if len(times_s) else np.ones(1, bool)
    lost[np.searchsorted(times_s, dead_s[np.diff(dead_s)[:, 0] >= _DEAD_S].mean(axis=1))] = True
    clearance = np.minimum(_SAME_BEAT_S, np.diff(edges) / 4)
    starts, ends = edges[:-1] + clearance, edges[1:] - clearance
    starts[0], ends[-1] = 0, duration_s
    return np.column_stack([starts, ends])[lost]
