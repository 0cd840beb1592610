"""Finds, from the signals alone, which records copy each other and which seem to be of one woman."""

import dataclasses
import itertools
import sys
from collections.abc import Sequence

import numpy as np
from scipy import signal, sparse, spatial

from fecg_jax import leads
from fecg_jax.data import catalogue
from fecg_jax.data.record import Record
from fecg_jax.dsp import epochs
from fecg_jax.recording import Recording
from fecg_jax.separation import maternal

_MIN_CORRELATION = 0.98  # Median maternal beats that correlate this well are taken for one woman's.
_MIN_LEADS = 2  # In a single lead, different women often correlate that well.

_BLOCK_S = 60.0
_SHORTEST_S = 3.0
_HALF_S = 0.1  # Half the length of the median beat.
_MAX_LAG_S = 0.02  # The largest misalignment of two median beats.
_OVERSAMPLING = 4  # A sharp QRS correlates much less if it is even half a sample out of line.
_RUN = 24  # A copy repeats this many consecutive RR intervals.
_TOLERANCE_S = 0.002  # The tolerance for each of them.
_MIN_IQR_S = 0.004  # Their least interquartile range, since any two very regular rhythms agree.
_STRIDE = 4

Pair = tuple[int, int]


@dataclasses.dataclass(frozen=True, eq=False)
class Heart:
    """The largest heart in a recording: the mother's, unless all it has is a scalp lead.

    Attributes:
        beats_s: (beats,) ascending seconds.
        shape: (taps, leads) the median maternal beat. It has no leads if no mother was found.
    """

    beats_s: np.ndarray
    shape: np.ndarray


def largest_heart(recording: Recording) -> Heart:
    kind = leads.kind_to_analyse(recording.leads)
    columns = [recording.leads.index(name) for name in leads.choose_names(recording.leads, kind)]
    block, half = round(_BLOCK_S * recording.fs), round((_HALF_S + _MAX_LAG_S) * maternal.FS)
    beats_s, shapes = [np.empty(0)], []
    speed = 0.5 if kind == "scalp" else 1  # At half speed, a fetal ECG resembles an adult's.
    for start in range(0, len(recording.signals) - round(_SHORTEST_S * recording.fs), block):
        signals = recording.signals[start : start + block, columns]
        if not np.isfinite(signals).any():
            continue
        found = maternal.separate(signals, recording.fs * speed)
        beats_s.append(start / recording.fs + found.maternal_s * speed)
        if len(found.maternal_s) and kind == "abdominal":
            centres = np.rint(found.maternal_s * maternal.FS).astype(int)
            shapes.append(np.median(epochs.extract(found.cleaned, centres, half), axis=0))
    # Blocks align the maternal beat differently, so we take the most typical one and do not average.
    typical = shapes[correlations(shapes).sum(axis=0).argmax()] if shapes else np.empty((2 * half + 1, 0))
    return Heart(np.concatenate(beats_s), typical)


def correlations(shapes: Sequence[np.ndarray]) -> np.ndarray:
    """(shapes, shapes) the peak normalized cross-correlation of each pair of (taps, leads) beats."""
    stacked = signal.resample_poly(np.stack(shapes), _OVERSAMPLING, 1, axis=1, padtype="edge")
    max_lag = _OVERSAMPLING * round(_MAX_LAG_S * maternal.FS)

    def normalize(lag: int) -> np.ndarray:
        part = stacked[:, max_lag + lag : stacked.shape[1] - max_lag + lag : _OVERSAMPLING]
        flat = (part - part.mean(axis=1, keepdims=True)).reshape(len(part), -1)
        return flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12)

    unshifted, best = normalize(0), np.full((len(shapes), len(shapes)), -1.0)
    for lag in range(-max_lag, max_lag + 1):
        best = np.maximum(best, unshifted @ normalize(lag).T)
    return np.maximum(best, best.T)


