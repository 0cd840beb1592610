"""Random fetal ECGs: real beats, narrowed or widened, in real, flat and abnormal rhythms."""

from typing import Literal

import numpy as np
from scipy import ndimage, signal

from fecg_jax.inputs.augmentation import FS, log_uniform
from fecg_jax.inputs.mixtures import artefacts
from fecg_jax.inputs.mixtures.real_parts import Heart, RealParts
from fecg_jax.simulation import abnormal_rhythms, parts
from fecg_jax.simulation.parts import Parts

_LAGS = np.arange(-600, 601) / artefacts.OVERSAMPLING  # In samples at FS.

Rhythm = Literal["any", "smooth", "slow", "locked"]


def draw(
    rng: np.random.Generator,
    pool: RealParts,
    abdomen: Parts,
    maternal_s: np.ndarray,
    seconds: float,
    rhythm: Rhythm = "any",
) -> Heart:
    """A fetal ECG with as many leads as `abdomen`, whose beat has a `parts.size` of 1.

    Its `rhythm` is "any", "smooth" as in sleep, "slow" as in heart block, or "locked" to the maternal beats.
    """
    times_s = _draw_rhythm(rng, pool, maternal_s, seconds, rhythm)
    if rng.random() < 0.15:  # It is out of the electrodes' reach for a while.
        times_s = times_s[np.abs(times_s - rng.uniform(0, seconds)) > rng.uniform(1.5, seconds / 3 + 1.5)]
    if rng.random() < 0.5:
        times_s = times_s.round(3)
    normal, other = _draw_beat(rng, pool, abdomen), _draw_beat(rng, pool, abdomen)
    share = np.zeros(len(times_s))  # The weight of the other shape in each beat.
    match rng.choice(["none", "breathing", "turning", "ectopic"], p=[0.5, 0.25, 0.15, 0.1]):
        case "breathing":
            share = rng.uniform(0, 0.2) * np.sin(times_s * rng.uniform(0.2, 6))
        case "turning":
            share = ((times_s - rng.uniform(0, seconds)) / log_uniform(rng, 0.3, 30)).clip(0, 1)
        case "ectopic":
            share[rng.random(len(times_s)) < rng.uniform(0.02, 0.15)] = 1
    gains = rng.lognormal(0, rng.uniform(0, 0.15) * (rng.random() < 0.5), (len(times_s), 1, 1))
    beats = gains * (normal + share[:, None, None] * (other - normal))
    return Heart(artefacts.place_waves(beats, times_s, round(seconds * FS)), times_s)


def draw_mature(rng: np.random.Generator, pool: RealParts, leads: int, seconds: float) -> Heart:
    """A fetal ECG that looks like an adult's: a real adult's beat, shortened to 45-85 %, at 100-150 bpm.

    Half get extra P and T waves. If the adult's heart is fast, parts of the adjacent beats are included.
    """
    adult, width = pool.adult(rng), rng.uniform(0.45, 0.85)
    at = round(adult.times_s[rng.integers(1, len(adult.times_s) - 1)] * FS) + np.arange(-240, 241)
    beat = adult.signals.take(at, axis=0, mode="clip")
    beat = parts.taper(beat - np.median(beat, axis=0), 0.2) @ rng.normal(size=(beat.shape[1], leads))
    beat = parts.taper(parts.interpolate(beat, 240 + _LAGS / width), 0.1)
    if rng.random() < 0.5:
        beat = beat + np.ptp(beat, axis=0) * _draw_p_and_t_waves(rng, leads)
    return _repeat(rng, pool, beat, rng.uniform(100, 150), seconds)


def draw_plain(rng: np.random.Generator, pool: RealParts, abdomen: Parts, seconds: float) -> Heart:
    """A real fetal beat, 0.85 to 1.6 times as wide as it was, at a normal rate."""
    beat = pool.abdomen(rng).beat
    beat = beat @ rng.normal(size=(beat.shape[1], abdomen.beat.shape[1]))
    beat = _oversample(abdomen.beat if rng.random() < 0.5 else beat, rng.uniform(0.85, 1.6))
    return _repeat(rng, pool, beat, rng.uniform(115, 175), seconds)


