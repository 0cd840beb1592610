"""Hard pregnancies and devices for the stress tests, made from real parts at FS. Never used in training.

The fetal rhythm is always synthetic, and so are the artefacts, except hiccups and muscle noise. A "size" is
the peak-to-peak amplitude of `parts.size`.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from fecg_jax.dsp import filters
from fecg_jax.simulation import abnormal_rhythms, known_waves
from fecg_jax.simulation import parts as real
from fecg_jax.simulation.grafts import HIGH_PASS_HZ
from fecg_jax.simulation.parts import Parts

FS = 1000
_WAVE_S = np.arange(-400, 401) / FS


class ExternalSignals(NamedTuple):
    """Real signals at FS that come from other recordings than the abdominal one.

    Attributes:
        motion: (samples,) several minutes of electrode motion noise.
        muscle: (samples,) several minutes of muscle noise.
        adult: (samples, 2) an adult ECG with many ventricular beats, as long as the abdominal recording.
        adult_s: (beats,) that adult's beats in seconds.
        other_beat: (taps, leads) the median beat of another fetus.
    """

    motion: np.ndarray
    muscle: np.ndarray
    adult: np.ndarray
    adult_s: np.ndarray
    other_beat: np.ndarray


class HardCase(NamedTuple):
    """Signals (samples, leads) and their beats in seconds. `remains_s` is as in `Parts`.

    `odd_s` are the beats that came early, or the times at which blocked ones were due.
    """

    signals: np.ndarray
    fetal_s: np.ndarray
    maternal_s: np.ndarray
    remains_s: np.ndarray
    fs: int = FS
    twin_s: np.ndarray = np.empty(0)
    odd_s: np.ndarray = np.empty(0)


def resize_fetus(parts: Parts, ratio: float, shrink_mother: bool = False) -> Parts:
    """Makes the fetus `ratio` times the mother's size, by scaling the fetal beat or else the maternal ECG."""
    gain = ratio * parts.maternal_size / real.size(parts.beat)
    if shrink_mother:
        return dataclasses.replace(parts, mother=parts.mother / gain)
    return dataclasses.replace(parts, beat=parts.beat * gain)


def widen_qrs(parts: Parts, factor: float) -> Parts:
    return dataclasses.replace(parts, beat=real.stretch(parts.beat, factor))


def replace_mother(rng: Generator, parts: Parts, extras: ExternalSignals) -> Parts:
    """Replaces the maternal ECG by a real adult's of the same height, but at most 15 times the fetus's."""
    mixed = _high_pass(extras.adult) @ rng.normal(size=(extras.adult.shape[1], parts.noise.shape[1]))
    old_height, new_height = (
        np.median(np.ptp(real.cardiac_cycles(signals, times_s, FS), axis=1), axis=0)
        for signals, times_s in ((parts.mother, parts.maternal_s), (mixed, extras.adult_s))
    )
    gain = min(1, 15 * real.size(parts.beat) / parts.maternal_size)  # Or the adult's noise would hide it.
    return dataclasses.replace(
        parts, mother=mixed * gain * old_height / new_height, maternal_s=extras.adult_s
    )


def speed_up_mother(rng: Generator, parts: Parts, bpm: tuple[float, float] = (130, 160)) -> Parts:
    """Repeats the maternal beats at a rate that is drawn from the range `bpm`."""
    modulation = 1 + 0.02 * np.sin(np.arange(400) / 11 + rng.uniform(0, 7))
    times_s = _beat_times(rng, 60 / rng.uniform(*bpm) * modulation, 0.005, parts)
    beats = real.cardiac_cycles(parts.mother, parts.maternal_s[1:-1], FS)
    mother = real.retime_cycles(beats, np.median(np.diff(parts.maternal_s)), times_s, FS, len(parts.noise))
    return dataclasses.replace(parts, mother=mother, maternal_s=times_s)


