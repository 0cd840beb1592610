"""The shipped detectors, step by step. docs/model-card.md describes them."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from fecg_jax import leads
from fecg_jax.detectors.pretrained import lost, presence, retrying, second_heart, tracking
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.detectors.pretrained.retrying import Retry
from fecg_jax.detectors.pretrained.tracking import Found
from fecg_jax.dsp import blocks, gaps
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import components, maternal, scalp_lead
from fecg_jax.separation.components import FS, Components
from fecg_jax.separation.maternal import Known, Separation

# Where an experiment may stop the steps, to see what each is worth.
STAGES = ("network", "rhythm", "adapted", "present")

_LONGEST_S = 65.0  # Of a block with its margins, which must fit the network.
_MARGIN_S = 3.0
_SHORTEST_S = 1.0  # In less there is no telling a beat from noise.
SAME_BEAT_S = 0.15


@dataclasses.dataclass(frozen=True, eq=False)
class Minute:
    """A block's fetal beats, the mother's in seconds, and the (stretches, 2) in doubt for each reason.

    Attributes:
        front: Abdominal leads as they were separated and unmixed, for whoever else needs that.
    """

    found: Found
    maternal_s: np.ndarray
    doubts_s: dict[str, np.ndarray]
    front: tuple[Separation, Components] | None = None


def abdominal(
    signals: np.ndarray,
    chest: np.ndarray,
    fs: float,
    network: Network,
    stage: str,
    retry: Retry = retrying.fill,
    known: Known | None = None,
) -> Minute:
    """The default detector, on about a minute of abdominal (samples, leads) and any chest leads."""
    # Clean the leads, find the mother and remove her.
    separation = maternal.separate(signals, fs, chest=chest, known=known)
    seen = components.of(separation)  # Unmix what is left,
    found = _follow(network(seen.inputs), seen, network, stage, known)  # and follow a heart in it.
    doubts_s = {lost.DEAD: gaps.runs(~separation.live.max(axis=1)) / maternal.FS}
    if stage == "present":
        # Where none was found, try that stretch alone, and with fewer leads.
        found = retry(found, separation, functools.partial(_search, network=network, stage=stage))
        found, *doubted_s = second_heart.check(found, separation, known)
        doubts_s[lost.NO_MOTHER], doubts_s[lost.LIKE_MOTHER] = doubted_s
    return Minute(found, separation.maternal_s, doubts_s, (separation, seen))


def scalp(signals: np.ndarray, fs: float, network: Network, stage: str) -> Minute:
    """The same for a scalp lead, which has no mother to remove."""
    inputs, seen = scalp_lead.prepare(signals, fs)
    found = _follow(network(inputs), seen, network, stage)
    return Minute(found, np.empty(0), {lost.DEAD: gaps.runs(~seen.live) / FS})


def apart_from_chest(names: tuple[str, ...]) -> tuple[tuple[str, ...], np.ndarray]:
    """The leads that may show the fetus, and (leads,) whether each of all only helps to find the mother."""
    helping = leads.helping(names)
    return tuple(name for name in names if name not in helping), np.isin(names, helping)


def of_block(
    signals: np.ndarray,
    on_chest: np.ndarray,
    fs: float,
    network: Network,
    stage: str,
    retry: Retry = retrying.fill,
    known: Known | None = None,
) -> Minute:
    """Whichever of the two suits the network. `on_chest` (leads,) marks those that only show the mother."""
    signals, chest = signals[:, ~on_chest], signals[:, on_chest]
    if len(signals) < _SHORTEST_S * fs:
        return Minute(tracking.NONE, np.empty(0), {})
    if not np.isfinite(signals).any():
        return Minute(tracking.NONE, np.empty(0), {lost.DEAD: np.array([[0, np.inf]])})
    if network.wants == "scalp":
        return scalp(signals, fs, network, stage)
    return abdominal(signals, chest, fs, network, stage, retry, known)


def _search(separation: Separation, network: Network, stage: str) -> Found:
    seen = components.of(separation)
    return _follow(network(seen.inputs), seen, network, stage)


def _follow(
    logits: np.ndarray, seen: Components, network: Network, stage: str, known: Known | None = None
) -> Found:
    if stage == "network":
        return tracking.peaks(logits)
    guess = tracking.first_guess(logits)
    if stage != "rhythm":  # Learn this fetus's shape and rhythm, and look again.
        guess = tracking.adapt(guess, seen, network, known.fetal_s if known else np.empty(0))
    found = tracking.settle(guess, seen)
    return presence.keep(found, guess, seen) if stage == "present" else found


def detect(recording: Recording, network: Network, stage: str = STAGES[-1]) -> Beats:
    """Takes a recording of any length through the steps, a block at a time."""
    return detect_with(lambda _: (), 0, recording, network, stage)[0]


def detect_with(
    measure: Callable[[Minute], Sequence[np.ndarray]],
    count: int,
    recording: Recording,
    network: Network,
    stage: str = STAGES[-1],
) -> tuple[Beats, list[np.ndarray]]:
    """The same, and so many (beats,) arrays, of which `measure` gives each block's share."""
    fs, duration_s = recording.fs, recording.duration_s
    used, on_chest = apart_from_chest(recording.leads)
    # The first and last blocks have one margin, so they can answer for more.
    seams_s = blocks.seams(_MARGIN_S, duration_s - _MARGIN_S, _LONGEST_S - 2 * _MARGIN_S)
    seams_s[[0, -1]] = 0, duration_s
    fetus, mother, doubts = blocks.Joined(SAME_BEAT_S, 1 + count), blocks.Joined(SAME_BEAT_S), lost.Doubts()

    def work(block: blocks.Block, rows: np.ndarray) -> tuple[blocks.Block, Minute, Sequence[np.ndarray]]:
        minute = of_block(rows, on_chest, fs, network, stage)
        return block, minute, measure(minute) if len(minute.found.times_s) else ()

    each = blocks.between(seams_s, _MARGIN_S, fs)
    for block, minute, values in blocks.on_all_cores(work, recording.signals, each):
        fetus.add(block, minute.found.times_s, minute.found.confidence, *values)
        mother.add(block, minute.maternal_s)
        doubts.add(block, minute.doubts_s)
    (times_s, confidence, *measured), (maternal_s,) = fetus.columns, mother.columns
    times_s, maternal_s = (each.clip(0, duration_s - 1 / fs) for each in (times_s, maternal_s))
    lost_s, reasons = doubts.stretches(times_s, duration_s)
    return Beats(times_s, fs, confidence, maternal_s, lost_s, used, reasons), measured
