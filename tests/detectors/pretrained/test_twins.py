"""Two fetuses, simulated or grafted. There is no real recording of twins to test on."""

import dataclasses

import numpy as np
import pytest

import fecg_jax
from benchmarks import regressions
from fecg_jax import Beats, morphology, quality, rhythm
from fecg_jax.detectors import stream
from fecg_jax.detectors.pretrained import lost
from fecg_jax.detectors.pretrained.twins import reassign_beats
from fecg_jax.dsp import epochs, filters
from fecg_jax.experiments import stress_testing
from fecg_jax.recording import other_fetus
from fecg_jax.scoring import matching
from fecg_jax.separation.components import FS, Components
from fecg_jax.simulation import parts
from fecg_jax.simulation.simulator import simulate


def f1(reference_s, beats):
    return matching.count(reference_s, beats.times, 0.05).f1


def in_order(beats, truths_s):
    """Both twins' beats, in the order of the truth."""
    return sorted((beats, beats.twin), key=lambda each: -f1(truths_s[0], each))


@pytest.fixture(scope="module")
def found(twins):
    recording, truths_s, alone = twins(30)
    return recording, truths_s, alone, in_order(fecg_jax.detect(recording), truths_s)


def test_both_are_found_and_neither_has_an_event(found):
    recording, truths_s, _, both = found
    for true_s, beats in zip(truths_s, both, strict=True):
        assert f1(true_s, beats) > 98
        assert not rhythm.events(beats, recording)
        assert quality.assess(recording, beats).kept.mean() > 0.95


def test_a_singleton_has_no_twin():
    assert fecg_jax.detect(simulate(4, 30, 500).recording).twin is None


def test_each_twins_beats_know_the_others_even_after_a_change():
    beats = Beats([1, 2], 500, twin=Beats([1.5], 500))
    assert (other_fetus(beats).tolist(), other_fetus(beats.twin).tolist()) == ([1.5], [1, 2])
    assert other_fetus(dataclasses.replace(beats, times=[3]).twin).tolist() == [3]
    assert beats.twin.twin is None and repr(beats).endswith("and 1 of a twin>")


def test_each_twins_trace_and_average_beat_are_its_own(found):
    recording, _, alone, both = found
    for own, other, beats in zip(alone, alone[::-1], both, strict=True):
        trace = fecg_jax.extract(recording, beats, denoise=False).signals
        own, other = (filters.bandpass(each, 500, 1, 150) for each in (own, other))
        gains = np.linalg.lstsq(np.column_stack([own.ravel(), other.ravel()]), trace.ravel())[0]
        np.testing.assert_allclose(gains, [1, 0], atol=0.15)
        assert morphology.average_beat(recording, beats).count > 50


@pytest.mark.slow
def test_each_keeps_its_identity_through_blocks_and_a_loss(twins):
    recording, truths_s, _ = twins(150, bpm=(141, 143))
    signals = recording.signals.copy()
    signals[22_000:30_000] = np.nan  # Over the first seam.
    for true_s, beats in zip(truths_s, in_order(fecg_jax.detect(signals, 500), truths_s), strict=True):
        assert f1(true_s[(true_s < 44) | (true_s > 60)], beats) > 96
        assert beats.reasons == (lost.DEAD,)


@pytest.mark.slow
def test_a_twin_that_shows_late_does_not_displace_the_first_fetus(twins):
    recording, truths_s, alone = twins(150)
    beats = fecg_jax.detect(recording.signals - alone[1] * (np.arange(75_000) < 35_000)[:, None], 500)
    assert f1(truths_s[0], beats) > 98
    assert f1(truths_s[1][truths_s[1] > 70], beats.twin) > 95


@pytest.mark.parametrize("onset_s", [25, 35])
@pytest.mark.slow
def test_a_twin_takes_none_of_the_others_beats_before_it_shows(twins, onset_s):
    recording, truths_s, alone = twins(60)
    beats = fecg_jax.detect(recording.signals - alone[1] * (np.arange(30_000) < 500 * onset_s)[:, None], 500)
    assert f1(truths_s[0], beats) > 99
    assert f1(truths_s[1][truths_s[1] > onset_s], beats.twin) > 97