def graft_fetus(rng: Generator, parts: Parts, fetus: bool = True, rhythm: str = "steady") -> HardCase:
    """Adds the parts up, with a fetus in one of `abnormal_rhythms.RHYTHMS`, or with no fetus."""
    times_s = abnormal_rhythms.beat_times(rhythm, rng, parts.maternal_s, parts.duration_s)
    return _add_fetus(parts, times_s if fetus else times_s[:0])


def flat_rhythm(rng: Generator, parts: Parts) -> HardCase:
    """A very sick fetus, whose intervals vary by only 1 ms and drift by 0.3 %, almost like a machine's."""
    drift = 1 + 0.003 * np.sin(np.arange(400) / rng.uniform(10, 30) + rng.uniform(0, 7))
    return _add_fetus(parts, _beat_times(rng, 60 / rng.uniform(120, 170) * drift, 0.0025, parts))


def smooth_rhythm(rng: Generator, parts: Parts) -> HardCase:
    """A sleeping fetus, whose rate drifts by 1.5 % but whose intervals change by under 1 ms at a time."""
    drift = 1 + 0.015 * np.sin(np.arange(400) / rng.uniform(8, 20) + rng.uniform(0, 7))
    return _add_fetus(parts, _beat_times(rng, 60 / rng.uniform(120, 170) * drift, 0.0005, parts))


def mature_fetus(rng: Generator, parts: Parts, fetus: bool) -> HardCase:
    """A simulated fetus that looks like a small adult, with clear P and T waves at 105-125 bpm."""
    beat = known_waves.draw_beat(rng, _WAVE_S, parts.noise.shape[1])
    modulation = 1 + 0.03 * np.sin(np.arange(400) / rng.uniform(5, 15) + rng.uniform(0, 7))
    times_s = _beat_times(rng, 60 / rng.uniform(105, 125) * modulation, 0.006, parts)
    parts = resize_fetus(dataclasses.replace(parts, beat=beat), 0.4)
    return _add_fetus(parts, times_s if fetus else times_s[:0])


def deceleration(rng: Generator, parts: Parts, prolonged: bool = False) -> HardCase:
    """A fall from 140 to 60-80 bpm in 8 s that lasts 15 s. A prolonged one stays at the maternal rate ± 3."""
    t = np.arange(len(parts.noise)) / FS
    bpm = np.interp(t - rng.uniform(8, 18), (0, 8, 23, 35), (140, *[rng.uniform(60, 80)] * 2, 140))
    if prolonged:
        bpm = np.full(len(t), 60 / np.median(np.diff(parts.maternal_s)) + rng.uniform(-3, 3))
    phase = rng.random() + np.cumsum(bpm * (1 + 0.02 * np.sin(t / 3 + rng.uniform(0, 7)))) / 60 / FS
    return _add_fetus(parts, t[:-1][np.diff(phase.astype(int)) > 0])


def fetal_rotation(rng: Generator, parts: Parts, extras: ExternalSignals) -> HardCase:
    """The fetus turns mid-record: within 0.5 s its beat becomes another fetus's, of the same height."""
    times_s = graft_fetus(rng, parts).fetal_s
    share = (2 * (times_s - rng.uniform(20, 40)) + 0.5).clip(0, 1)[:, None, None]
    beats = (1 - share) * parts.beat + share * _other_beat(parts, extras)
    return _add_fetus(dataclasses.replace(parts, beat=beats), times_s)


def ectopic_beats(rng: Generator, parts: Parts, kind: str) -> HardCase:
    """Every twelfth beat is "blocked", or is premature with the shape "same", "wide" (inverted) or "axis"."""
    times_s = _beat_times(rng, np.full(400, rng.uniform(0.41, 0.45)), 0.006, parts)
    ectopic = np.arange(len(times_s)) % 12 == 5
    case = _add_fetus(parts, times_s[~ectopic])
    if kind == "blocked":
        return case._replace(odd_s=times_s[ectopic])
    times_s[ectopic] -= 0.11
    rotated = np.roll(parts.beat, 1, axis=1) * np.resize([1, -1], parts.beat.shape[1])
    beat = {"same": parts.beat, "wide": -widen_qrs(parts, 1.8).beat, "axis": rotated}[kind]
    signals = case.signals + real.wave_train(beat, times_s[ectopic], FS, len(case.signals))
    return case._replace(signals=signals, fetal_s=times_s, odd_s=times_s[ectopic])