def draw_ectopic(rng: np.random.Generator, pool: RealParts, abdomen: Parts, seconds: float) -> Heart:
    """Like `draw`, in a rhythm in which some beats are premature, of another shape, or blocked."""
    times_s, normal = _draw_rhythm(rng, pool, np.empty(0), seconds), _draw_beat(rng, pool, abdomen)
    ectopic = rng.random(len(times_s)) < rng.uniform(0.03, 0.25)
    ectopic[1:] &= ~ectopic[:-1]
    room_s = (np.diff(times_s, prepend=0) - 0.21).clip(0, 0.3)
    times_s = times_s - ectopic * room_s * rng.uniform(0.15, 0.85)
    other = _draw_beat(rng, pool, abdomen) if rng.random() < 0.4 else normal
    if rng.random() < 0.6:
        other = parts.stretch(other, rng.uniform(1, 2.5))
    if rng.random() < 0.6:
        other = other @ np.linalg.qr(rng.normal(size=2 * other.shape[1:]))[0]
    other = other / parts.size(other) * rng.choice([-1, 1]) * log_uniform(rng, 0.7, 1.8)
    kept = ~ectopic | (rng.random(len(ectopic)) < rng.choice([0, 0.7, 1], p=[0.2, 0.2, 0.6]))
    beats = np.where(ectopic[kept, None, None], other, normal)
    return Heart(artefacts.place_waves(beats, times_s[kept], round(seconds * FS)), times_s[kept])


def _repeat(rng: np.random.Generator, pool: RealParts, beat: np.ndarray, bpm: float, seconds: float) -> Heart:
    """One (taps, leads) beat, repeated with a real fetus's variability."""
    changes = _real_changes(rng, pool, round(6 * seconds) + 20)
    times_s = np.cumsum(60 / bpm * np.exp(changes)) - rng.uniform(1, 2)
    times_s = times_s[(times_s >= 0) & (times_s < seconds)]
    beats = np.broadcast_to(beat / (parts.size(beat) + 1e-30), (len(times_s), *beat.shape))
    return Heart(artefacts.place_waves(beats, times_s, round(seconds * FS)), times_s)


