import subprocess
import sys

import jax
import pytest

from fecg_jax import evaluate, main
from fecg_jax.experiments import flags, runner
from fecg_jax.results import compare


@pytest.fixture
def parsed(monkeypatch):
    """The config and the default workdir's name that `main` makes of some words."""
    calls = []

    def run(spec, overrides, workdir):
        calls.append((flags.load_config(spec, overrides), flags.run_name(spec, overrides)))

    monkeypatch.setattr(runner, "run", run)

    def parse(line):
        main.main(line.split())
        return calls[-1]

    return parse


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("--config unet --config.seed 3", "seed", 3),
        ("--config.seed=3 --config=unet", "seed", 3),
        ("-config=unet -config.seed=3", "seed", 3),
        ("--config=unet --config.seed=1 --config.seed=3", "seed", 3),
        ("--config=unet --config.data.records=r01 --config.data.records=r04", "data.records", ("r04",)),
        ("--config=stress --config.snr_db -6,-12", "snr_db", (-6, -12)),
        ("--config=unet --config.data.reconstruct", "data.reconstruct", True),
        ("--config.data.reconstruct --config=unet", "data.reconstruct", True),
        ("--config=transformer --noconfig.data.reconstruct", "data.reconstruct", False),
        ("--config=transformer --config.data.reconstruct false", "data.reconstruct", False),
        ("--config=unet --undefok=other --other=1", "seed", 0),
    ],
)
def test_spellings(parsed, line, key, value):
    assert parsed(line)[0][key] == value


def test_the_default_workdir_is_named_by_the_text_as_typed(parsed):
    _, name = parsed("--config=unet --config.train.learning_rate=1e-2 --config.data.reconstruct true")
    assert name == "unet-data.reconstruct=true-train.learning_rate=1e-2"


def test_a_flagfile_is_read_in_its_place_and_nothing_is_left_for_the_next_call(parsed, tmp_path):
    (tmp_path / "flags").write_text("# A comment\n--config=unet\n--config.seed=1\n--config.train.steps=2\n")
    config, _ = parsed(f"--flagfile={tmp_path}/flags --config.seed=3")
    assert (config.seed, config.train.steps) == (3, 2)
    assert parsed("--config=scalp")[1] == "scalp"


def test_jax_gets_its_flags(parsed):
    try:
        parsed("--config=unet --jax_debug_nans")
        assert jax.config.jax_debug_nans
    finally:
        jax.config.update("jax_debug_nans", False)
    parsed("--config=unet")
    assert not jax.config.jax_debug_nans


@pytest.mark.parametrize("words", ["--compare a b c", "--compare=a,b,c", "--compare a,b c"])
def test_compare_takes_words_and_commas(words, monkeypatch):
    calls = []
    monkeypatch.setattr(compare, "compare", lambda *given: calls.append(given))
    evaluate.main([*words.split(), "--out", "d"])
    assert calls == [(["a", "b", "c"], "d")]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("", "--config is required"),
        ("--config=unet --seed=1", "Unknown command line flag 'seed'"),
        ("--config=unet seed", "unknown argument 'seed'"),
        ("--workdir --config=unet", "--workdir needs a value"),
        ("--config=unet --config.sead=1", "no key sead"),
        ("--flagfile=absent", "absent"),
    ],
)
def test_a_mistake_is_one_line(parsed, line, reason):
    with pytest.raises(SystemExit, match=rf"^error: [^\n]*{reason}[^\n]*$"):
        parsed(line)


def in_a_process(words, then):
    """Runs `main` as absl's app, with a runner that only logs."""
    code = (
        "import sys, types\nfrom absl import logging\nfrom fecg_jax import experiments, main\n"
        "experiments.runner = types.SimpleNamespace(run=lambda *_: logging.info('chatter'))\n"
        f"main.main()\n{then}"
    )
    return subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True, check=True)


def test_logging_is_quiet_unless_asked_for():
    assert in_a_process(["--config=unet"], "").stderr == ""
    assert "chatter" in in_a_process(["--config=unet", "--verbosity", "0"], "").stderr


def test_help_succeeds_without_importing_jax():
    out = in_a_process(["-h"], "print('jax' in sys.modules)").stdout
    assert "--workdir" in out
    assert out.endswith("False\n")
