"""Runs the sweep that a config declares, then ranks its trials on validation data.

  python -m launch --config=configs/unet_sweep.py [--workdir=DIR] [--dry_run] [--config.KEY=VALUE ...]
  python -m launch --config=... --on=slurm --slurm partition=gpu --slurm gres=gpu:1 --slurm time=120
  python -m launch --config=... --on=tpu --tpu=NAME --zone=ZONE --workdir=gs://BUCKET/DIR

Running it again skips finished trials and resumes broken ones.
"""

import argparse
import sys
from collections.abc import Sequence

from fecg_jax.errors import FecgError, exit_on_error
from fecg_jax.experiments import flags
from fecg_jax.training import workdirs
from launch import backends, ranking, trials


def main(argv: Sequence[str] | None = None) -> None:
    parser = flags.parser("python -m launch", __doc__)
    parser.add_argument("--config", required=True, help="a config file with `def sweep()`")
    parser.add_argument("--workdir", help="where the sweep is kept; by default a folder of its own in runs/")
    parser.add_argument("--on", choices=("local", "slurm", "tpu"), default="local")
    parser.add_argument("--dry_run", action="store_true", help="print the commands and run none")
    parser.add_argument("--parallel", type=int, help="trials at once; by default 1 here and all on Slurm")
    parser.add_argument("--slurm", action="append", default=[], metavar="KEY=VALUE", help="an sbatch option")
    parser.add_argument(
        "--tpu", action="append", default=[], metavar="NAME", help="a TPU VM; may be repeated"
    )
    parser.add_argument("--zone", help="of the TPU VMs")
    parser.add_argument("--python", help="the interpreter that runs the trials")
    args, rest = parser.parse_known_args(argv)
    with exit_on_error():
        overrides = flags.parse_overrides(rest)
        workdir = workdirs.path(args.workdir or f"runs/{flags.run_name(args.config, overrides)}-trials")
        every = trials.trials(args.config, overrides, workdir)
        backend = _backend(args, str(workdir))
        pending = every
        if not (args.dry_run and "://" in str(workdir)):  # A dry run needs no network or credentials.
            pending = [trial for trial in every if not trial.scores()]
            finished = len(every) - len(pending)
            print(f"{finished} of {len(every)} trials are finished in {workdir}", file=sys.stderr)
        if args.dry_run:
            print(*backend.describe(pending), sep="\n")
            return
        if pending:
            backend.run(pending)
        ranking.rank(every, workdir)
        if failed := [trial.workdir.name for trial in every if not trial.scores()]:
            raise FecgError(f"{len(failed)} of {len(every)} trials failed: {', '.join(failed)}")


def _backend(args: argparse.Namespace, workdir: str) -> backends.Local | backends.Slurm | backends.Tpu:
    if args.parallel is not None and args.parallel < 1:
        raise FecgError(f"--parallel must be at least 1, not {args.parallel}")
    if (args.slurm and args.on != "slurm") or ((args.tpu or args.zone) and args.on != "tpu"):
        raise FecgError("--slurm needs --on=slurm, and --tpu and --zone need --on=tpu")
    path, variant = flags.config_file(args.config)
    source = backends.Source(path.resolve(), variant)
    if args.on == "tpu":
        if not (args.tpu and args.zone and workdir.startswith("gs://")):
            raise FecgError("--on=tpu needs --tpu, --zone and a gs:// --workdir that all hosts can reach")
        return backends.Tpu(source, args.python or "python3", args.tpu, args.zone)
    python = args.python or sys.executable
    if args.on == "slurm":
        return backends.Slurm(source, python, args.slurm, args.parallel, f"{workdir}/slurm")
    return backends.Local(source, python, args.parallel or 1)


if __name__ == "__main__":
    main()
