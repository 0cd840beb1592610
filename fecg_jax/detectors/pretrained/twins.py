"""Two fetuses in one block: whether two sources are twins, and which beats are whose."""

import math
from typing import Any, NamedTuple

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, evidence, features, tracking
from fecg_jax.dsp import decoding, epochs
from fecg_jax.separation import matched_filter
from fecg_jax.separation.components import FS, Components

_LOCKED_S = 0.03  # The lag between one heart's normal and ectopic beats varies by up to this.
_SHAPE_S = 3.0  # The time constant over which the two shapes are compared.
_MAX_SHAPE_LOG_ODDS = 1.5  # The most evidence that one beat's shape can give.
_ALIGNMENT_SAMPLES = 2  # The furthest that a beat is moved to fit the template.
_JITTER_S = 0.005
_MISSED_BEAT_COST, _FALSE_BEAT_COST = 4.0, 10.0  # In log odds.
_BEAM = 12


def beat_together(first_s: np.ndarray, second_s: np.ndarray, share: float = 1 / 3) -> bool:
    """Whether two sources beat concurrently and independently, for this share of the second's beats.

    It is False for one fetus that changes position, is found twice, or alternates between two shapes of beat.
    """
    if min(len(first_s), len(second_s)) < tracking.MIN_BEATS:
        return False
    apart_s = np.abs(second_s[:, None] - first_s).min(axis=1)
    concurrent = (apart_s > evidence.HALF_QRS_S) & (apart_s < beat_chain.LONGEST_S / 2)
    locked = features.is_phase_locked(second_s, first_s, _LOCKED_S).mean() > 2 / 3
    return not locked and concurrent.sum() >= max(share * len(second_s), 2 * tracking.MIN_BEATS)


def reassign_beats(
    both: Components, first_s: np.ndarray, second_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Reassigns two series of beats to the twins, by a beam search for steady rhythms and shapes.

    The tracker may switch between twins of similar shape, or follow both while their beats alternate.
    """
    times_s = _align(both, np.append(first_s, second_s))
    order = np.argsort(times_s)
    times_s, side = times_s[order], np.repeat([1, -1], [len(first_s), len(second_s)])[order]
    start = _Rhythm(-np.inf, float(np.median(np.append(np.diff(first_s), np.diff(second_s)))))
    beam: list[tuple[float, tuple[_Rhythm, _Rhythm], tuple[int, ...]]] = [(0.0, (start, start), ())]
    for time_s, log_odds in zip(times_s.tolist(), _shape_log_odds(both, times_s, side).tolist(), strict=True):
        options = []
        for cost, (one, other), sides in beam:
            (first, first_cost), (second, second_cost) = one.add_beat(time_s), other.add_beat(time_s)
            options += [
                (cost + first_cost - log_odds / 2, (first, other), (*sides, 1)),
                (cost + second_cost + log_odds / 2, (one, second), (*sides, -1)),
                (cost + _FALSE_BEAT_COST, (one, other), (*sides, 0)),
            ]
        best: dict[tuple[float, float], Any] = {}  # The cheapest option for each pair of last beats.
        for option in sorted(options):
            best.setdefault((option[1][0].last_s, option[1][1].last_s), option)
        beam = list(best.values())[:_BEAM]
    chosen = np.array(beam[0][2])
    chosen *= 1 if chosen @ side >= 0 else -1
    return times_s[chosen > 0], times_s[chosen < 0]


def _align(both: Components, times_s: np.ndarray) -> np.ndarray:
    """(beats,) the times, moved to where one template of all the beats fits best.

    Each series marks its own point of the QRS complex. That lag would pass for a difference in shape, and
    so confirm the series as they are.
    """
    beats = np.rint(times_s * FS).astype(int)
    matched = matched_filter.match(both.signals, beats, np.ones(len(beats)))
    return decoding.interpolate_peak(matched, decoding.nearest_peak(matched, beats, _ALIGNMENT_SAMPLES)) / FS


class _Rhythm(NamedTuple):
    last_s: float
    interval_s: float

    def add_beat(self, time_s: float) -> tuple["_Rhythm", float]:
        """The rhythm with one more beat, and the log odds against a beat at that time."""
        waited_s = time_s - self.last_s
        if waited_s < beat_chain.SHORTEST_S or waited_s > 2 * beat_chain.LONGEST_S:
            return _Rhythm(time_s, self.interval_s), math.inf if waited_s < beat_chain.SHORTEST_S else 0.0
        beats = max(round(waited_s / self.interval_s), 1)
        change_s = waited_s / beats - self.interval_s
        cost = 2 * math.log1p(abs(change_s) / _JITTER_S) + _MISSED_BEAT_COST * (beats > 1)
        return _Rhythm(time_s, self.interval_s + change_s / 2), cost


def _shape_log_odds(both: Components, times_s: np.ndarray, side: np.ndarray) -> np.ndarray:
    """(beats,) the log odds that each has one twin's shape and not the other's. `side` may have errors."""
    shapes = epochs.extract(both.signals, np.rint(times_s * FS).astype(int), round(evidence.HALF_QRS_S * FS))
    shapes = shapes.reshape(len(times_s), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    # Each side has its own local mean, so the midpoint stays between the twins while one of them is absent.
    nearby = np.exp(-np.abs(times_s[:, None] - times_s) / _SHAPE_S)
    first, second = (
        w @ shapes / w.sum(axis=1, keepdims=True) for w in (nearby * (side > 0), nearby * (side < 0))
    )
    shapes, differences = shapes - (first + second) / 2, (first - second) / 2
    axis = np.linalg.svd(differences, full_matrices=False)[2][0]
    along, half_way = shapes @ axis, np.abs(differences @ axis).mean()
    log_odds = 2 * half_way * along / max(along.var() - half_way**2, 1e-6)
    return log_odds.clip(-_MAX_SHAPE_LOG_ODDS, _MAX_SHAPE_LOG_ODDS)
