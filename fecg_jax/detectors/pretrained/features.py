"""The labelling model's features of a tracked source: of each beat, of its rhythm and of its shape.

The shipped models depend on their order and values, so any change means running `configs/labelling.py` again.
"""

import dataclasses

import numpy as np
from scipy import fft, signal, special

from fecg_jax.detectors.pretrained import beat_chain, evidence, tracking
from fecg_jax.detectors.pretrained.tracking import Detections, TrackerState
from fecg_jax.dsp import epochs
from fecg_jax.separation import maternal, maternal_inputs
from fecg_jax.separation.components import FS, Components
from fecg_jax.separation.maternal import Separation

_HALF_S = 0.1  # Half the length of a mean beat.
_QRS_S = (0.024, 0.052, 0.1)  # The windows in which the mean beat's energy is measured.
_BANDS = (0, 3, 5, 7, 10)  # The first bin of each band of its spectrum. Bins are 5 Hz apart.
_TAPER = signal.windows.tukey(2 * round(_HALF_S * FS) + 1)[:, None]
_NEIGHBOURS_S = (1.2, 5.0)  # Time constants over which the beats before and after one are averaged.
_LAGS = (1, 4, 16)  # The lags, in beats, at which a rhythm's regularity is measured.
_CLOCK_BANDS_HZ = (0.6, 6, 25, 100)  # A spectral line in a higher band needs more exact timing.


