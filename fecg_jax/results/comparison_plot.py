"""The plot of several runs' scores on the same records."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from fecg_jax.results import figures
from fecg_jax.scoring import bootstrap


def plot(f1_by_run: Mapping[str, Sequence[float]], title: str, mothers: Sequence[str] | None) -> bytes:
    """A PNG of each record's F1, and of its difference from the first run's, with means and intervals."""
    names, f1 = list(f1_by_run), np.array(list(f1_by_run.values()))
    figure = Figure((11, 1.7 + 0.45 * len(names)), layout="constrained")
    scores, differences = figure.subplots(1, 2, sharey=True)
    spread = np.linspace(-0.2, 0.2, f1.shape[1])  # so that equal scores do not hide each other
    for axes, values, first in ((scores, f1, 0), (differences, f1 - f1[0], 1)):
        for row in range(first, len(names)):
            mean, low, high = bootstrap.mean_interval(values[row], mothers)
            (dots,) = axes.plot(values[row], row + spread, ".", color="tab:blue", alpha=0.5)
            (interval,) = axes.plot([low, high], [row, row], color="black", linewidth=2)
            (middle,) = axes.plot(mean, row, "D", color="black", markersize=5)
        axes.grid(axis="x", alpha=0.3)
    differences.axvline(0, color="grey", linewidth=1)
    differences.set_xlabel(f"F1 minus {names[0]} (points)", parse_math=False)
    scores.set_xlabel("F1 (%)")
    scores.set_yticks(range(len(names)), names, parse_math=False)
    scores.set_ylim(len(names) - 0.5, -0.5)
    labels = ["a record", "mean", "95 % bootstrap interval"]
    figure.legend([dots, middle, interval], labels, loc="outside lower center", ncols=3, frameon=False)
    return figures.png(figure, title)
