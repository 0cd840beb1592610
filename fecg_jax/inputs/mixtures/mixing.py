"""The generator of mixtures on which both networks and the labelling model are trained."""

import dataclasses

import numpy as np
from scipy import signal

from fecg_jax import leads as lead_names
from fecg_jax.dsp import filters
from fecg_jax.inputs import augmentation, clips
from fecg_jax.inputs.augmentation import FS, log_uniform
from fecg_jax.inputs.mixtures import artefacts, fetuses, mothers
from fecg_jax.inputs.mixtures.real_parts import Heart, RealParts
from fecg_jax.simulation import parts, simulated_noise, simulator
from fecg_jax.simulation.parts import Parts

_LEADS = {1: 0.24, 2: 0.12, 3: 0.07, 4: 0.5, 6: 0.04, 12: 0.03}  # The probability of each number of leads.
_FETUS = 0.65  # The share of grafted and simulated mixtures that have a fetus.
_TWINS = 0.08  # The share of grafted fetuses that have a twin.
_NONE = np.empty(0)


@dataclasses.dataclass(frozen=True, eq=False)
class Mixture:
    """Signals at FS, and their beats in seconds.

    Attributes:
        signals: (samples, leads) on the abdomen.
        twin_s: The beats of a second fetus.
        others_s: The times of each artefact, and of any second adult.
        chest: (samples, leads) on the mother's chest, if there are any.
    """

    signals: np.ndarray
    fetal_s: np.ndarray
    maternal_s: np.ndarray
    others_s: tuple[np.ndarray, ...] = ()
    chest: np.ndarray | None = None
    twin_s: np.ndarray = dataclasses.field(default_factory=lambda: _NONE)


def draw(rng: np.random.Generator, pool: RealParts, seconds: float) -> Mixture:
    """A pregnancy, an adult or noise, with random artefacts, electrode faults and device effects."""
    leads = _draw_lead_count(rng)
    makers = {
        _draw_graft: 0.44,
        _draw_lookalikes: 0.22,
        _draw_recorded: 0.08,
        _draw_simulated: 0.11,
        _draw_adult: 0.1,
        _draw_noise: 0.05,
    }
    make = list(makers)[rng.choice(len(makers), p=list(makers.values()))]
    return _disturb(rng, pool, make(rng, pool, seconds, leads))


def draw_faint(rng: np.random.Generator, pool: RealParts, seconds: float, leads: int) -> Mixture:
    """A mixture for the fetal network: up to two fetuses near the noise level, and no repeating artefact."""
    abdomen = pool.abdomen(rng)
    mother = Heart(abdomen.mother, abdomen.maternal_s).excerpt(rng, seconds, rng.integers(15, 27) / 20)
    if rng.random() < 0.3:
        mother = mothers.draw(rng, pool, abdomen, seconds)
    signals, beats_s = mother.signals + _draw_own_noise(rng, abdomen, seconds), [_NONE, _NONE]
    level = augmentation.fetal_band_level(signals)
    for index in range(rng.choice(3, p=[0.12, 0.66, 0.22])):
        if rng.random() < 0.45:
            fetus = fetuses.draw_ectopic(rng, pool, abdomen, seconds)
        else:
            fetus = fetuses.draw(rng, pool, abdomen, mother.times_s, seconds)
        signals = signals + fetus.signals * level * log_uniform(rng, 8, 45)
        beats_s[index] = fetus.times_s
    return Mixture(_mix_leads(rng, signals, leads), beats_s[0], mother.times_s, twin_s=beats_s[1])


