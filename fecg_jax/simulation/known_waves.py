"""A simulated pregnancy whose fetal waves begin and end at known times."""

import dataclasses

import numpy as np

from fecg_jax.data.record import Record
from fecg_jax.simulation import simulator

_P_S = 0.05
_T_SHARE = 0.5  # The T wave's duration, as a fraction of the QT interval.
_T_PEAK = 0.58  # The position of its peak, as a fraction of its duration.


def simulate(
    seed: int,
    pr_s: float,
    qrs_s: float,
    qt_s: float,
    duration_s: float = 60.0,
    fs: float = 500.0,
    *,
    bpm: float = 115.0,
    p_height: float = 0.12,
    t_height: float = 0.2,
    fetal_db: float = -9.0,
) -> Record:
    """Four abdominal leads, with the simulator's mother and noise. Heights are relative to the R wave.

    The waves are arches and triangles, which have exact onsets and offsets, unlike the simulator's Gaussians.
    """
    record = simulator.simulate(seed, duration_s, fs, fetal_bpm=bpm, fetal_db=-np.inf)
    abdomen = record.recording.select(record.recording.leads[1:])
    mix = _draw_heights(np.random.default_rng([seed, 1]), len(abdomen.leads), p_height, t_height)
    fetus = np.zeros(abdomen.signals.shape)
    for beat_s in record.fetal_s:
        first, last = (np.clip(round((beat_s + lag_s) * fs), 0, len(fetus)) for lag_s in (-0.3, 0.5))
        fetus[first:last] += _waves(np.arange(first, last) / fs - beat_s + qrs_s / 2, pr_s, qrs_s, qt_s) @ mix
    # The mother has a power of 1 beside wander of 0.25 and noise of 0.063.
    scale = np.sqrt(np.mean(abdomen.signals**2) / 1.313 / np.mean(fetus**2)) * 10 ** (fetal_db / 20)
    recording = dataclasses.replace(abdomen, signals=abdomen.signals + scale * fetus)
    return dataclasses.replace(record, recording=recording)


def draw_beat(rng: np.random.Generator, lags_s: np.ndarray, leads: int) -> np.ndarray:
    """(lags, leads) a fetal beat centred on its R wave, with random intervals and clear P and T waves."""
    pr_s, qrs_s, qt_s = rng.uniform((0.08, 0.035, 0.2), (0.16, 0.08, 0.32))
    return _waves(lags_s + qrs_s / 2, pr_s, qrs_s, qt_s) @ _draw_heights(rng, leads, 0.12, 0.2)


def _draw_heights(rng: np.random.Generator, leads: int, p_height: float, t_height: float) -> np.ndarray:
    """(5, leads) the heights of P, Q, R, S and T in each lead. Each wave's axis is near the R wave's."""
    heights = np.array([p_height, -rng.uniform(0.15, 0.3), 1, -rng.uniform(0.3, 0.6), t_height])
    return heights[:, None] * rng.normal((1, 0, 0), 0.3, (5, 3)) @ rng.normal(size=(3, leads))


def _waves(t: np.ndarray, pr_s: float, qrs_s: float, qt_s: float) -> np.ndarray:
    """(samples, 5) P, Q, R, S and T, each of height 1, at `t` seconds from the QRS onset."""

    def ramp(*corners_s: float) -> np.ndarray:
        return np.interp(t, corners_s, (0, 1, 0))

    t_s = _T_SHARE * qt_s
    p_wave = np.sin(np.pi / 2 * ramp(-pr_s, -pr_s + _P_S / 2, -pr_s + _P_S))
    t_wave = np.sin(np.pi / 2 * ramp(qt_s - t_s, qt_s - (1 - _T_PEAK) * t_s, qt_s))
    q, r, s = (ramp(*(qrs_s * np.array([-0.25, 0, 0.25]) + qrs_s * peak)) for peak in (0.25, 0.5, 0.75))
    return np.stack([p_wave, q, r, s, t_wave], axis=1)
