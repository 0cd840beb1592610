"""CPU time of the variability table on a day of beats, and of judging beats. The last line is JSON."""

import json
import time

import numpy as np

from fecg_jax import quality, rhythm
from fecg_jax.rhythm import entropy
from fecg_jax.simulation.simulator import simulate

_DAY = 200_000  # Beats.
_MINUTES = 10


def main() -> None:
    rng = np.random.default_rng(0)
    rr_s = 0.43 + 0.02 * np.sin(np.arange(_DAY) / 40) + rng.normal(0, 0.004, _DAY)
    record = simulate(0, 60.0 * _MINUTES)
    quality.assess(record.recording, record.fetal_s[:50])  # Imports and compiles.
    entropy.approximate_entropy(rr_s[:100], 0.003)

    start = time.process_time()
    table = rhythm.variability(np.cumsum(rr_s))
    middle = time.process_time()
    quality.assess(record.recording, record.fetal_s)
    end = time.process_time()
    for measure in table.values():
        print(f"{measure.label}: {measure.value:.2f} {measure.unit}")
    figures = {"variability_s_per_day": middle - start, "assess_s_per_minute": (end - middle) / _MINUTES}
    print(json.dumps({key: round(value, 3) for key, value in figures.items()}))


if __name__ == "__main__":
    main()
