"""Time, memory and page size of `fecg_jax.analyze`, on simulated EDF files of four leads at 1 kHz.

    python benchmarks/analyze.py [--hours 1 24]

Each run is a new process. A file of 24 hours takes 0.7 GB in the temporary folder. Needs Linux or macOS.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fecg_jax.io import terminal

_REPEATED_MIN = 10


def write_edf(path: Path, minutes: int) -> None:
    """Repeats ten simulated minutes, so that the file is never whole in memory."""
    import edfio

    from fecg_jax.simulation import simulator

    part = min(minutes, _REPEATED_MIN)
    recording = simulator.simulate(0, 60.0 * part).recording
    leads = zip(recording.signals.T[1:].astype(float), recording.leads[1:], strict=True)
    edf = edfio.Edf([edfio.EdfSignal(x, 1000, label=name, physical_dimension="uV") for x, name in leads])
    raw, repeats = edf.to_bytes(), minutes // part
    header, records = raw[: edf.bytes_in_header_record], raw[edf.bytes_in_header_record :]
    with path.open("wb") as file:
        file.write(header[:236] + f"{edf.num_data_records * repeats:<8}".encode() + header[244:])
        file.writelines([records] * repeats)


def measure(*arguments: str) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak resident MB of one Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(arguments)}")
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, nargs="*", default=[1, 24], help="lengths of the long files")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.write:
        write_edf(Path(flags.write[0]), int(flags.write[1]))
        return
    rows = [["run", "wall s", "CPU s", "peak MB", "CPU s/min", "page MB", "beats"]]
    for name, arguments in {
        "import": ("-c", "import fecg_jax"),
        "--help": ("-m", "fecg_jax.analyze", "-h"),
    }.items():
        wall_s, cpu_s, peak_mb = measure(*arguments)
        rows.append([name, f"{wall_s:.2f}", f"{cpu_s:.2f}", f"{peak_mb:.0f}", "", "", ""])
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FECG_CACHE_DIR"] = f"{folder}/cache"
        runs = [("1 min, first run", 1), ("1 min, second run", 1), *((f"{h} h", 60 * h) for h in flags.hours)]
        for name, minutes in runs:
            path = Path(folder, f"{minutes}.edf")
            # In a process of its own, since a child's peak memory counts from its parent's.
            measure(__file__, "--write", str(path), str(minutes))
            wall_s, cpu_s, peak_mb = measure("-m", "fecg_jax.analyze", str(path), f"--out={folder}")
            page_mb = path.with_suffix(".html").stat().st_size / 1e6
            beats = json.loads(path.with_suffix(".json").read_text())["beats"]
            figures = f"{wall_s:.1f} {cpu_s:.1f} {peak_mb:.0f} {cpu_s / minutes:.3f} {page_mb:.1f} {beats}"
            rows.append([name, *figures.split()])
    print(terminal.aligned(rows))


if __name__ == "__main__":
    main()