def twins(
    rng: Generator, parts: Parts, extras: ExternalSignals, ratio: float = 1.0, minutes: int = 1
) -> HardCase:
    """Adds a second real fetal beat, `ratio` times as tall. Each twin's rate and size drift independently."""
    signals, both_s = np.tile(parts.mother + parts.noise, (minutes, 1)), []
    for beat in parts.beat, ratio * _other_beat(parts, extras):
        modulation = 1 + 0.03 * np.sin(np.arange(200 * minutes) / rng.uniform(5, 15) + rng.uniform(0, 7))
        intervals_s = 60 / rng.uniform(120, 160) * modulation * rng.normal(1, 0.004, len(modulation))
        times_s = rng.uniform(0.1, 0.4) + np.cumsum(np.append(0, intervals_s))
        both_s.append(times_s := times_s[times_s < len(signals) / FS - 0.01])
        gains = 1 + 0.2 * np.sin(times_s / rng.uniform(10, 30) + rng.uniform(0, 7))
        signals = signals + real.wave_train(gains[:, None, None] * beat, times_s, FS, len(signals))
    starts_s = parts.duration_s * np.arange(minutes)[:, None]
    maternal_s, remains_s = ((each + starts_s).ravel() for each in (parts.maternal_s, parts.remains_s))
    return HardCase(signals, both_s[0], maternal_s, remains_s, twin_s=both_s[1])


def add_artefact(
    rng: Generator,
    case: HardCase,
    parts: Parts,
    extras: ExternalSignals,
    kind: str,
    height: float,
    one_lead: bool = False,
) -> HardCase:
    """Adds a repeating disturbance of `height` times the mother's size."""
    times_s, wave = _repeating_artefact(rng, kind, parts, extras)
    leads = parts.noise.shape[1]
    active = np.flatnonzero(parts.noise.std(axis=0) > 0.1 * parts.noise.std())
    wave = np.outer(wave, np.eye(leads)[rng.choice(active)] if one_lead else rng.normal(size=leads))
    wave = wave * height * parts.maternal_size / real.size(wave)
    added = real.wave_train(wave, times_s, FS, len(parts.noise))
    return case._replace(signals=case.signals + _high_pass(added))


def add_adult(
    rng: Generator, case: HardCase, parts: Parts, extras: ExternalSignals, height: float
) -> HardCase:
    """Adds the ECG of someone who touches the mother, at `height` times the mother's size."""
    other = replace_mother(rng, parts, extras)
    added = other.mother * height * parts.maternal_size / other.maternal_size
    return case._replace(signals=case.signals + added)


def add_pushing(
    rng: Generator, case: HardCase, parts: Parts, extras: ExternalSignals, level: float
) -> HardCase:
    """Adds three 10 s pushes: real muscle noise whose RMS is `level` times the tallest fetal QRS."""
    samples, leads = parts.noise.shape
    push = real.taper(np.ones((10 * FS, 1)), 0.3)
    effort = real.wave_train(push, rng.uniform(3, 12) + 15 * np.arange(3), FS, samples, 0)
    noise = np.column_stack([_noise_excerpt(rng, extras.muscle, samples) for _ in range(leads)])
    return case._replace(signals=case.signals + effort * noise * level * np.ptp(parts.beat, axis=0).max())


