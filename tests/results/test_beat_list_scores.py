import numpy as np
import pytest
import wfdb

from fecg_jax import evaluate


@pytest.fixture
def score(tmp_path, capsys):
    """TP, FP and FN of a file against WFDB annotations at 1, 2, 3 and 4 s."""
    wfdb.wrann("truth", "atr", np.arange(1, 5) * 500, ["N"] * 4, fs=500, write_dir=str(tmp_path))

    def run(name, text, *flags):
        (tmp_path / name).write_text(text)
        evaluate.main([f"--reference={tmp_path}/truth.atr", f"--detections={tmp_path / name}", *flags])
        (line,) = [line for line in capsys.readouterr().out.splitlines() if line.startswith(name)]
        return tuple(map(int, line.split()[1:4]))

    return run


def test_text_and_csv_in_samples_and_seconds(score):
    assert score("samples.txt", "500\n1025\n1530\n", "--fs=500") == (2, 1, 2)
    assert score("beats.csv", "time_s,sample\n1.0,500\n2.05,1025\n3.06,1530\n") == (2, 1, 2)
    assert score("wide.csv", "time_s\n1.0\n2.05\n3.06\n", "--tolerance_ms=60") == (3, 0, 1)


def test_one_detection_or_none(score):
    assert score("one.csv", "time_s\n2.01\n") == (1, 0, 3)
    assert score("none.csv", "time_s\n") == (0, 0, 4)


def test_samples_without_a_rate_are_refused(score):
    with pytest.raises(SystemExit, match="--fs"):
        score("samples.txt", "500\n1000\n")
