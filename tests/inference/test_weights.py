from pathlib import Path

import numpy as np
import pytest
from ml_collections import ConfigDict

from fecg_jax import FecgError, leads
from fecg_jax.detectors.pretrained import pipeline
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.inference import weights
from fecg_jax.scoring import matching
from fecg_jax.simulation.simulator import simulate

STORED = weights.Weights({"name": "unet"}, {"params": {"Conv_0": {"bias": np.arange(3.0)}}}, ("r01",))


def test_round_trip(tmp_path):
    weights.write(tmp_path / "w.npz", STORED)
    read = weights.read(tmp_path / "w.npz")
    assert (read.model, read.trained_on) == ({"name": "unet"}, ("r01",))
    assert read.variables["params"]["Conv_0"]["bias"].tolist() == [0, 1, 2]


def test_a_newer_format_is_refused(tmp_path):
    np.savez(tmp_path / "w.npz", about='{"format_version": 2}')
    with pytest.raises(FecgError, match="needs a newer"):
        weights.read(tmp_path / "w.npz")


def test_a_pickle_is_never_loaded(tmp_path):
    np.savez(tmp_path / "w.npz", about=np.array({"format_version": 1}, object))
    with pytest.raises(FecgError, match="allow_pickle"):
        weights.read(tmp_path / "w.npz")


@pytest.mark.parametrize("size", [0, 100])
def test_a_cut_file_is_named(tmp_path, size):
    weights.write(tmp_path / "w.npz", STORED)
    (tmp_path / "w.npz").write_bytes((tmp_path / "w.npz").read_bytes()[:size])
    with pytest.raises(FecgError, match=r"w\.npz is damaged"):
        weights.read(tmp_path / "w.npz")


def test_a_file_never_names_code_to_import(tmp_path):
    weights.write(tmp_path / "w.npz", weights.Weights({"name": "mine:Net"}, STORED.variables))
    assert b"mine" not in (tmp_path / "w.npz").read_bytes().replace(b"\0", b"")
    assert np.load(tmp_path / "w.npz").files == ["about", "params/Conv_0/bias"]
    np.savez(
        tmp_path / "w.npz", about='{"format_version": 1, "model": {"name": "mine:Net"}, "trained_on": []}'
    )
    with pytest.raises(FecgError, match="names code to import"):
        weights.read(tmp_path / "w.npz")


def test_weights_that_release_0_1_0_trained_still_detect():
    stored = weights.read(Path(__file__).parent / "weights_format_1.npz")
    record = simulate(0, 20, 500)
    trained = Network("abdominal", ConfigDict(stored.model), [stored.variables])
    beats = pipeline.detect(leads.choose(record.recording, "abdominal"), trained)
    assert matching.count(record.fetal_s, beats.times, 0.05).f1 == 100
