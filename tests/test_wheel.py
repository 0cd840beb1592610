import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest


def test_a_built_wheel_launches_its_own_shipped_sweep(tmp_path, monkeypatch):
    build = pytest.importorskip("hatchling.build")
    monkeypatch.chdir(Path(__file__).parents[1])
    with zipfile.ZipFile(tmp_path / build.build_wheel(str(tmp_path))) as wheel:
        wheel.extractall(tmp_path / "site")
    out = subprocess.check_output(
        [sys.executable, "-m", "fecg_jax.launch", "--config=unet_sweep", "--dry_run"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert out.count(str(tmp_path.resolve() / "site/fecg_jax/configs/unet_sweep.py")) == 2