def _oversample(beat: np.ndarray, width: float) -> np.ndarray:
    """(taps, leads) a beat at FS, made `width` times as wide and sampled at `_LAGS`."""
    fine = signal.resample_poly(beat, artefacts.OVERSAMPLING, 1)
    return parts.interpolate(fine, artefacts.OVERSAMPLING * (len(beat) // 2 + _LAGS / width))


def _draw_beat(rng: np.random.Generator, pool: RealParts, abdomen: Parts) -> np.ndarray:
    """(taps, leads) a real fetal beat, or a real adult beat, which has P and T waves, narrowed to match."""
    leads = abdomen.beat.shape[1]
    if rng.random() < 0.3:
        adult = pool.adult(rng)
        at = round(adult.times_s[rng.integers(1, len(adult.times_s) - 1)] * FS) + np.arange(-150, 151)
        beat = parts.taper(adult.signals.take(at, axis=0, mode="clip"), 0.5)
        beat, width = beat @ rng.normal(size=(beat.shape[1], leads)), log_uniform(rng, 0.3, 0.7)
    else:
        beat = abdomen.beat if rng.random() < 0.5 else pool.abdomen(rng).beat
        if beat.shape[1] != leads or rng.random() < 0.4:
            beat = beat @ rng.normal(size=(beat.shape[1], leads))
        width = log_uniform(rng, 0.7, 1.3) if rng.random() < 0.65 else rng.uniform(1.3, 2.2)
    beat = _oversample(beat, width)
    if rng.random() < 0.12:  # A notched QRS.
        lag = round(rng.uniform(0.01, 0.035) * FS * artefacts.OVERSAMPLING) * rng.choice([-1, 1])
        beat = beat + rng.uniform(-0.9, 0.9) * np.roll(beat, lag, axis=0)
    if rng.random() < 0.2:  # Taller P, ST and T waves than any of these fetuses has.
        plateau = (np.abs(_LAGS / FS / rng.uniform(0.04, 0.09)) ** 6).clip(None, 50)
        slow = artefacts.draw_wave(rng, pool, rng.uniform(0.02, 0.06))
        slow = slow + np.exp(-plateau)[:, None] * rng.normal()
        beat = beat + slow * np.ptp(beat, axis=0) * log_uniform(rng, 0.1, 1.2) * rng.normal(1, 0.3, leads)
    if rng.random() < 0.4:
        beat = beat + np.ptp(beat, axis=0) * _draw_p_and_t_waves(rng, leads)
    return beat / (parts.size(beat) + 1e-30)


def _draw_p_and_t_waves(rng: np.random.Generator, leads: int) -> np.ndarray:
    """(taps, leads) relative to the QRS's height, so that no network learns that only mothers have them."""
    peaks_s, widths_s = rng.uniform([-0.14, 0.11], [-0.05, 0.25]), rng.uniform([0.008, 0.018], [0.016, 0.04])
    waves = np.exp(-(((_LAGS[:, None] / FS - peaks_s) / widths_s) ** 2) / 2)
    heights = rng.choice([-1, 1], 2) * [log_uniform(rng, 0.03, 0.2), log_uniform(rng, 0.04, 0.35)]
    return parts.taper(waves * heights, 0.1) @ rng.normal(0.8, 0.6, (2, leads))


def _draw_rhythm(
    rng: np.random.Generator, pool: RealParts, maternal_s: np.ndarray, seconds: float, kind: Rhythm = "any"
) -> np.ndarray:
    """(beats,) the beat times in seconds of a `kind` of rhythm, as named in `draw`."""
    if kind == "any":
        kind = rng.choice(["real", "flat", "sick", "locked"], p=[0.35, 0.2, 0.37, 0.08])
    count = round(6 * seconds) + 20
    if kind == "smooth":
        return _smooth_rhythm(rng, pool, seconds)
    if kind == "locked" and len(maternal_s) > 2:
        return _phase_locked(rng, maternal_s, seconds)
    if kind == "sick":
        times_s = abnormal_rhythms.draw(rng, maternal_s, seconds)
        return times_s[(times_s >= 0) & (times_s < seconds)]
    interval_s = 60 / (rng.uniform(105, 185) if rng.random() < 0.8 else rng.uniform(50, 260))
    changes = _real_changes(rng, pool, count)
    if kind == "slow":
        interval_s, changes = 60 / rng.uniform(45, 95), changes * log_uniform(rng, 0.15, 1)
    elif kind == "flat":
        jitter = rng.normal(0, log_uniform(rng, 0.0005, 0.003) / interval_s, count)
        changes = changes * log_uniform(rng, 0.02, 0.3) + jitter
    elif rng.random() < 0.2:  # A deceleration.
        changes += rng.uniform(0.2, 0.9) / (1 + ((np.arange(count) - rng.uniform(0, count / 2)) / 25) ** 4)
    if rng.random() < 0.3:  # From a sinusoidal pattern to the sway of breathing movements.
        changes += log_uniform(rng, 0.002, 0.05) * np.sin(log_uniform(rng, 0.1, 2.5) * np.arange(count))
    times_s = np.cumsum((interval_s * np.exp(changes)).clip(0.205, 1.45)) - rng.uniform(1, 2)
    return times_s[(times_s >= 0) & (times_s < seconds)]


def _smooth_rhythm(rng: np.random.Generator, pool: RealParts, seconds: float) -> np.ndarray:
    """(beats,) the times in seconds of a real rhythm that keeps its slow changes but loses its quick ones."""
    count = round(6 * seconds) + 20
    bpm = rng.choice(
        [rng.uniform(105, 185), rng.uniform(45, 105), rng.uniform(185, 270)], p=[0.7, 0.22, 0.08]
    )
    changes = ndimage.gaussian_filter1d(_real_changes(rng, pool, count), rng.uniform(1, 5))
    intervals_s = 60 / bpm * np.exp(changes * log_uniform(rng, 0.15, 1.5))
    intervals_s += rng.normal(0, log_uniform(rng, 0.0002, 0.0025), count)
    times_s = np.cumsum(intervals_s.clip(0.205, 1.45)) - rng.uniform(1, 2)
    return times_s[(times_s >= 0) & (times_s < seconds)]


def _real_changes(rng: np.random.Generator, pool: RealParts, count: int) -> np.ndarray:
    """(count,) the log ratios of a real fetus's RR intervals to their median."""
    series = np.diff(pool.abdomen(rng).remains_s)
    series = np.append(series, series[::-1]).take(rng.integers(len(series)) + np.arange(count), mode="wrap")
    return np.log(series / np.median(series)).clip(-0.3, 0.3)


def _phase_locked(rng: np.random.Generator, maternal_s: np.ndarray, seconds: float) -> np.ndarray:
    """Beat times locked 2:1 to a slow mother or 1:1 to a fast one, with a drift of a few ms per second."""
    per_beat = 2 if np.median(np.diff(maternal_s)) > 0.48 else 1
    beats = np.arange(rng.uniform(0, 1), len(maternal_s) - 1, 1 / per_beat)
    times_s = np.interp(beats, np.arange(len(maternal_s)), maternal_s)
    drift = log_uniform(rng, 0.001, 0.01) * rng.choice([-1, 1])
    times_s += times_s * drift + rng.normal(0, 0.002, len(beats))
    return times_s[(times_s >= 0) & (times_s < seconds) & (np.diff(times_s, prepend=-1) > 0.205)]