def draw_for_labelling(rng: np.random.Generator, pool: RealParts, seconds: float) -> Mixture:
    """A mixture for the labelling model: as from `draw`, with more of the cases that are hard to label.

    Those are faint fetuses, twins, smooth, slow or phase-locked rhythms, second adults, and electrodes that
    work for only a while.
    """
    kinds = {"faint": 0.13, "twins": 0.07, "smooth": 0.16, "slow": 0.08, "locked": 0.06, "any": 0.5}
    leads = _draw_lead_count(rng)
    match rng.choice(list(kinds), p=list(kinds.values())):
        case "faint":
            mixture = draw_faint(rng, pool, seconds, leads)
            signals = _corrupt(rng, pool, mixture.signals) if rng.random() < 0.5 else mixture.signals
            return dataclasses.replace(mixture, signals=signals.astype(np.float32))
        case "twins":
            mixture = _disturb(rng, pool, _draw_graft(rng, pool, seconds, leads, twin_share=1))
        case "any":
            mixture = draw(rng, pool, seconds)
        case rhythm:
            mixture = _disturb(rng, pool, _draw_graft(rng, pool, seconds, leads, rhythm))
    if len(mixture.maternal_s) and rng.random() < 0.14:
        adult = mothers.draw(rng, pool, pool.abdomen(rng), len(mixture.signals) / FS)
        signals = adult.signals @ rng.normal(size=(adult.signals.shape[1], mixture.signals.shape[1]))
        signals = signals * log_uniform(rng, 0.08, 1) / parts.size(signals)
        mixture = _add_source(mixture, signals, adult.times_s)
    signals = _fail_electrode(rng, pool, mixture.signals) if rng.random() < 0.1 else mixture.signals
    return dataclasses.replace(mixture, signals=signals.astype(np.float32))


def _draw_lead_count(rng: np.random.Generator) -> int:
    return int(rng.choice(list(_LEADS), p=list(_LEADS.values())))


def _disturb(rng: np.random.Generator, pool: RealParts, mixture: Mixture) -> Mixture:
    if rng.random() < 0.18:
        mixture = dataclasses.replace(mixture, signals=_high_pass(rng, mixture.signals))
    for _ in range(rng.choice(3, p=[0.5, 0.42, 0.08])):
        mixture = _add_interferer(rng, pool, mixture)
    signals = _corrupt(rng, pool, mixture.signals) if rng.random() < 0.5 else mixture.signals
    return dataclasses.replace(mixture, signals=signals.astype(np.float32))


def _draw_own_noise(rng: np.random.Generator, abdomen: Parts, seconds: float) -> np.ndarray:
    """(samples, leads) the noise of `abdomen`, at a random speed and perhaps reversed."""
    noise = Heart(abdomen.noise, abdomen.maternal_s).excerpt(rng, seconds, rng.integers(15, 27) / 20).signals
    return noise[:: rng.choice([-1, 1])]


def _draw_graft(
    rng: np.random.Generator,
    pool: RealParts,
    seconds: float,
    leads: int,
    rhythm: fetuses.Rhythm = "any",
    twin_share: float = _TWINS,
) -> Mixture:
    abdomen = pool.abdomen(rng)
    mother = mothers.draw(rng, pool, abdomen, seconds)
    maternal_size, fetal_size = abdomen.maternal_size, parts.size(abdomen.beat) * log_uniform(rng, 0.4, 2.5)
    faint = log_uniform(rng, min(fetal_size / maternal_size / 2, 1), 1)
    gain = rng.choice([1, faint, log_uniform(rng, 1, 8)], p=[0.6, 0.2, 0.2])
    if rng.random() < 0.35:
        fetal_size = gain * maternal_size * log_uniform(rng, 0.3, 2.5)
    chest = _draw_chest(rng, pool, mother) if rng.random() < 0.18 else None
    if chest is not None and chest.any() and rng.random() < 0.5:  # The mother may show only on the chest.
        gain *= log_uniform(rng, 0.002, 1)

    signals, fetal_s, twin_s = gain * mother.signals + _draw_own_noise(rng, abdomen, seconds), _NONE, _NONE
    if rng.random() < _FETUS:
        fetus = fetuses.draw(rng, pool, abdomen, mother.times_s, seconds, rhythm)
        signals, fetal_s = signals + fetal_size * fetus.signals, fetus.times_s
        if rng.random() < twin_share:
            twin = fetuses.draw(rng, pool, abdomen, mother.times_s, seconds)
            elsewhere = twin.signals @ np.linalg.qr(rng.normal(size=2 * twin.signals.shape[1:]))[0]
            signals, twin_s = signals + fetal_size * log_uniform(rng, 0.35, 1.2) * elsewhere, twin.times_s
    return Mixture(_mix_leads(rng, signals, leads), fetal_s, mother.times_s, chest=chest, twin_s=twin_s)