@dataclasses.dataclass(frozen=True, eq=False)
class Source:
    """A repeating signal that the tracker followed: a heart, a machine, or only noise.

    Attributes:
        times_s: (beats,) ascending.
        beats: (beats, measures) how well each beat stands out.
        shapes: The `_mean_beats` at FS of the source in the leads and in the components, and of the mother.
        maternal_s: The times of the maternal beats.
        maternal_logit: The maternal network's mean logit at the maternal beats.
        duration_s: The length of the valid signal in which it was tracked.
        fetus_s: The beats of any fetus that was found and subtracted earlier.
        probability_between: The fetal network's mean output between the beats, which a twin would raise.
    """

    times_s: np.ndarray
    beats: np.ndarray
    shapes: tuple[np.ndarray, np.ndarray, np.ndarray]
    maternal_s: np.ndarray
    maternal_logit: float
    duration_s: float
    fetus_s: np.ndarray
    probability_between: float

    def shift(self, by_s: float) -> "Source":
        moved = {name: getattr(self, name) + by_s for name in ("times_s", "maternal_s", "fetus_s")}
        return dataclasses.replace(self, **moved)

    @property
    def qrs_s(self) -> np.ndarray:
        """(beats,) its times, moved to the mean beat's peak if the tracker followed a wave beside that."""
        first, second = self.shapes[1]
        lag_s = ((first * second).sum(axis=1).argmax() - len(first) // 2) / FS
        return self.times_s + lag_s * (abs(lag_s) > tracking.SAME_BEAT_S)


def measure(
    found: Detections,
    state: TrackerState,
    components: Components,
    separation: Separation,
    fetus_s: np.ndarray,
) -> Source:
    """Measures all that the features need from the signals. It takes at least three beats."""
    beats = _beat_measures(found, state, components, separation)
    own = _mean_beats(separation.residual, found.times_s, maternal.FS)[:, ::2]
    mother = _mean_beats(separation.cleaned, separation.maternal_s, maternal.FS)[:, ::2]
    whitened = _mean_beats(components.signals, tracking.beat_samples(found, state) / FS, FS)
    scale = np.abs(separation.residual[::8]).mean(axis=0) + 1e-30  # So that no lead's gain matters.
    shapes, maternal_s = (own / scale, whitened, mother / scale), separation.maternal_s
    maternal_logit = _maternal_logits(separation, maternal_s).sum() / max(len(maternal_s), 1)
    clear = evidence.between_beats(tracking.beat_samples(found, state), len(state.logits)) & components.valid
    between = special.expit(state.first_logits[clear]).sum() / max(clear.sum(), 1)
    duration_s = components.valid.sum() / FS
    return Source(found.times_s, beats, shapes, maternal_s, maternal_logit, duration_s, fetus_s, between)


def beat_features(source: Source) -> np.ndarray:
    """(beats, features) each beat's measures, and their means over the beats before it, after it and all."""
    lags_s = source.times_s[:, None] - source.times_s
    measures = np.column_stack([source.beats, np.ones(len(lags_s))])
    columns = [source.beats, np.broadcast_to(source.beats.mean(axis=0), source.beats.shape)]
    for reach_s in _NEIGHBOURS_S:
        before = np.tril(np.exp(-np.abs(lags_s) / reach_s), -1)
        columns += [side @ measures / (side.sum(axis=1, keepdims=True) + 1) for side in (before, before.T)]
    return np.hstack(columns)


def source_features(source: Source, log_odds: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """(features,) from the beats that are kept, given (beats,) the log odds that each is true."""
    times_s, beats = source.times_s[kept], np.column_stack([source.beats, log_odds])[kept]
    amounts = [len(times_s), source.duration_s, kept.mean(), np.maximum(log_odds[kept].sum(), 1)]
    return np.concatenate(
        [
            np.log(amounts),
            beats.mean(axis=0),
            beats.std(axis=0),
            *map(_shape_features, source.shapes),
            _maternal_comparison(source.shapes[0], source.shapes[2]),
            [source.maternal_logit, np.log(min(source.shapes[1].shape[2], 4))],
            _rhythm_features(times_s, source.duration_s),
            _coherence(times_s),
            _rhythm_features(source.maternal_s, source.duration_s),
            _phase_locking(times_s, source.maternal_s),
            _phase_locking(times_s, source.fetus_s),
        ]
    )


def _beat_measures(
    found: Detections, state: TrackerState, components: Components, separation: Separation
) -> np.ndarray:
    beats, times_s = tracking.beat_samples(found, state), found.times_s
    half = round(evidence.HALF_QRS_S * FS)
    shapes = epochs.extract(components.signals, beats, half).reshape(len(beats), -1)
    energy = (shapes**2).mean(axis=1)
    # The matched filter adapts to nearby beats, so it would not show that the tracker has changed sources.
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
    others = shapes.sum(axis=0) - shapes
    correlation = (shapes * others).sum(axis=1) / (np.linalg.norm(others, axis=1) + 1e-30)
    # The tallest peak between two beats shows whether the tracker only chose among many similar spikes.
    between = evidence.between_beats(beats, len(state.logits))
    starts = np.append(0, (beats[1:] + beats[:-1]) // 2)
    competitors = [
        np.maximum.reduceat(np.where(between, c, -8), starts) for c in (state.logits, state.matched)
    ]
    intervals_s = np.diff(times_s).clip(None, 2 * beat_chain.LONGEST_S)
    intervals_s = np.pad(intervals_s, 1, "edge")
    changes_s = np.abs(np.diff(intervals_s, axis=0))
    to_mother_s = np.abs(times_s[:, None] - separation.maternal_s).min(axis=1, initial=5)
    drifts_s = np.pad(np.abs(np.diff(to_mother_s)), 1, "edge")  # A maternal residue has a fixed lag.
    heights = [
        state.logits[beats],
        state.matched[beats],
        state.by_shape[beats],
        state.evidence[beats],
        *competitors,
    ]
    return np.column_stack(
        [
            *np.arcsinh(np.array(heights) / 2),
            special.logit(found.confidence.clip(1e-3, 1 - 1e-3)),
            np.log(energy + 0.1),
            correlation,
            components.attenuation[beats].mean(axis=1),
            np.log(intervals_s[:-1] * intervals_s[1:] / np.median(intervals_s) ** 2),
            np.log(changes_s + 0.004),
            np.log(to_mother_s + 0.02),
            np.log(drifts_s[1:] + drifts_s[:-1] + 0.01),
            np.maximum(to_mother_s - 1, 0),
            _maternal_logits(separation, times_s),
        ]
    )


def _maternal_logits(separation: Separation, times_s: np.ndarray) -> np.ndarray:
    at = np.rint(times_s * maternal_inputs.FS).astype(int)
    return separation.logits.take(at, mode="clip").clip(-10, 10)


def _mean_beats(signals: np.ndarray, times_s: np.ndarray, fs: float) -> np.ndarray:
    """(2, taps, leads) the means of two halves of the beats. Noise adds no bias to their product."""
    beats = np.rint(times_s * fs).astype(int)
    shapes = epochs.extract(signals, beats, round(_HALF_S * fs)).astype(float)
    if len(beats) < 2:
        return np.zeros((2, *shapes.shape[1:]))
    sizes = np.sqrt((shapes**2).sum(axis=1, keepdims=True)) + 1e-30
    shapes *= np.minimum(1, 1.5 * np.median(sizes, axis=0) / sizes)  # Limits an artefact's weight.
    first = np.arange(len(beats)) % 4 % 3 == 0  # Each half has both beats of bigeminy.
    return np.array([shapes[first].mean(axis=0), shapes[~first].mean(axis=0)])


def _shape_features(halves: np.ndarray) -> list[float]:
    """The power and SNR of `_mean_beats` at FS, and its spread over time, leads, axes and frequency."""
    product = halves[0] * halves[1]
    noise = ((halves[0] - halves[1]) ** 2).sum() / 4
    total = max(product.sum(), 0) + noise / 4 + 1e-12
    in_qrs = [np.convolve(product.sum(axis=1), np.ones(round(span_s * FS))).max() for span_s in _QRS_S]
    spectra = fft.rfft(halves * _TAPER, axis=1)
    power = 2 * (spectra[0] * spectra[1].conj()).real.sum(axis=1) / halves.shape[1]
    bands = np.add.reduceat(power, _BANDS)
    axes = np.linalg.eigvalsh((halves[0].T @ halves[1] + halves[1].T @ halves[0]) / 2)
    rest = [product.sum() - each for each in (*in_qrs, product.sum(axis=0).max(), axes[-1])]
    shares = np.clip(np.array([*rest, *bands]) / total, 0, 1)
    return [np.log(total + 0.01), np.log(total / (noise + 1e-3 * total)), *np.log(shares + 0.01)]


def _maternal_comparison(own: np.ndarray, mother: np.ndarray) -> list[float]:
    """The size ratios of two `_mean_beats` over the leads, and their highest correlation."""
    own, mother = own.mean(axis=0), mother.mean(axis=0)
    sizes = [np.ptp(each, axis=0) for each in (own, mother)]
    ratios = np.log((sizes[0] + 0.01) / (sizes[1] + 0.01))[sizes[0] >= 1e-6 * sizes[0].max()].clip(-5, 3)
    norms = np.linalg.norm(own) * np.linalg.norm(mother) + 1e-30
    correlation = np.abs(epochs.correlate(own, mother)).max() / norms
    return [ratios.min(), np.median(ratios).item(), ratios.max(), correlation]


def _rhythm_features(times_s: np.ndarray, duration_s: float) -> list[float]:
    """The median interval, the coverage, and two quantiles of the timing error at each of _LAGS."""
    intervals_s = np.diff(times_s) if len(times_s) > 1 else np.array([beat_chain.LONGEST_S])
    median_s = np.median(intervals_s)
    coverage = intervals_s[intervals_s < beat_chain.LONGEST_S].sum() / duration_s
    features = [np.log(median_s), coverage, (np.abs(intervals_s / median_s - 1) > 0.15).mean()]
    for lag in _LAGS:
        lag = max(min(lag, len(times_s) // 3), 1)
        second_differences_s = times_s[2 * lag :] - 2 * times_s[lag:-lag] + times_s[: -2 * lag]
        # Errors are taken modulo the interval, so that a missed beat adds none.
        errors_s = np.abs((second_differences_s + median_s / 2) % median_s - median_s / 2)
        errors_s = np.sort(errors_s) if len(errors_s) else np.array([median_s])
        features += list(np.log(errors_s[[len(errors_s) // 3, 2 * len(errors_s) // 3]] + 2e-4))
    # A heart's timing error grows with the lag, but that of a machine measured in noise does not.
    return features + list(np.subtract(features[5:], features[3:5] * (len(_LAGS) - 1)))


def _coherence(times_s: np.ndarray) -> np.ndarray:
    """The tallest spectral line of the beat train in each band. It is 1 for a clock, even with gaps."""
    train = np.bincount(np.rint((times_s - times_s[0]) * maternal.FS).astype(int))
    size = fft.next_fast_len(max(3 * len(train), round(maternal.FS)), real=True)
    spectrum = np.abs(fft.rfft(train.astype(np.float32), size)) / len(times_s)
    edges = np.rint(np.array(_CLOCK_BANDS_HZ) * size / maternal.FS).astype(int)
    return np.maximum.reduceat(spectrum, edges)[:-1]


def _phase_locking(times_s: np.ndarray, other_s: np.ndarray) -> list[float]:
    """The share of each source's beats that are phase-locked to the other's, within 12 and 50 ms."""
    counts = (is_phase_locked(times_s, other_s, width_s).sum() for width_s in (0.012, 0.05))
    return [count / max(len(each), 1) for count in counts for each in (times_s, other_s)]


def is_phase_locked(times_s: np.ndarray, other_s: np.ndarray, width_s: float) -> np.ndarray:
    """(beats,) whether each lies at the most common lag from the other source's beats, within `width_s`."""
    lags_s = times_s[:, None] - other_s
    near_s = np.sort(lags_s[np.abs(lags_s) < 0.5])
    if not len(near_s):
        return np.zeros(len(times_s), bool)
    first_s = near_s[(np.searchsorted(near_s, near_s + width_s) - np.arange(len(near_s))).argmax()]
    return ((lags_s >= first_s) & (lags_s < first_s + width_s)).any(axis=1)
