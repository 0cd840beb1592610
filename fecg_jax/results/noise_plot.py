"""The plot of the noise stress test."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fecg_jax.results import figures

_NOISE_NAMES = {"bw": "Baseline wander", "em": "Electrode motion", "ma": "Muscle"}


def noise_curves(rows: Sequence[Mapping[str, Any]], title: str) -> bytes:
    """A PNG of mean F1 against signal-to-noise ratio: a panel for each noise, a line for each detector."""
    f1: dict[str, dict[str, dict[float, list[float]]]] = {}
    for row in rows:
        curve = f1.setdefault(row["noise"], {}).setdefault(row["detector"], {})
        curve.setdefault(row["snr_db"], []).append(row["f1"])
    figure = Figure((max(3.7 * len(f1), 7), 3.9), layout="constrained")
    panels = figure.subplots(1, len(f1), sharey=True, squeeze=False)[0]
    for axes, (noise, curves) in zip(panels, f1.items(), strict=True):
        for (detector, curve), marker in zip(curves.items(), "os^vDPX" * len(curves), strict=False):
            axes.plot(list(curve), [np.mean(v) for v in curve.values()], marker=marker, ms=4, label=detector)
        axes.set(title=_NOISE_NAMES.get(noise, noise), xlabel="Fetal QRS to noise (dB)", ylim=(-2, 102))
        axes.set_xticks(list(curve))
        axes.invert_xaxis()
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("F1 (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return figures.png(figure, title)
