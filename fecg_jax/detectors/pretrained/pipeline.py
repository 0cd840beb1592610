"""The shipped detectors, step by step. docs/model-card.md describes them."""

import functools

import numpy as np
import threadpoolctl

from fecg_jax.detectors.pretrained import presence, tracking
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.dsp import blocks, gaps
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import components, maternal, scalp_lead
from fecg_jax.separation.components import FS, Components

# Where an experiment may stop the steps, to see what each is worth.
STAGES = ("network", "rhythm", "adapted", "present")

_LONGEST_S = 65.0  # Of a block with its margins, which must fit the network.
_MARGIN_S = 3.0
_SHORTEST_S = 1.0  # In less there is no telling a beat from noise.
_SAME_BEAT_S = 0.15
_LOST_S = 1.6  # A longer wait for a beat is a loss of signal.
_DEAD_S = 0.1  # So is this long without a live lead.


def steps(signals: np.ndarray, fs: float, network: Network, stage: str) -> tuple[tracking.Found, Components]:
    """The beats in about a minute of (samples, leads), and what they were found in."""
    if network.wants == "scalp":
        inputs, seen = scalp_lead.prepare(signals, fs)
    else:
        separation = maternal.separate(signals, fs)  # Clean the leads, find the mother and remove her.
        seen = components.of(separation)  # Whiten and unmix what is left.
        inputs = seen.inputs
    logits = network(inputs)
    if stage == "network":
        return tracking.peaks(logits), seen
    guess = tracking.likeliest_rhythm(logits)
    if stage == "rhythm":
        return tracking.settle(guess, seen, check_shape=False), seen
    guess = tracking.adapt(guess, seen, network)  # Learn this fetus's shape, and decode again.
    found = tracking.settle(guess, seen)  # Time the beats, and leave out those that only the rhythm gave.
    if stage == "adapted":
        return found, seen
    return found.only(presence.present(found.times_s, found.logits, found.heights, seen)), seen


def detect(recording: Recording, network: Network, stage: str = STAGES[-1]) -> Beats:
    """Takes a recording of any length through the steps, a block at a time."""
    fs, duration_s = recording.fs, recording.duration_s
    if duration_s < _SHORTEST_S:
        return Beats(np.empty(0), fs, lost=np.array([0, duration_s]))
    # The first and last blocks have one margin, so they can answer for more.
    seams_s = blocks.seams(_MARGIN_S, duration_s - _MARGIN_S, _LONGEST_S - 2 * _MARGIN_S)
    seams_s[[0, -1]] = 0, duration_s
    fetus, mother, dead_s = blocks.Joined(_SAME_BEAT_S, 1), blocks.Joined(_SAME_BEAT_S), [np.empty((0, 2))]
    # The matrices are small, so BLAS's other threads would only spin on the cores that XLA needs.
    with _threads().limit(limits=1, user_api="blas"):
        for block in blocks.between(seams_s, _MARGIN_S, fs):
            signals = recording.signals[block.rows]
            if not np.isfinite(signals).any():
                continue
            found, seen = steps(signals, fs, network, stage)
            fetus.add(block, found.times_s[found.kept], found.confidence[found.kept])
            mother.add(block, seen.maternal_s)
            dead_s.append((gaps.runs(~seen.live) / FS + block.offset_s).clip(block.start_s, block.end_s))
    (times_s, confidence), (maternal_s,) = fetus.columns, mother.columns
    times_s, maternal_s = (each.clip(0, duration_s - 1 / fs) for each in (times_s, maternal_s))
    return Beats(times_s, fs, confidence, maternal_s, _lost(times_s, np.concatenate(dead_s), duration_s))


@functools.cache
def _threads() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController()


def _lost(times_s: np.ndarray, dead_s: np.ndarray, duration_s: float) -> np.ndarray:
    """(stretches, 2) between neighbouring beats that lie far apart, or have dead signal between them."""
    edges = np.concatenate([[0], times_s, [duration_s]])
    lost = np.diff(edges) > _LOST_S if len(times_s) else np.ones(1, bool)
    lost[np.searchsorted(times_s, dead_s[np.diff(dead_s)[:, 0] >= _DEAD_S].mean(axis=1))] = True
    clearance = np.minimum(_SAME_BEAT_S, np.diff(edges) / 4)
    starts, ends = edges[:-1] + clearance, edges[1:] - clearance
    starts[0], ends[-1] = 0, duration_s
    return np.column_stack([starts, ends])[lost]
