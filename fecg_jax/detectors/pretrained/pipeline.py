"""The shipped detectors, step by step. docs/methods/model-card.md describes them."""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from fecg_jax import leads
from fecg_jax.detectors.pretrained import (
    beat_chain,
    identities,
    labelling,
    linking,
    lost,
    sources,
    stretches,
    tracking,
)
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.detectors.pretrained.sources import Leads
from fecg_jax.dsp import blocks, gaps
from fecg_jax.recording import Beats, Recording
from fecg_jax.separation import components, maternal, scalp_lead
from fecg_jax.separation.components import FS, Components

# An experiment can stop after any of these stages, to measure what each adds.
STAGES = ("network", "rhythm", "adapted", "labelled")

_LONGEST_S = 65.0  # The longest block, with its margins, that fits the network's input.
_MARGIN_S = 3.0
_SHORTEST_S = 1.0  # In a shorter signal, a beat cannot be told from noise.
_NONE = np.empty(0)
_Values = Sequence[np.ndarray]


@dataclasses.dataclass(frozen=True, eq=False)
class BlockResult:
    """The results of one block, in seconds from its first sample.

    Attributes:
        labels: The verdict on each source that was tracked.
        maternal_s: The times of the maternal beats.
        causes_s: The (stretches, 2) that lack a signal or maternal beats, keyed by the reason for the loss.
        leads: For each source, the abdominal leads without the mother and the sources found before it.
    """

    labels: Sequence[Label] = ()
    maternal_s: np.ndarray = dataclasses.field(default_factory=lambda: _NONE)
    causes_s: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    leads: Sequence[Leads] = ()


def analyse_block(
    signals: np.ndarray,
    on_chest: np.ndarray,
    fs: float,
    network: Network,
    stage: str = STAGES[-1],
    known_s: np.ndarray = _NONE,
    known_beat: np.ndarray | None = None,
    second_search: bool = True,
    twin_search: bool = True,
) -> BlockResult:
    """Runs all the steps on up to about a minute of (samples, leads).

    Args:
        on_chest: (leads,) a mask of the chest leads, which only help to find the maternal beats.
        known_s: The fetal beats that a stream has already made final.
        known_beat: (taps, leads) their mean beat.
        second_search: Whether to search again where the first search finds no fetus.
        twin_search: Whether to look for a second fetus.
    """
    signals, chest = signals[:, ~on_chest], signals[:, on_chest]
    if len(signals) < _SHORTEST_S * fs:
        return BlockResult()
    if not np.isfinite(signals).any():
        return BlockResult(causes_s={lost.DEAD: np.array([[0, np.inf]])})
    if network.lead_kind == "scalp":
        inputs, lead = scalp_lead.prepare(signals, fs)
        only = _track_without_labelling(inputs, lead, network, stage)
        return BlockResult([only], _NONE, {lost.DEAD: gaps.runs(~lead.valid) / FS})

    fetus = None if known_beat is None else (known_s, known_beat)
    separation = maternal.separate(signals, fs, chest=chest, network=network.maternal, fetus=fetus)
    if stage != STAGES[-1]:
        unmixed = components.from_residual(separation)
        only = _track_without_labelling(unmixed.inputs, unmixed, network, stage)
        return BlockResult([only], separation.maternal_s)
    label = functools.partial(labelling.label, network.labelling)
    found, rest = sources.search(Leads(separation), network, label, known_s, twin_search)
    if second_search:
        again = sources.search_again(rest, network, label, [each for each, _ in found])
        found += [(each, rest) for each in again]
    # Twins may first show in a later block, when these leads are gone, so every source's shape is kept.
    labels = [
        dataclasses.replace(each, shape=identities.beat_shape(own.separation, each.beats.times_s))
        for each, own in found
    ]
    leads_by_source = [own for _, own in found]
    return BlockResult(labels, rest.separation.maternal_s, lost.causes_in_signal(separation), leads_by_source)


def _track_without_labelling(inputs: np.ndarray, unmixed: Components, network: Network, stage: str) -> Label:
    """Tracks one source and assumes that it is the fetus, as for a scalp lead or an early stage."""
    logits = network(inputs)
    if stage == "network":
        return Label(tracking.network_peaks(logits), np.inf, labelling.NOISE)
    state = tracking.initial_state(logits)
    state = state if stage == "rhythm" else tracking.adapt(state, unmixed, network, _NONE, _NONE)
    found = tracking.final_beats(state, unmixed)
    if stage == STAGES[-1]:
        beats = tracking.beat_samples(found, state)
        if not stretches.has_heart(logits[beats], state.matched[beats]):
            found = tracking.Detections(_NONE, _NONE)
    return Label(found, np.inf, labelling.NOISE)


