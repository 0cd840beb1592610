"""The variability table: each measure, or the reason why these beats cannot give it."""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fecg_jax.recording import Beats, as_beats
from fecg_jax.rhythm import entropy, epochs, series

_BIN_MS = 1000 / 128
_ENOUGH_S = 600.0  # This much usable signal is not too broken, however much else was lost.


@dataclasses.dataclass(frozen=True)
class Measure:
    """One row of the table. If `value` is None, `reason` says why."""

    label: str
    unit: str
    value: float | None
    reason: str = ""


class _Absent(Exception):
    """The beats cannot give a measure."""


def variability(beats: Beats | ArrayLike) -> dict[str, Measure]:
    """Rate and variability over the normal intervals of a detector's result, or of times in seconds."""
    beats = as_beats(beats)
    return table(beats, series.normal(series.intervals(beats)))


def table(beats: Beats, rr_s: np.ndarray) -> dict[str, Measure]:
    """The measures over `rr_s`, (beats,) the interval that ends at each beat or NaN."""
    # Rounding to a nanosecond keeps float error from moving an interval across the edge of a bin.
    rr_ms = np.round(1000 * rr_s, 6)
    usable_s = np.nansum(rr_s)
    span_s = np.ptp(np.append(beats.times, beats.lost)) if len(beats) else 0.0
    measures, hint = {}, series.unit_hint(beats)
    for key, (label, unit, measure) in _MEASURES.items():
        try:
            value = float(measure(beats.times, rr_ms))
            if key != "median_rate" and usable_s < min(span_s / 2, _ENOUGH_S):
                raise _Absent(f"too broken: only {usable_s:.0f} s of {span_s:.0f} s have usable intervals")
            measures[key] = Measure(label, unit, value)
        except _Absent as reason:
            measures[key] = Measure(label, unit, None, f"{reason}; {hint}" if hint else str(reason))
    return measures


def _require(count: int, least: int, what: str) -> None:
    if count < least:
        raise _Absent(f"needs {least} {what}, and has {count}")


def _known(values: np.ndarray, least: int, what: str = "intervals") -> np.ndarray:
    values = values[np.isfinite(values)]
    _require(len(values), least, what)
    return values


def _steps(rr_ms: np.ndarray) -> np.ndarray:
    return _known(np.diff(rr_ms), 30, "pairs of successive intervals")


def _triangular_index(times_s: np.ndarray, rr_ms: np.ndarray) -> float:
    known = _known(rr_ms, 60)
    return len(known) / np.bincount((known // _BIN_MS).astype(int)).max()


def _approximate_entropy(times_s: np.ndarray, rr_ms: np.ndarray) -> float:
    _require(len(entropy.runs(rr_ms, 3)[0]), 60, "runs of three successive intervals")
    return entropy.approximate_entropy(rr_ms, 0.2 * float(np.nanstd(rr_ms, ddof=1)))


def _epochs_and_baseline(times_s: np.ndarray, rr_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    epochs_ms = epochs.epochs(times_s, rr_ms)
    steady = epochs.steady(epochs_ms)
    _require(int(steady.sum()) * 60 // epochs.PER_MINUTE, 120, "s of steady rate")
    return epochs_ms, epochs.baseline(epochs_ms, steady)


def _baseline_rate(times_s: np.ndarray, rr_ms: np.ndarray) -> float:
    epochs_ms, baseline_ms = _epochs_and_baseline(times_s, rr_ms)
    return 60_000 / baseline_ms[np.isfinite(epochs_ms)].mean()


def _short_term_variation(times_s: np.ndarray, rr_ms: np.ndarray) -> float:
    minutes = epochs.minute_variation(*_epochs_and_baseline(times_s, rr_ms))
    return _known(minutes, 2, "minutes that are half covered and free of decelerations").mean()


# Each takes the beats' times in seconds and their intervals in ms.
_MEASURES: dict[str, tuple[str, str, Callable[[np.ndarray, np.ndarray], float | np.floating]]] = {
    "median_rate": ("Median rate", "bpm", lambda _, rr_ms: 60_000 / np.median(_known(rr_ms, 5))),
    "baseline_rate": ("Baseline rate", "bpm", _baseline_rate),
    "sdnn": ("SDNN", "ms", lambda _, rr_ms: _known(rr_ms, 30).std(ddof=1)),
    "sdsd": ("SDSD", "ms", lambda _, rr_ms: _steps(rr_ms).std(ddof=1)),
    "rmssd": ("RMSSD", "ms", lambda _, rr_ms: np.sqrt(np.mean(_steps(rr_ms) ** 2))),
    "triangular_index": ("Triangular index", "", _triangular_index),
    "approximate_entropy": ("Approximate entropy", "", _approximate_entropy),
    "short_term_variation": ("Short-term variation", "ms", _short_term_variation),
}
