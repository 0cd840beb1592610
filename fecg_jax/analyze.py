"""Finds the fetal heartbeats in recordings, and writes for each its beats, a summary and a report.

Reads EDF, BDF, WFDB, CSV and other text tables, Excel, Parquet, HDF5, WAV, .npy, .npz and .mat, and what
OpenBCI, BITalino, LabChart, BIOPAC and Arduino programs save. Research software, not a medical device.
"""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import fecg_jax
from fecg_jax import errors, resources
from fecg_jax.detectors.registry import DETECTORS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fecg-analyze", description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="a recording, any file of a WFDB record, or - for live rows",
    )
    add(
        "--out",
        type=Path,
        default=Path("fecg-results"),
        metavar="DIR",
        help="folder for NAME.html, NAME.beats.csv, NAME.fqrs and NAME.json (default: %(default)s)",
    )
    add(
        "--detector",
        metavar="NAME",
        help=f"{', '.join(DETECTORS)}, a workdir or module:function (default: what suits the leads)",
    )
    add("--leads", metavar="A,B", help="names of the leads to use (default: chosen by their names)")
    add("--fs", type=float, metavar="HZ", help="sampling rate, for files that do not give theirs")
    add("--extract", choices=("edf", "wfdb"), help="also write the leads without the mother, as NAME-fecg")
    add("--demo", action="store_true", help="analyse a simulated recording")
    add("--version", action="version", version=fecg_jax.__version__)
    return parser


def _keep_compiled_programs() -> None:
    """Spares a detector that runs in JAX its compilation after the first run. JAX reads these as it loads."""
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(resources.cache_dir() / "compiled"))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def main(argv: Sequence[str] | None = None) -> None:
    """Exits with 1 if any file failed, and with 2 if the arguments are wrong."""
    parser = _parser()
    flags = parser.parse_intermixed_args(argv)
    if not flags.files and not flags.demo:
        parser.error("name a recording, or try --demo")
    is_live = Path("-") in flags.files
    if is_live and (len(flags.files) > 1 or flags.demo or flags.fs is None):
        parser.error("standard input, -, is read on its own, and needs its sampling rate as --fs")
    leads = flags.leads and list(dict.fromkeys(filter(None, map(str.strip, flags.leads.split(",")))))
    _keep_compiled_programs()
    with errors.exit_on_error():
        # Collecting garbage among the libraries' objects, as they load and at exit, would slow a short run.
        atexit.register(gc.freeze)
        gc.disable()
        try:
            from fecg_jax.analysis import batch, listening  # only now, so that --help is quick
        finally:
            gc.enable()
        if is_live:
            listening.run(flags.out.expanduser(), flags.detector, leads or None, flags.fs, flags.extract)
            return
        failed = batch.run(
            flags.files,
            flags.out.expanduser(),
            flags.demo,
            flags.detector,
            leads or None,
            flags.fs,
            flags.extract,
        )
    if failed:
        sys.exit(1)


if __name__ == "__main__":
    main()
