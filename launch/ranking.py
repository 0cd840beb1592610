"""Ranks a sweep's finished trials on validation data: a table, and TensorBoard's HParams view."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from etils import epath

from fecg_jax.errors import FecgError
from fecg_jax.io import terminal
from fecg_jax.results import metrics
from fecg_jax.scoring.scores import Row
from fecg_jax.training import networks

from .trials import Trial

_METRICS = ("validation_f1", "validation_loss", "test_f1")


def rank(every: Sequence[Trial], workdir: epath.Path) -> None:
    """Prints the finished trials, best on validation data first. Writes ranking.csv and the HParams view."""
    keys = list(dict.fromkeys(key for trial in every for key in trial.varied))
    rows: list[Row] = [
        {key: _plain(trial.config[key]) for key in keys}
        | networks.replicas(trial.config)[row["replica"]]
        | {key: float(row[key]) for key in _METRICS}
        | {"trial": trial.workdir.name, "data": row["data"]}
        for trial in every
        for row in trial.scores()
    ]
    if not rows:
        return
    rows = [{"rank": place, **row} for place, row in enumerate(sorted(rows, key=_rank), 1)]
    if len(kinds := {row["data"] for row in rows}) > 1:
        raise FecgError(
            f"{workdir} has trials on real and on simulated data, which cannot be ranked together"
        )
    metrics.write_csv(workdir / "ranking.csv", rows)
    hidden = ("rank", *_METRICS, "trial", "data")
    settings = list(dict.fromkeys(key for row in rows for key in row if key not in hidden))
    cells = [["rank", *settings, *_METRICS]]
    for row in rows:
        scores = [f"{row[key]:.{5 if 'loss' in key else 2}f}" for key in _METRICS]
        cells.append([*(str(row.get(key, "")) for key in ("rank", *settings)), *scores])
    print(f"\n{kinds.pop().capitalize()} data, ranked by validation F1, then loss. Test F1 has no say.")
    print(terminal.aligned(cells))
    _write_hparams(rows, settings, workdir / "hparams")
    _print_nested([trial for trial in every if trial.scores()])


def _rank(row: Row) -> tuple[float, float]:
    return networks.rank(float(row["validation_f1"]), float(row["validation_loss"]))


def _print_nested(finished: Sequence[Trial]) -> None:
    """The winner's test F1 flatters it, since each fold validates on the ends of the others' test records."""
    if all((trial.workdir / "folds.csv").exists() for trial in finished):
        rows = [row for trial in finished for row in metrics.read(trial.workdir, "folds.csv")]
        folds = dict.fromkeys(row["fold"] for row in rows)
        chosen = [min((row for row in rows if row["fold"] == fold), key=_rank) for fold in folds]
        f1 = np.mean([float(row["test_f1"]) for row in chosen])
        print(f"Test F1 if each fold chooses by its own validation data: {f1:.2f}")


def _write_hparams(rows: Sequence[Row], settings: Sequence[str], folder: epath.Path) -> None:
    from tensorboardX import SummaryWriter

    folder.rmtree(missing_ok=True)
    with SummaryWriter(str(folder)) as writer:
        for row in rows:
            hparams = {key: row.get(key, "") for key in (*settings, "data")}
            writer.add_hparams(
                hparams, {key: row[key] for key in _METRICS}, f"rank-{row['rank']}", global_step=0
            )


def _plain(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else str(value)
