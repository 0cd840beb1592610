"""Random maternal ECGs from real women and adults: 45 to 185 bpm, narrow or wide, ectopic or paced."""

import numpy as np

from fecg_jax.inputs.augmentation import FS, log_uniform
from fecg_jax.inputs.mixtures import artefacts
from fecg_jax.inputs.mixtures.real_parts import Heart, RealParts
from fecg_jax.simulation import parts
from fecg_jax.simulation.parts import Parts

_PEAK = round(parts.BEFORE_S * FS)  # The tap of `parts.cardiac_cycles` at which the label lies.
_APART_S = 0.55  # If beats are closer than this, each cycle holds a part of the next.


def draw(rng: np.random.Generator, pool: RealParts, abdomen: Parts, seconds: float) -> Heart:
    """A maternal ECG with the same number of leads as `abdomen`, and about the same height as its mother."""
    heart = Heart(abdomen.mother, abdomen.maternal_s)
    if rng.random() < 0.45:
        heart = heart.excerpt(rng, seconds, rng.integers(15, 27) / 20)
    else:
        heart = _adult_excerpt(rng, pool, seconds)
        mixed = _mix_leads(rng, heart.signals, abdomen.mother.shape[1])
        heart = Heart(mixed * _height(abdomen.mother) / _height(mixed), heart.times_s)
    return _rebuild(rng, pool, heart) if rng.random() < 0.7 else heart


def draw_fast(rng: np.random.Generator, pool: RealParts, abdomen: Parts, seconds: float) -> Heart:
    """The mother of `abdomen` at 95 to 150 bpm with a narrower QRS, or as recorded if over 109 bpm."""
    width, own_interval_s = rng.uniform(0.7, 1), np.median(np.diff(abdomen.maternal_s))
    if own_interval_s <= _APART_S:
        return Heart(abdomen.mother, abdomen.maternal_s).excerpt(rng, seconds, 1)
    times_s = _draw_rhythm(rng, pool, rng.uniform(95, 150), seconds)
    own = _widen(parts.cardiac_cycles(abdomen.mother, abdomen.maternal_s[1:-1], FS), width)
    beats = own[np.arange(len(times_s)) % len(own)]
    signals = parts.retime_cycles(beats, own_interval_s * width, times_s, FS, round(seconds * FS))
    return Heart(signals, times_s[(times_s >= 0) & (times_s < seconds)])


def draw_adult(rng: np.random.Generator, pool: RealParts, seconds: float) -> Heart:
    """An adult ECG in the leads in which it was recorded."""
    heart = _adult_excerpt(rng, pool, seconds)
    if rng.random() < 0.6:
        return heart
    heart = _rebuild(rng, pool, heart)  # It has no noise between its beats.
    hiss = rng.standard_normal(heart.signals.shape) * _height(heart.signals) * log_uniform(rng, 0.003, 0.03)
    return Heart(heart.signals + hiss, heart.times_s)


def _adult_excerpt(rng: np.random.Generator, pool: RealParts, seconds: float) -> Heart:
    return pool.adult(rng).excerpt(rng, seconds, rng.choice([0.7, 0.85, 1, 1, 1, 1.15, 1.3, 1.5]))