def _draw_lookalikes(rng: np.random.Generator, pool: RealParts, seconds: float, leads: int) -> Mixture:
    """A small fetus with an adult's waveform, or a large fetus beside a mother whose heart may be fast."""
    abdomen = pool.abdomen(rng)
    mother = Heart(abdomen.mother, abdomen.maternal_s)
    if rng.random() < 0.4:
        mother = mother.excerpt(rng, seconds, rng.integers(15, 25) / 20)
        if rng.random() < 0.4:
            mother = mothers.draw(rng, pool, abdomen, seconds)
        fetus, ratio = fetuses.draw_mature(rng, pool, abdomen.beat.shape[1], seconds), (0.12, 0.8)
    else:
        mother = mother.excerpt(rng, seconds, rng.integers(20, 31) / 20)
        if rng.random() < 0.5:
            mother = mothers.draw_fast(rng, pool, abdomen, seconds)
        fetus, ratio = fetuses.draw_plain(rng, pool, abdomen, seconds), (0.5, 3)
    signals = mother.signals + _draw_own_noise(rng, abdomen, seconds)
    signals = signals + fetus.signals * abdomen.maternal_size * log_uniform(rng, *ratio)
    return Mixture(_mix_leads(rng, signals, leads), fetus.times_s, mother.times_s)


def _draw_recorded(rng: np.random.Generator, pool: RealParts, seconds: float, leads: int) -> Mixture:
    """An excerpt of a real pregnancy, with both hearts as they were recorded."""
    record, speed = pool.pregnancy(rng), rng.choice([0.8, 0.9, 1, 1, 1, 1.1, 1.2])
    recording = lead_names.choose(record.recording, "abdominal")
    signals, start_s = augmentation.excerpt(rng, recording.signals, recording.fs, seconds, speed)
    both_s = ((each - start_s) / speed for each in (record.fetal_s, record.maternal_s))
    fetal_s, maternal_s = (each[(each >= 0) & (each < len(signals) / FS)] for each in both_s)
    return Mixture(_mix_leads(rng, signals, leads), fetal_s, maternal_s)


def _draw_simulated(rng: np.random.Generator, pool: RealParts, seconds: float, leads: int) -> Mixture:
    case = str(rng.choice(simulator.CASES)) if rng.random() < _FETUS else "no_fetus"
    noise_db = rng.uniform(-35, -5)
    record = simulator.simulate(
        clips.draw_seed(rng),
        seconds,
        FS,
        case=case,
        leads=leads,
        fetal_bpm=rng.uniform(50, 240) if rng.random() < 0.2 else None,
        maternal_bpm=rng.uniform(45, 170) if rng.random() < 0.35 else None,
        fetal_db=rng.uniform(noise_db - 12, 0) if rng.random() < 0.65 else rng.uniform(0, 13),
        noise_db=noise_db,
        sick=rng.random() < 0.2,
    )
    shown = (case != "vanishing") | (np.abs(record.fetal_s - seconds / 2) >= seconds / 6)
    return Mixture(record.recording.signals[:, 1:], record.fetal_s[shown], record.maternal_s)


def _draw_adult(rng: np.random.Generator, pool: RealParts, seconds: float, leads: int) -> Mixture:
    adult = mothers.draw_adult(rng, pool, seconds)
    return Mixture(adult.signals[:, rng.permutation(adult.signals.shape[1])[:leads]], _NONE, adult.times_s)


def _draw_noise(rng: np.random.Generator, pool: RealParts, seconds: float, leads: int) -> Mixture:
    return Mixture(augmentation.draw_noise(rng, (round(seconds * FS), leads), pool.noise), _NONE, _NONE)


def _draw_chest(rng: np.random.Generator, pool: RealParts, mother: Heart) -> np.ndarray:
    """(samples, 1 or 2) chest leads. Some are flat or hold only noise, for part or all of the time."""
    chest = mother.signals @ rng.normal(size=(mother.signals.shape[1], rng.integers(1, 3)))
    noise = np.abs(chest).max() * augmentation.draw_noise(rng, (len(chest), chest.shape[1]), pool.noise)
    off = _partial_mask(rng, len(chest)) if rng.random() < 0.2 else rng.random() < 0.12
    loose = noise * log_uniform(rng, 0.01, 10) * (rng.random() < 0.6)
    return np.where(off, loose, chest + noise * log_uniform(rng, 0.003, 0.1))