def similar_pairs(hearts: Sequence[Heart]) -> set[Pair]:
    """The index pairs of the hearts whose median beats are nearly the same in every lead."""
    pairs = set()
    for count in {heart.shape.shape[1] for heart in hearts} - set(range(_MIN_LEADS)):
        among = [i for i, heart in enumerate(hearts) if heart.shape.shape[1] == count]
        alike = np.triu(correlations([hearts[i].shape for i in among]) >= _MIN_CORRELATION, 1)
        pairs |= {(among[i], among[j]) for i, j in np.argwhere(alike)}
    return pairs


def copied_pairs(hearts: Sequence[Heart]) -> set[Pair]:
    """The index pairs that share a run of RR intervals, which no filter, rate or choice of leads changes."""
    # To save memory the tree holds only every few runs, and all runs of each record are looked up in it.
    probes = [_varied_runs(heart.beats_s)[::_STRIDE].copy() for heart in hearts]
    owners = np.repeat(np.arange(len(probes)), [len(each) for each in probes])
    tree, pairs = spatial.KDTree(np.concatenate(probes)), set()
    for i, heart in enumerate(hearts):
        near = tree.query_ball_point(_varied_runs(heart.beats_s), _TOLERANCE_S, p=np.inf)
        pairs |= {(min(i, j), max(i, j)) for j in owners[list(itertools.chain(*near))].tolist() if j != i}
    return pairs


def group_records(records: Sequence[Record], hearts: Sequence[Heart]) -> list[Record]:
    """Gives copies the same `group`, and similar records the same `mother` wherever none is stated."""
    copied = copied_pairs(hearts)
    alike = copied | similar_pairs(hearts)
    resembles: list[list[str]] = [[] for _ in records]
    for i, j in sorted(alike):
        resembles[i].append(records[j].name)
        resembles[j].append(records[i].name)
    found = []
    for record, same, related, names in zip(
        records,
        _connected_records(records, copied),
        _connected_records(records, alike),
        resembles,
        strict=True,
    ):
        stated = [each.mother for each in related if each.mother]
        mother = record.mother or min(stated or [each.group for each in related])
        group = min(each.group for each in same)
        found.append(dataclasses.replace(record, group=group, mother=mother, resembles=tuple(names)))
    for i, j in sorted(alike):
        if found[i].mother != found[j].mother:
            print(
                f"Warning: {found[i].name} and {found[j].name} "
                f"{'share a stretch of signal' if (i, j) in copied else 'look like one woman'}, but their "
                f"mothers are given as {found[i].mother} and {found[j].mother}, so a split may part them.",
                file=sys.stderr,
            )
    return found


def assign_mothers(records: Sequence[Record], dataset: str) -> list[Record]:
    """Sets the `mother` of each real record with fetal labels in a public data set.

    The catalogue knows the mothers of only part of set A, so the others are inferred from the signals.
    """
    if (entry := catalogue.DATASETS.get(dataset)) and entry.mothers_known:
        return [r if r.simulated else dataclasses.replace(r, mother=r.woman) for r in records]
    real = [record for record in records if len(record.fetal_s) and not record.simulated]
    hearts = [largest_heart(record.recording) for record in real]
    found = dict(zip(real, group_records(real, hearts), strict=True)) if real else {}
    return [found.get(record, record) for record in records]


def _varied_runs(beats_s: np.ndarray) -> np.ndarray:
    """(runs, _RUN) the runs of RR intervals that vary enough to identify a stretch of recording."""
    if len(beats_s) <= _RUN:
        return np.empty((0, _RUN))
    runs = np.lib.stride_tricks.sliding_window_view(np.diff(beats_s), _RUN)
    return runs[np.subtract(*np.percentile(runs, [75, 25], axis=1)) >= _MIN_IQR_S]


def _connected_records(records: Sequence[Record], pairs: set[Pair]) -> list[list[Record]]:
    """For each record, the records that are connected to it through `pairs` or a shared `group`."""
    firsts = {record.group: index for index, record in reversed(list(enumerate(records)))}
    links = [*pairs, *((index, firsts[record.group]) for index, record in enumerate(records))]
    graph = sparse.coo_array((np.ones(len(links)), tuple(np.transpose(links))), shape=(len(records),) * 2)
    _, labels = sparse.csgraph.connected_components(graph, directed=False)
    return [list(itertools.compress(records, labels == label)) for label in labels]
