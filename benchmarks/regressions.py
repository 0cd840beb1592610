"""Lists each record of each stress test whose score has fallen since the last release.

  python benchmarks/regressions.py [TEST ...] [--seeds 0 1] [--store]

A mean can hide a record that fails, so `release_scores.csv` keeps the release's score for every run. The exit
status is 1 if a run's F1 is over 2 points lower, or if it has become a wrong answer. `--store` replaces the
stored scores of the tests and seeds that were run. docs/results/stress.md has the figures.
"""

import argparse
import collections
import csv
import itertools
import multiprocessing
from concurrent import futures
from pathlib import Path

import numpy as np

from fecg_jax.dsp import cores
from fecg_jax.experiments import flags, stress_testing
from fecg_jax.io.terminal import format_table

_STORED = Path(__file__).with_name("release_scores.csv")
_KEY, _SCORES = ("test", "seed", "condition", "record", "detector"), ("f1", "fp", "wrong")
_MAX_F1_DROP = 2.0
_GROUPS = ("identity", "ticks", "interference")
# These tests run with every seed in --seeds, and the others only with their config's seed.
_SEEDED = (*_GROUPS, *(f"no_fetus_{group}" for group in _GROUPS), "guards", "grafts", "twins", "ectopic")
_NO_FETUS = ("no_fetus", "no_fetus_hookups", "adults")
_OTHERS = ("untouched", "hookups", "emptied", "cases", "noise", "real", "rates", *_NO_FETUS)

Scores = dict[tuple[str, ...], dict[str, float]]


def run(test: str, seed: int = 0, records: tuple[str, ...] = ()) -> Scores:
    """The scores of the shipped networks in one test, or in some of its records."""
    config = flags.load_config("stress" if test == "noise" else f"stress:{test}", {})
    config.seed += seed
    config.detectors = tuple(name for name in config.detectors if name.startswith(("abdominal", "scalp")))
    config.data.records = records or config.data.records
    scores, repeats = {}, collections.Counter()
    for row in stress_testing.score_cases(config, stress_testing.load(config)):
        key = (test, str(seed), row["condition"], row["record"], row["detector"])
        repeats[key] += 1  # The simulated mothers share a name.
        record = row["record"] if repeats[key] == 1 else f"{row['record']} {repeats[key]}"
        scores[*key[:3], record, key[4]] = row
    return scores


def stored() -> Scores:
    with _STORED.open(newline="") as file:
        return {
            tuple(row[name] for name in _KEY): {name: float(row[name]) for name in _SCORES}
            for row in csv.DictReader(file)
        }


def fallen(before: Scores, now: Scores) -> list[tuple[str, ...]]:
    return [
        key
        for key, row in now.items()
        if key in before
        and (row["f1"] < before[key]["f1"] - _MAX_F1_DROP or row["wrong"] > before[key]["wrong"])
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tests", nargs="*", default=_SEEDED + _OTHERS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    parser.add_argument("--store", action="store_true")
    args = parser.parse_args()
    jobs = [(test, seed) for test in args.tests for seed in (args.seeds if test in _SEEDED else [0])]
    with futures.ProcessPoolExecutor(cores.available_cores(), multiprocessing.get_context("spawn")) as pool:
        now = {key: row for scores in pool.map(run, *zip(*jobs, strict=True)) for key, row in scores.items()}
    before = stored()
    if args.store:
        _store({key: row for key, row in before.items() if (key[0], int(key[1])) not in jobs} | now)
        return
    print(_means_table(before, now), end="\n\n")
    print(_calibration_table(now), end="\n\n")
    lines = [[*key, _format_scores(before[key]), _format_scores(now[key])] for key in fallen(before, now)]
    print(format_table([[*_KEY, "release", "now"], *lines]) if lines else "No run has fallen.")
    if unknown := now.keys() - before.keys():
        print(f"{len(unknown)} runs have no stored score, and were not compared.")
    raise SystemExit(bool(lines))


def _store(scores: Scores) -> None:
    with _STORED.open("w", newline="") as file:
        rows = ([*key, *(f"{round(row[name], 2):g}" for name in _SCORES)] for key, row in scores.items())
        csv.writer(file, lineterminator="\n").writerows([_KEY + _SCORES, *rows])


def _format_scores(row: dict[str, float]) -> str:
    return f"F1 {row['f1']:.1f}, {row['fp']:.0f} false"


def _means_table(before: Scores, now: Scores) -> str:
    errors = ("false", "wrong")
    lines = [["test", "condition", "detector", "runs", "F1", "worst", *errors, "release: F1", *errors]]
    for group, keys in itertools.groupby(sorted(now, key=_condition), _condition):
        keys = list(keys)
        f1, fp, wrong, old_f1, old_fp, old_wrong = (
            np.array([scores.get(key, {}).get(name, np.nan) for key in keys])
            for scores in (now, before)
            for name in _SCORES
        )
        figures = [f"{f1.mean():.2f}", f"{f1.min():.2f}", f"{fp.sum():.0f}", f"{wrong.sum() / 100:.0f}"]
        figures += [f"{old_f1.mean():.2f}", f"{old_fp.sum():.0f}", f"{old_wrong.sum() / 100:.0f}"]
        lines.append([*group, str(len(keys)), *figures])
    return format_table(lines)


def _condition(key: tuple[str, ...]) -> tuple[str, ...]:
    return key[0], key[2], key[4]


def _calibration_table(now: Scores) -> str:
    rows = [row for key, row in now.items() if key[4].startswith("abdominal")]
    lines = [["confidence", "abdominal beats", "true, %"]]
    bands = {f"{a} to {b}": (f"beats_to_{b}", f"true_to_{b}") for a, b in stress_testing.CONFIDENCE_BANDS}
    for band, names in (bands | {"over 0.9": ("sure", "sure_tp")}).items():
        beats, true = (sum(row[name] for row in rows) for name in names)
        lines.append([band, str(beats), f"{100 * true / max(beats, 1):.2f}"])
    return format_table(lines)


if __name__ == "__main__":
    main()
