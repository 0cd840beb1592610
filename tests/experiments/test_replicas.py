import pytest
from etils import epath
from ml_collections import ConfigDict

from fecg_jax import FecgError
from fecg_jax.detectors import from_workdir
from fecg_jax.experiments import replicas
from fecg_jax.results import metrics
from fecg_jax.training import checkpoints

# Validation F1, validation loss and test F1. Seed 0 is the better on average, but not for fold b.
NETWORKS = {
    "seed=0/a": (99, 0.3, 10),
    "seed=0/b": (90, 0.2, 99),
    "seed=1/a": (50, 0.1, 99),
    "seed=1/b": (90, 0.1, 20),
}


@pytest.fixture(autouse=True)
def trained(monkeypatch):
    """Each network's variables are its test F1."""
    variables = {name: test_f1 for name, (_, _, test_f1) in NETWORKS.items()}
    validation = {name: {"f1": f1, "loss": loss} for name, (f1, loss, _) in NETWORKS.items()}
    stored = checkpoints.Trained(variables, validation, 6, 6, dict.fromkeys(NETWORKS, ()))
    monkeypatch.setattr(checkpoints, "trained", lambda _: stored)


def test_each_fold_is_scored_with_the_replica_that_its_own_validation_data_prefers(tmp_path):
    out, config = epath.Path(tmp_path), ConfigDict({"score": {"tolerance_ms": 50.0}})
    replicas.report(config, [], out, out, lambda fold, f1: [{"record": fold, "f1": f1}])
    chosen = [(row["record"], row["replica"], row["f1"]) for row in metrics.read(out)]
    assert chosen == [("a", "seed=0", "10"), ("b", "seed=1", "20")]
    assert [row["f1"] for row in metrics.read(out / "replicas" / "seed=1")] == ["99", "20"]
    assert [float(row["validation_f1"]) for row in metrics.read(out, "validation.csv")] == [94.5, 70]
    assert [float(row["test_f1"]) for row in metrics.read(out, "folds.csv")] == [10, 99, 99, 20]


@pytest.mark.parametrize(("suffix", "expected"), [("", [10, 20]), (":b", [20]), (":seed=0/b", [99])])
def test_the_workdir_detects_with_the_networks_that_it_scored(suffix, expected, tiny_run, monkeypatch):
    assert from_workdir.load(f"{tiny_run}{suffix}").detect._variables == expected
    with pytest.raises(FecgError, match="no fold 'c'"):
        from_workdir.load(f"{tiny_run}:c")


def test_without_validation_data_the_first_replica_is_taken():
    nothing = {network: {"f1": float("nan"), "loss": float("nan")} for network in NETWORKS}
    assert checkpoints.Trained(NETWORKS, nothing, 6, 6).chosen == {"a": "seed=0/a", "b": "seed=0/b"}