def _partial_mask(rng: np.random.Generator, samples: int) -> np.ndarray:
    """(samples, 1) a mask that is true up to a random moment, or from that moment on."""
    return (np.arange(samples) < rng.uniform(0.2, 0.8) * samples)[:: rng.choice([-1, 1]), None]


def _mix_leads(rng: np.random.Generator, signals: np.ndarray, leads: int) -> np.ndarray:
    """A random subset or mix of the leads. If more leads are wanted than exist, each gets its own noise."""
    available = signals.shape[1]
    if leads > available:
        signals = signals @ rng.normal(size=(available, leads))
        own = simulated_noise.muscle(rng, (len(signals), leads), FS)
        return signals + own * augmentation.fetal_band_level(signals) * log_uniform(rng, 0.1, 0.7)
    mix = np.eye(available)[:, rng.permutation(available)[:leads]]
    return signals @ (mix + (rng.random() < 0.3) * rng.normal(0, 0.6, mix.shape))


def _high_pass(rng: np.random.Generator, signals: np.ndarray) -> np.ndarray:
    """Applies a high-pass as some amplifiers do, which makes a maternal QRS as narrow as a fetal one."""
    high_pass = signal.butter(rng.integers(1, 3), log_uniform(rng, 10, 60), "high", fs=FS, output="sos")
    return signal.sosfilt(high_pass, signals - signals[0], axis=0)


def _add_interferer(rng: np.random.Generator, pool: RealParts, mixture: Mixture) -> Mixture:
    """Adds a repeating artefact, or the weaker ECG of a second adult."""
    samples, leads = mixture.signals.shape
    if len(mixture.maternal_s) and rng.random() < 0.12:
        other = pool.adult(rng).excerpt(rng, samples / FS, rng.choice([0.85, 1, 1.15]))
        added = other.signals @ rng.normal(size=(other.signals.shape[1], leads))
        added *= log_uniform(rng, 0.08, 0.6) / parts.size(added)
    else:
        other = artefacts.draw(rng, pool, samples / FS, leads)
        added = other.signals * log_uniform(rng, 0.06, 5)
    return _add_source(mixture, added, other.times_s)


def _add_source(mixture: Mixture, added: np.ndarray, times_s: np.ndarray) -> Mixture:
    """Adds another source, whose (samples, leads) are in units of the mixture's own size."""
    band = filters.bandpass(mixture.signals[: round(8 * FS)], FS, 3, None)
    size = np.linalg.norm(np.diff(np.quantile(band, [0.002, 0.998], axis=0), axis=0))
    others_s = (*mixture.others_s, times_s)
    return dataclasses.replace(mixture, signals=mixture.signals + size * added, others_s=others_s)


def _fail_electrode(rng: np.random.Generator, pool: RealParts, signals: np.ndarray) -> np.ndarray:
    """Adds an electrode fault that starts or ends within the signals."""
    bad = _partial_mask(rng, len(signals))
    return np.where(bad, augmentation.add_electrode_fault(rng, signals, pool.noise), signals)


def _corrupt(rng: np.random.Generator, pool: RealParts, signals: np.ndarray) -> np.ndarray:
    if rng.random() < 0.15:  # Louder noise than the fetal network is trained on, for all of the time or part.
        noise = augmentation.draw_noise(rng, (len(signals), signals.shape[1]), pool.noise)
        if rng.random() < 0.5:
            noise *= (3 * simulated_noise.band(rng, (len(signals), 1), FS, 0.02, 0.1)).clip(0, 2)
        signals = signals + augmentation.fetal_band_level(signals) * log_uniform(rng, 0.7, 5) * noise
    if signals.shape[1] > 1 and rng.random() < 0.15:
        signals = _fail_electrode(rng, pool, signals)
    signals = augmentation.corrupt(rng, signals, pool.noise)
    if rng.random() < 0.1:
        signals = filters.bandpass(signals, FS, None, log_uniform(rng, 18, 50))
    return signals