def split_chest_leads(names: tuple[str, ...]) -> tuple[tuple[str, ...], np.ndarray]:
    """The names of the leads that may show the fetus, and a (leads,) mask of the chest leads."""
    chest = leads.chest_references(names)
    return tuple(name for name in names if name not in chest), np.isin(names, chest)


def detect(recording: Recording, network: Network, stage: str = STAGES[-1]) -> Beats:
    """Detects the beats in a recording of any length, block by block."""
    return detect_with(lambda *_: (), 0, recording, network, stage)[0]


def detect_with(
    measure: Callable[[Leads, np.ndarray], _Values],
    count: int,
    recording: Recording,
    network: Network,
    stage: str = STAGES[-1],
) -> tuple[Beats, list[np.ndarray]]:
    """Like `detect`, but also calls `measure(leads, times_s)` on each source while its block is in memory.

    `measure` returns `count` arrays of shape (beats,). They are returned as (count, beats) for each fetus.
    """
    fs, duration_s = recording.fs, recording.duration_s
    _, on_chest = split_chest_leads(recording.leads)
    # The first and last blocks have only one margin, so their own spans can be longer.
    boundaries_s = blocks.equal_boundaries(_MARGIN_S, duration_s - _MARGIN_S, _LONGEST_S - 2 * _MARGIN_S)
    boundaries_s[[0, -1]] = 0, duration_s

    def work(block: blocks.Block, rows: np.ndarray) -> tuple[blocks.Block, BlockResult]:
        result = analyse_block(rows, on_chest, fs, network, stage)
        measured = [
            dataclasses.replace(each, values=measure(own, each.beats.times_s))
            for own, each in zip(result.leads, result.labels, strict=False)
        ]
        # The leads are dropped, so that memory use does not grow with the recording's length.
        return block, dataclasses.replace(result, labels=measured or result.labels, leads=())

    all_blocks = blocks.from_boundaries(boundaries_s, _MARGIN_S, fs)
    return _join_blocks(list(blocks.map_in_parallel(work, recording.signals, all_blocks)), count, recording)


def _join_blocks(
    done: Sequence[tuple[blocks.Block, BlockResult]], count: int, recording: Recording
) -> tuple[Beats, list[np.ndarray]]:
    """Links the sources from block to block, and assembles the result of `detect_with`."""
    fs, duration_s = recording.fs, recording.duration_s
    names, _ = split_chest_leads(recording.leads)
    own = [linking.LabelledBlock(each.labels, block.offset_s, block.rows.stop / fs) for block, each in done]
    pooled = [
        linking.pool_log_odds(each, own[max(i - 1, 0) : i] + own[i + 1 : i + 2]) for i, each in enumerate(own)
    ]
    identity, causes, ambiguous_s = identities.Identities(), lost.Causes(), []
    for labelled in pooled:
        identity.learn_shapes(labelled)
    fetuses = [blocks.EventMerger(beat_chain.SHORTEST_S, 1 + count) for _ in range(identity.count)]
    mother, rejected_s = blocks.EventMerger(beat_chain.SHORTEST_S), []
    for (block, result), labelled in zip(done, pooled, strict=True):
        for fetus, columns in zip(fetuses, identity.beats(labelled), strict=True):
            fetus.add(block, *columns)
        mother.add(block, result.maternal_s)
        causes.add(block, result.causes_s | lost.causes_in_sources(labelled.labels, result.maternal_s))
        rejected_s += _artefact_times(block, labelled.labels)
        ambiguous_s += [] if identity.distinct else [(block.start_s, block.end_s)]

    def beats(columns: np.ndarray) -> Beats:
        times_s, maternal_s = (each.clip(0, duration_s - 1 / fs) for each in (columns[0], mother.columns[0]))
        lost_s, reasons = causes.stretches(times_s, duration_s)
        return Beats(
            times_s, fs, columns[1], maternal_s, lost_s, names, reasons, _rejected_s=tuple(rejected_s)
        )

    # A twin that shows only for a while must not displace the fetus that a caller reads in `times`.
    fetuses.sort(key=lambda fetus: -np.diff(fetus.columns[0]).clip(None, beat_chain.LONGEST_S).sum())
    found = [beats(fetus.columns) for fetus in fetuses]
    measured = [fetus.columns[2:] for fetus in fetuses]
    return lost.combine_fetuses(found, np.reshape(ambiguous_s, (-1, 2))), measured


def _artefact_times(block: blocks.Block, labels: Sequence[Label]) -> list[np.ndarray]:
    """The beat times of each source that is clearly an artefact, within the block's own span."""
    rejected = (each for each in labels if each.log_odds < -linking.MIN_LOG_ODDS)
    artefacts = (each for each in rejected if each.other_class == labelling.OTHER)
    sources_s = (each.tracked_s + block.offset_s for each in artefacts)
    return [times_s[block.owns(times_s)] for times_s in sources_s]