@pytest.mark.slow
def test_a_stream_gives_no_beats_for_a_twin_that_is_gone(twins):
    recording, truths_s, alone = twins(45)
    signals, live = (
        recording.signals - alone[0] * (np.arange(22_500) > 10_000)[:, None],
        fecg_jax.Stream(500, recording.leads),
    )
    gone, stays = in_order(stream.concatenate([live.push(signals), live.close()]), truths_s)
    assert gone.times.max() < 22 and f1(truths_s[1], stays) > 95
    assert live.close().twin is not None


def test_a_loss_of_twins_who_look_alike_is_said_to_hide_who_is_who():
    signals = simulate(4, 60, 500, case="no_fetus").recording.signals[:, 1:]
    beat = signals.std() * np.diff(np.hanning(22))[:, None] * [9, -6, 3, 6]
    rng = np.random.default_rng(0)
    for interval_s in (0.39, 0.46):
        times_s = np.cumsum(interval_s * (1 + 0.03 * np.sin(np.arange(160) / 7) + rng.normal(0, 0.005, 160)))
        signals = signals + parts.wave_train(beat, times_s, 500, len(signals))
    signals[14_000:17_000] = np.nan
    beats = fecg_jax.detect(signals, 500)
    assert beats.reasons == beats.twin.reasons == (lost.DEAD + lost.SWAPPED,)
    assert quality.exclude(beats, np.abs(beats.times - 31) > 5).reasons == beats.reasons


@pytest.mark.slow
def test_a_stream_follows_both(found):
    recording, truths_s, _, _ = found
    live = fecg_jax.Stream(500, recording.leads)
    beats = stream.concatenate([*map(live.push, np.array_split(recording.signals, 40)), live.close()])
    for true_s, own in zip(truths_s, in_order(beats, truths_s), strict=True):
        assert f1(true_s, own) > 95


def test_series_that_swap_twins_are_mended_though_each_marks_its_own_point_of_the_beat():
    rng, lags = np.random.default_rng(0), np.arange(-12, 13)[:, None]
    truths_s = np.arange(0.5, 59.5, 0.44), np.arange(0.7, 59.5, 0.4)
    signals = rng.normal(size=(round(60 * FS), 2)).astype(np.float32)
    for times_s, direction in zip(truths_s, ([8, 3], [8, -3]), strict=True):
        beat = np.exp(-(lags**2) / 4) * direction
        signals += epochs.place(beat[None], np.rint(times_s * FS).astype(int), len(signals))
    both = Components(signals, np.ones(len(signals), bool), np.empty(0), np.ones_like(signals))
    (one_s, other_s), early = truths_s, [each < 35 for each in truths_s]
    swapped_s = np.r_[one_s[early[0]], other_s[~early[1]]], np.r_[other_s[early[1]], one_s[~early[0]]] + 0.008
    for true_s, own_s in zip(truths_s, reassign_beats(both, *swapped_s), strict=True):
        assert matching.count(true_s, own_s, 0.05).f1 > 99


@pytest.mark.parametrize(("seed", "records"), [(0, ("a41", "a66")), (1, ("a18", "a55"))])
@pytest.mark.slow
def test_twins_grafted_into_a_real_abdomen(real, seed, records):
    real("set-a", ["a01"])
    rows = regressions.run("twins", seed, records).values()
    assert len(rows) == 6
    assert min(min(row["f1"], row["twin_f1"]) for row in rows) > 95
    assert not any(row["swaps"] for row in rows)


def test_a_swap_is_counted_once_the_beats_stay_with_the_other_twin():
    first_s, second_s = np.arange(0, 40, 0.4), np.arange(0.2, 40, 0.4)
    hop, swap = np.r_[first_s[:50], second_s[50:52], first_s[53:]], np.r_[first_s[:50], second_s[50:]]
    assert [stress_testing._swaps(each, first_s, second_s, 0.05) for each in (first_s, hop, swap)] == [
        0,
        0,
        1,
    ]
