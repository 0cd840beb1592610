"""However a run is spread or interrupted, it gives the result of the plain one."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time

import jax
import numpy as np
import pytest

from fecg_jax import main
from fecg_jax.training import checkpoints, devices, spread, workdirs

MAIN = [sys.executable, "-m", "fecg_jax.main"]
ACCELERATOR = {"compute.conv": "xla", "compute.spread": "vmap", "compute.split": "folds"}


def variables(workdir):
    return checkpoints.trained(workdirs.path(workdir)).variables


def assert_close(got, expected, atol=2e-5):
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, atol=atol, rtol=0), got, expected)


def test_folds_differ_by_far_more_than_the_tolerance(tiny_run):
    first, second, *_ = variables(tiny_run).values()
    with pytest.raises(AssertionError):
        assert_close(first, second, atol=1e-2)


@pytest.mark.parametrize(
    "changes",
    [
        ACCELERATOR,
        ACCELERATOR | {"compute.devices": 2},
        ACCELERATOR | {"compute.devices": 4},
        ACCELERATOR | {"compute.devices": 8},
        {"compute.devices": 2},
        {"compute.devices": 8},
    ],
    ids=str,
)
def test_every_path_and_device_count(tiny, tiny_run, tmp_path, changes):
    main.main(tiny(tmp_path, changes))
    assert_close(variables(tmp_path), variables(tiny_run))
    assert (tmp_path / "metrics.csv").read_text() == (tiny_run / "metrics.csv").read_text()


def test_a_fold_alone_and_among_replicas(tiny, tiny_run, tmp_path):
    name, expected = list(variables(tiny_run).items())[3]
    main.main(tiny(tmp_path / "alone", {"train.folds": name}))
    assert_close(variables(tmp_path / "alone"), {name: expected})

    varied = {"train.folds": name, "replicas.seed": (0, 1), "replicas.learning_rate": (0.003, 0.0)}
    main.main(tiny(tmp_path / "replicas", varied | ACCELERATOR))
    replicas = variables(tmp_path / "replicas")
    assert_close(replicas.pop(f"seed=0,learning_rate=0.003/{name}"), expected)
    assert len(replicas) == 3
    for other in replicas.values():
        with pytest.raises(AssertionError):
            assert_close(other, expected, atol=1e-3)


def test_batch_statistics_are_each_folds_own_even_when_its_batch_is_split(tmp_path):
    small = [
        "--config.model.encoder=((8,3),)",
        "--config.model.decoder=((8,3),(8,3))",
        "--config.model.units=8",
    ]
    short = ["--config.data.dataset=simulated", "--config.data.seconds=8", "--config.train.steps=1"]
    arguments = ["--config=transformer:smoke", *small, *short, "--config.data.records=a,b,c"]
    main.main([*arguments, f"--workdir={tmp_path}/split", "--config.compute.devices=2"])
    main.main(
        [*arguments, f"--workdir={tmp_path}/vmap", *(f"--config.{k}={v}" for k, v in ACCELERATOR.items())]
    )
    split, whole = (
        [v["batch_stats"] for v in variables(tmp_path / run).values()] for run in ("split", "vmap")
    )
    assert_close(split, whole)
    with pytest.raises(AssertionError):
        assert_close(split[0], split[1], atol=1e-3)


def test_a_checkpoint_resumes_on_another_topology(tiny, tiny_run, tmp_path, monkeypatch, capsys):
    advance = spread.Trainer.advance

    def stop_at_4(self, state, first, count):
        if first == 4:
            raise KeyboardInterrupt
        return advance(self, state, first, count)

    often = {"train.checkpoint_every": 3}
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(spread.Trainer, "advance", stop_at_4)
        main.main(tiny(tmp_path, often | ACCELERATOR | {"compute.devices": 4}))
    main.main(tiny(tmp_path, often))
    assert "Resuming from step 3" in capsys.readouterr().err
    assert_close(variables(tmp_path), variables(tiny_run))


def test_a_killed_run_resumes_to_the_same_bits(tiny, tmp_path, capsys):
    changes = {"train.steps": 8, "train.checkpoint_every": 1, "data.records": "a,b", "augment.spikes": 1.0}
    killed = tmp_path / "killed"
    with subprocess.Popen([*MAIN, *tiny(killed, changes)], stderr=subprocess.DEVNULL) as process:
        while not any(killed.glob("checkpoints/[2-7].*")):  # A checkpoint that is being written.
            assert process.poll() is None
            time.sleep(0.002)
        process.kill()
    main.main(tiny(killed, changes))
    assert re.search("Resuming from step [1-7]", capsys.readouterr().err)
    main.main(tiny(tmp_path / "unbroken", changes))
    assert_close(variables(killed), variables(tmp_path / "unbroken"), atol=0)


def test_two_hosts(tiny, tiny_run, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = [*MAIN, *tiny(tmp_path, {"compute.distributed": True, "compute.devices": 2})]
    cluster = os.environ | {"JAX_COORDINATOR_ADDRESS": address, "JAX_COORDINATOR_BIND_ADDRESS": address}
    cluster |= {"JAX_NUM_PROCESSES": "2", "GLOO_SOCKET_IFNAME": "lo", "no_proxy": "127.0.0.1"}
    hosts = [
        subprocess.Popen(command, env=cluster | {"JAX_PROCESS_ID": index}, stdout=subprocess.PIPE, text=True)
        for index in "01"
    ]
    try:
        printed = [host.communicate(timeout=400)[0] for host in hosts]
    finally:
        for host in hosts:
            host.kill()
    assert [host.returncode for host in hosts] == [0, 0]
    assert ["F1" in text for text in printed] == [True, False]
    assert len(list(tmp_path.glob("tensorboard/*/events*"))) == 5
    assert_close(variables(tmp_path), variables(tiny_run))


def test_running_again_changes_nothing(tiny, tiny_run, tmp_path, capsys):
    again = shutil.copytree(tiny_run, tmp_path / "again")
    main.main(tiny(again))
    assert "finished earlier" in capsys.readouterr().err
    assert (again / "metrics.csv").read_text() == (tiny_run / "metrics.csv").read_text()


@pytest.mark.parametrize(
    ("count", "networks", "split_batch", "shape"),
    [
        (2, 5, True, (1, 2)),
        (2, 6, True, (2, 1)),
        (2, 5, False, (2, 1)),
        (8, 5, False, (5, 1)),
        (64, 5, True, (5, 8)),
    ],
)
def test_mesh_shape(count, networks, split_batch, shape):
    assert devices.mesh_shape(count, networks, 8, split_batch) == shape
