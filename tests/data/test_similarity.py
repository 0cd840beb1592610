import dataclasses

import numpy as np
import pytest

from fecg_jax import Recording
from fecg_jax.data import catalogue, folds, provenance, similarity
from fecg_jax.dsp import filters
from fecg_jax.simulation import simulator


def grouped(records):
    return similarity.group_records(
        records, [similarity.largest_heart(record.recording) for record in records]
    )


def part(record, name, start_s, stop_s, mother="", leads=slice(1, None)):
    whole = record.recording
    signals = whole.signals[round(start_s * whole.fs) : round(stop_s * whole.fs), leads]
    return dataclasses.replace(
        record, name=name, group=name, mother=mother, recording=Recording(signals, whole.fs)
    )


@pytest.mark.slow
def test_the_signals_alone_give_the_catalogues_copies_mothers_and_strangers(real):
    records = real("adfecgdb") + real("set-a")
    hearts = [similarity.largest_heart(record.recording) for record in records]
    found = similarity.group_records(
        [dataclasses.replace(r, group=r.name, mother="") for r in records], hearts
    )
    at_hand = [
        i for i, record in enumerate(records) if provenance.identify(record.fetal_s, "") == record.group
    ]
    assert len(at_hand) >= min(len(records), 62)

    def partition(some, key):
        return {
            frozenset(i for i in at_hand if getattr(some[i], key) == getattr(some[j], key)) for j in at_hand
        }

    assert partition(found, "group") == partition(records, "group")
    assert partition(found, "woman") == partition(records, "woman")

    strangers = [similarity.largest_heart(r.recording) for r in real("set-b", catalogue.SET_B_STRANGERS)]
    correlations = similarity.correlations([heart.shape for heart in strangers + hearts])
    assert correlations[: len(strangers), len(strangers) :].max() < 0.95


def test_a_sharp_beat_matches_itself_half_a_sample_later():
    lags = np.arange(-60, 61)[:, None] - [[[0.0]], [[0.5]]]
    assert similarity.correlations(list(lags * np.exp(-((lags / 3) ** 2))))[0, 1] > 0.999


def test_a_copy_is_found_at_another_rate_and_offset_with_fewer_leads(real):
    (whole,) = real("adfecgdb", ["r01"])
    signals = filters.resample(whole.recording.signals[33_333:73_333, [4, 2, 1]], 1000, 360)
    hearts = [
        similarity.largest_heart(each)
        for each in (part(whole, "", 0, 90).recording, Recording(-signals, 360))
    ]
    hearts.append(similarity.largest_heart(part(whole, "", 100, 160).recording))
    assert similarity.copied_pairs(hearts) == {(0, 1)}


def test_metronomes_are_not_copies():
    assert not similarity.copied_pairs([similarity.Heart(np.arange(0, 60, 0.75), np.empty((9, 0)))] * 2)


def test_look_alikes_join_a_stated_mother_and_a_contradiction_is_named(capsys):
    her, other = simulator.simulate(0, 45.0), simulator.simulate(1, 15.0)
    records = [part(her, "a", 0, 15), part(her, "b", 15, 30, "Ann"), part(other, "c", 0, 15)]
    assert [record.mother for record in grouped(records)] == ["Ann", "Ann", "c"]
    assert not capsys.readouterr().err

    found = grouped([*records[1:], part(her, "d", 30, 45, "Bea")])
    assert [record.mother for record in found] == ["Ann", "c", "Bea"]
    assert (
        "b and d look like one woman, but their mothers are given as Ann and Bea" in capsys.readouterr().err
    )
    assert provenance.training_overlap(["b"], found) == {"b": "record", "d": "look-alike"}


def test_a_copy_is_held_out_even_under_another_mothers_name(real, capsys):
    first, second = real("adfecgdb", ["r01", "r04"])
    found = grouped(
        [part(first, "a", 0, 50, "Ann"), part(first, "b", 10, 60, "Bea"), part(second, "c", 0, 20)]
    )
    assert "a and b share a stretch of signal" in capsys.readouterr().err
    assert [span.record for span in folds.by_mother(found, 5)[0].train] == ["c"]