def _rebuild(rng: np.random.Generator, pool: RealParts, heart: Heart) -> Heart:
    """Rebuilds an ECG with another QRS width and another adult's rhythm, and ventricular or paced beats."""
    intervals_s, samples = np.diff(heart.times_s), len(heart.signals)
    apart_s = heart.times_s[1:-1][np.minimum(intervals_s[1:], intervals_s[:-1]) > _APART_S]
    if len(apart_s) < 2:
        return heart
    bpm = rng.uniform(110, 185) if rng.random() < 0.3 else rng.uniform(45, 115)
    times_s = _draw_rhythm(rng, pool, bpm, samples / FS)
    own = parts.cardiac_cycles(heart.signals, apart_s, FS)
    if rng.random() < 0.25:  # Flat P and T waves.
        from_qrs_s = np.abs(np.arange(own.shape[1]) - _PEAK) / FS
        own = own * np.interp(from_qrs_s, (0.06, 0.12), (1, rng.uniform(0, 0.5)))[:, None]
    width = rng.uniform(0.4, 0.8) if rng.random() < 0.28 else 1
    beats = _widen(own, width)[np.arange(len(times_s)) % len(own)]

    kind = rng.choice(["normal", "ventricular", "paced"], p=[0.5, 0.32, 0.18])
    share = {"normal": 0, "ventricular": rng.uniform(0.03, 0.45), "paced": rng.uniform(0.4, 2)}[kind]
    ectopic = rng.random(len(times_s)) < share
    if kind == "ventricular" and rng.random() < 0.5:  # Bigeminy or trigeminy, which comes and goes.
        ectopic = (np.arange(len(ectopic)) % rng.choice([2, 2, 3]) == 0) & (rng.random(len(ectopic)) < 0.9)
    wide = _mix_leads(rng, np.median(own, axis=0), own.shape[2])
    wide *= np.ptp(own[0], axis=0) / (np.ptp(wide, axis=0) + 1e-9) * log_uniform(rng, 0.5, 2)
    if kind != "paced" or rng.random() < 0.7:  # Some pacemakers leave the QRS as it was.
        # A paced beat is labelled just after its spike, however late its tallest wave comes.
        beats[ectopic] = _widen(wide, rng.uniform(1.1, 2.8), rng.uniform(0, 0.11) * (kind == "paced"))
    if kind == "ventricular":
        times_s[1:] -= ectopic[1:] * rng.uniform(0.1, 0.8) * (np.diff(times_s) - 0.28)
    signals = parts.retime_cycles(beats, np.median(intervals_s) * width, times_s, FS, samples)
    if kind == "paced":
        signals += _height(signals) * _pacing_spikes(rng, pool, times_s[ectopic], signals.shape)
    return Heart(signals, times_s[(times_s >= 0) & (times_s < samples / FS)])


def _draw_rhythm(rng: np.random.Generator, pool: RealParts, bpm: float, seconds: float) -> np.ndarray:
    """(beats,) seconds from before 0 to after the end: a real adult's intervals, at another rate."""
    series = np.diff(pool.adult(rng).times_s)
    series = series.take(rng.integers(len(series)) + np.arange(round(4 * seconds) + 16), mode="wrap")
    series = (series / np.median(series)).clip(0.5, 1.7) ** rng.uniform(0.1, 1)
    times_s = np.cumsum((series * 60 / bpm).clip(0.28)) - 2
    return times_s[times_s < seconds + 2]


def _widen(cycles: np.ndarray, width: float, delay_s: float = 0.0) -> np.ndarray:
    lags = np.arange(cycles.shape[-2]) - _PEAK - delay_s * FS
    return parts.interpolate(parts.taper(cycles, 0.2), _PEAK + lags / width)


def _pacing_spikes(
    rng: np.random.Generator, pool: RealParts, paced_s: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """(samples, leads) a pacemaker's spikes, to the ventricles and perhaps to the atria."""
    lags_s = [rng.uniform(0, 0.06), rng.uniform(0.15, 0.3)][: rng.integers(1, 3)]
    times_s = np.concatenate([paced_s - lag_s + rng.normal(0, 0.002, len(paced_s)) for lag_s in lags_s])
    spike = artefacts.draw_wave(rng, pool, log_uniform(rng, 0.001, 0.012))
    spike = spike * rng.normal(size=shape[1]) * log_uniform(rng, 0.8, 4)
    gains = rng.lognormal(0, rng.uniform(0, 0.4), (len(times_s), 1, 1))
    return artefacts.place_waves(spike * gains, times_s, shape[0])


def _mix_leads(rng: np.random.Generator, signals: np.ndarray, leads: int) -> np.ndarray:
    """(samples, leads) random mixes of up to three of the given leads."""
    chosen = signals[:, rng.permutation(signals.shape[1])[:3]]
    return chosen @ rng.normal(size=(chosen.shape[1], leads))


def _height(signals: np.ndarray) -> np.ndarray:
    return np.quantile(np.abs(signals[::2]), 0.995, axis=0) + 1e-9
