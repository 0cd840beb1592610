import pytest

from fecg_jax import FecgError, resources
from fecg_jax.experiments import flags, registry

SHIPPED = sorted(path.stem for path in resources.shipped("configs").glob("*.py") if path.stem != "common")


@pytest.mark.parametrize("name", SHIPPED)
def test_every_config_is_found_by_name_and_has_a_smoke_variant(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert flags.load_config(name).to_dict() == flags.load_config(f"configs/{name}.py").to_dict()
    assert flags.load_config(f"{name}:smoke").to_dict() != flags.load_config(name).to_dict()


def test_the_shipped_configs_run_every_experiment_and_no_other():
    configs = [flags.load_config(name) for name in SHIPPED]
    assert {config.experiment for config in configs} == set(registry.EXPERIMENTS)
    assert all(bool(registry.of(config).train) == ("train" in config) for config in configs)


def test_the_paper_variants_are_the_papers_recipes():
    for name, recipe in (("unet", (400, 64, 1e-3)), ("transformer", (150, 32, 5e-4))):
        config = flags.load_config(f"{name}:paper")
        assert (config.train.epochs, config.train.batch_size, config.train.learning_rate) == recipe
        assert (config.train.schedule, config.augment.to_dict()) == ("constant", {"gain": 1, "spikes": 0})


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("seed", "3", 3),
        ("train.learning_rate", "1", 1.0),
        ("train.learning_rate", "1e-2", 0.01),
        ("data.reconstruct", "true", True),
        ("data.dataset", "100", "100"),
        ("data.records", "r01,r04", ("r01", "r04")),
        ("data.records", "r01", ("r01",)),
        ("data.records", "100,105", ("100", "105")),
        ("data.records", "['r01']", ("r01",)),
        ("replicas.seed", "0,1", (0, 1)),
        ("replicas.seed", "2", (2,)),
    ],
)
def test_overrides_take_the_keys_type(key, text, value):
    assert flags.load_config("unet", flags.parse_overrides([f"--config.{key}={text}"]))[key] == value


@pytest.mark.parametrize(
    ("spec", "arguments", "reason"),
    [
        ("unet", ["--config.train.step=1"], "no key train.step; the keys there are .*steps"),
        ("unet", ["--config.seed.x=1"], "no key seed.x"),
        ("unet", ["--config.seed=1.5"], "seed takes a value like 0"),
        ("unet", ["--config.seed=None"], "seed takes a value like 0"),
        ("unet", ["--config.seed=one"], "seed takes a value like 0"),
        ("unet", ["--config.seed"], "needs a value"),
        ("unet", ["--seed=1"], "unknown argument"),
        ("unet:papers", [], "no variant 'papers'"),
        ("elsewhere/unet.py", [], "no config 'elsewhere/unet.py'"),
    ],
)
def test_mistakes_are_named(spec, arguments, reason):
    with pytest.raises(FecgError, match=reason):
        flags.load_config(spec, flags.parse_overrides(arguments))


def test_run_names():
    assert flags.run_name("configs/unet.py", {"compute.devices": "2"}) == "unet"
    assert flags.run_name("unet:paper", {"seed": "1"}) == "unet-paper-seed=1"
    awkward = {
        flags.run_name("unet", {"train.warm_start": value}) for value in ("a/b", "a b", "a_b", 300 * "x")
    }
    assert len(awkward) == 4
    assert all("/" not in name and len(name) < 100 for name in awkward)
