"""Times the abdominal detector once it is warm, on four simulated leads at 1 kHz.

  python benchmarks/abdominal.py [--minutes 1 10 60]

For each length it prints the speed, the peak working memory beside the recording itself, and how many
programs were compiled. The last line is JSON. Wall times need a quiet machine; CPU times do not.
"""

import argparse
import json
import time
import tracemalloc

import jax
import numpy as np

import fecg_jax
from fecg_jax.simulation import simulator


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=int, nargs="+", default=[1, 10, 60])
    lengths = parser.parse_args().minutes
    minute = simulator.simulate(0).recording.signals[:, 1:]
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, *_, **__: compiled.append(event) if event.endswith("backend_compile_duration") else None
    )
    fecg_jax.detect(minute[:20_000], 1000)
    print(f"Warming up on 20 s compiled {len(compiled)} program(s).")

    rows = []
    for minutes in lengths:
        signals, before, runs = np.tile(minute, (minutes, 1)), len(compiled), []
        for _ in range(max(1, 10 // minutes)):
            began = np.array([time.perf_counter(), time.process_time()])
            fecg_jax.detect(signals, 1000)
            runs.append([time.perf_counter(), time.process_time()] - began)
        wall, cpu = 60 * minutes / np.median(runs, axis=0)
        tracemalloc.start()  # It slows the run, so it has one of its own.
        fecg_jax.detect(signals, 1000)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        again = len(compiled) - before
        print(
            f"{minutes:4} min: {wall:.0f}× real time ({cpu:.0f}× by CPU), {peak_mb:.0f} MB, {again} compiled"
        )
        rows.append({"minutes": minutes, "wall": wall, "cpu": cpu, "peak_mb": peak_mb, "compiled": again})
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
