import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from fecg_jax import analyze
from fecg_jax.scoring import matching
from fecg_jax.simulation.simulator import simulate


@pytest.mark.parametrize("ending", ["end of input", "Ctrl-C", "reader leaves"])
def test_beats_are_printed_while_rows_arrive_and_the_files_are_written(tmp_path, ending):
    record = simulate(0, 18, 250)
    rows = [",".join(f"{x:.2f}" for x in row) + "\n" for row in record.recording.signals[:, 1:]]
    command = [sys.executable, "-m", "fecg_jax.analyze", "-", "--fs=250", f"--out={tmp_path}"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as program:
        program.stdin.writelines(rows[:3200])
        program.stdin.flush()
        header, first = program.stdout.readline(), program.stdout.readline()
        if ending == "Ctrl-C":
            program.send_signal(signal.SIGINT)
        else:
            if ending == "reader leaves":
                program.stdout.close()
            program.stdin.writelines(rows[3200 : 3700 if program.stdout.closed else None])
            program.stdin.flush()
        if ending == "end of input":
            program.stdin.close()
        said = program.stderr.read()
        printed = [] if program.stdout.closed else [first, *program.stdout]
    assert (program.returncode, header) == (0, "time_s,confidence\n"), said
    duration_s = json.loads((tmp_path / "stdin.json").read_text())["duration_s"]
    times_s = np.genfromtxt(tmp_path / "stdin.beats.csv", delimiter=",", names=True, usecols=(0, 1))["time_s"]
    assert (duration_s == 18) if ending == "end of input" else (11 < duration_s < 15)
    assert matching.count(record.fetal_s[record.fetal_s < duration_s], times_s, 0.05).f1 > 97
    if printed:
        np.testing.assert_allclose([float(line.split(",")[0]) for line in printed], times_s, atol=0.001)


def test_standard_input_needs_its_rate(capsys):
    with pytest.raises(SystemExit):
        analyze.main(["-"])
    assert "--fs" in capsys.readouterr().err