def crop_randomly(rng: Generator, case: HardCase, seconds: int = 10) -> HardCase:
    start = int(rng.integers(len(case.signals) // FS - seconds))
    fetal_s, maternal_s, remains_s = (s[(s >= start) & (s < start + seconds)] - start for s in case[1:4])
    return HardCase(case.signals[start * FS : (start + seconds) * FS], fetal_s, maternal_s, remains_s)


def decimate(case: HardCase, fs: int = 250) -> HardCase:
    """Applies a causal 40 Hz low-pass, delays the labels to match, and decimates to `fs`."""
    smooth = signal.sosfilt(signal.butter(4, 40, fs=FS, output="sos"), case.signals, axis=0)
    fetal_s, maternal_s, remains_s = (each + 0.0108 for each in case[1:4])
    return HardCase(smooth[:: FS // fs], fetal_s, maternal_s, remains_s, fs)


def overwrite_rows(rng: Generator, case: HardCase, count: int, value: float) -> HardCase:
    """Adds an offset of 5 mV, and then sets `count` random samples to `value` in all leads."""
    signals = case.signals + 5000
    signals[rng.integers(len(signals), size=count)] = value
    return case._replace(signals=signals)


def _repeating_artefact(
    rng: Generator, kind: str, parts: Parts, extras: ExternalSignals
) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds of a repeating artefact, and its waveform over `_WAVE_S`."""

    def every(low_bpm: float, high_bpm: float, jitter: float) -> np.ndarray:
        return _beat_times(rng, np.full(400, 60 / rng.uniform(low_bpm, high_bpm)), jitter, parts)

    def amplify(pulses: np.ndarray) -> np.ndarray:  # An amplifier with a bandwidth of 150 Hz.
        return signal.sosfilt(signal.butter(2, 150, fs=FS, output="sos"), pulses.astype(float))

    def spikes(*at_ms: int) -> np.ndarray:
        return amplify(np.isin(np.rint(_WAVE_S * FS), at_ms))

    def gaussian(width_s: float) -> np.ndarray:
        return np.exp(-0.5 * (_WAVE_S / width_s) ** 2)

    return {
        "slow_pump": lambda: (every(45, 65, 0.01), _WAVE_S * gaussian(rng.uniform(0.015, 0.03))),
        "fast_pump": lambda: (every(110, 160, 0), _WAVE_S * gaussian(rng.uniform(0.004, 0.008))),
        "hiccups": lambda: (
            every(15, 40, 0.1),
            _noise_excerpt(rng, extras.motion, len(_WAVE_S)) * gaussian(0.05),
        ),
        "breathing": lambda: (
            every(15, 30, 0.1),
            _noise_excerpt(rng, extras.muscle, len(_WAVE_S)) * gaussian(0.15),
        ),
        "tens_bursts": lambda: (every(120, 120, 0), spikes(*range(-30, 31, 10))),
        "pacemaker": lambda: (parts.maternal_s - 0.2, spikes(0, 150)),  # Both chambers.
        "relay": lambda: (every(70, 200, 0.001), amplify(np.abs(_WAVE_S) < rng.uniform(0.005, 0.02))),
    }[kind]()


def _other_beat(parts: Parts, extras: ExternalSignals) -> np.ndarray:
    """(taps, leads) the other fetus's beat, scaled to this fetus's height in each lead."""
    return extras.other_beat * np.ptp(parts.beat, axis=0) / np.ptp(extras.other_beat, axis=0)


def _add_fetus(parts: Parts, fetal_s: np.ndarray) -> HardCase:
    fetus = real.wave_train(parts.beat, fetal_s, FS, len(parts.noise))
    return HardCase(parts.mother + parts.noise + fetus, fetal_s, parts.maternal_s, parts.remains_s)


def _beat_times(rng: Generator, intervals_s: np.ndarray, jitter: float, parts: Parts) -> np.ndarray:
    times_s = rng.uniform(0.1, 0.4) + np.cumsum(np.append(0, intervals_s * rng.normal(1, jitter, 400)))
    return times_s[times_s < parts.duration_s - 0.01]


def _high_pass(signals: np.ndarray) -> np.ndarray:
    return filters.bandpass(signals, FS, HIGH_PASS_HZ, None)


def _noise_excerpt(rng: Generator, noise: np.ndarray, samples: int) -> np.ndarray:
    start = rng.integers(len(noise) - samples)
    piece = _high_pass(noise[start : start + samples])
    return piece / piece.std()
