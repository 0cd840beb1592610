"""Post-processes, matches and scores. It never trains.

python -m fecg_jax.evaluate --workdir=DIR [--tolerance_ms=MS] [--config.decode.KEY=VALUE ...]
python -m fecg_jax.evaluate --config=configs/wavelet.py [--workdir=DIR] [--config.KEY=VALUE ...]
python -m fecg_jax.evaluate --reference=FILE --detections=FILE [--fs=HZ] [--tolerance_ms=MS]
python -m fecg_jax.evaluate --compare DIR DIR... --out=DIR
"""

import argparse
from collections.abc import Sequence

from fecg_jax.errors import FecgError, exit_on_error
from fecg_jax.experiments import flags

_BEAT_LIST_TOLERANCE_MS = 50.0


def main(argv: Sequence[str] | None = None) -> None:
    parser = flags.parser("python -m fecg_jax.evaluate", __doc__)
    parser.add_argument("--workdir", help="a run to score again, or where to keep a new one")
    parser.add_argument("--config", help="a detector that needs no training")
    parser.add_argument(
        "--tolerance_ms", type=float, help="how far a detection may lie from its reference beat"
    )
    parser.add_argument("--reference", help="the true beats: WFDB annotations, text or CSV")
    parser.add_argument("--detections", help="any tool's beats, in the same forms")
    parser.add_argument("--fs", type=float, help="the sampling rate, for a list that holds samples")
    parser.add_argument("--compare", nargs="+", metavar="DIR", help="scored workdirs to set side by side")
    parser.add_argument("--out", help="where the comparison goes")
    args, rest = parser.parse_known_args(argv)
    with exit_on_error():
        _evaluate(args, flags.parse_overrides(rest))


def _evaluate(args: argparse.Namespace, overrides: dict[str, str]) -> None:
    """Each form imports only what it needs, as some of it takes seconds."""
    given = {name for name, value in vars(args).items() if value is not None}
    if given - {"fs", "tolerance_ms"} == {"reference", "detections"} and not overrides:
        from fecg_jax.results import beat_list_scores

        tolerance_ms = _BEAT_LIST_TOLERANCE_MS if args.tolerance_ms is None else args.tolerance_ms
        beat_list_scores.score(args.reference, args.detections, args.fs, tolerance_ms)
    elif given == {"compare", "out"} and not overrides:
        from fecg_jax.results import compare

        compare.compare([name for word in args.compare for name in word.split(",")], args.out)
    elif given - {"tolerance_ms"} in ({"workdir"}, {"config"}, {"config", "workdir"}):
        from fecg_jax.experiments import runner

        if args.tolerance_ms is not None:
            overrides["score.tolerance_ms"] = f"{args.tolerance_ms:g}"
        if args.config:
            runner.run(args.config, overrides, args.workdir, train=False)
        else:
            runner.rescore(args.workdir, overrides)
    else:
        forms = __doc__.strip().splitlines()[2:]
        raise FecgError("\n".join(["the flags must take one of these forms", *forms]))


if __name__ == "__main__":
    main()
