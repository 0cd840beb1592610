"""Post-processes, matches and scores. It never trains.

python -m fecg_jax.evaluate --workdir=DIR [--tolerance_ms=MS] [--config.decode.KEY=VALUE ...]
python -m fecg_jax.evaluate --config=configs/wavelet.py [--workdir=DIR] [--config.KEY=VALUE ...]
python -m fecg_jax.evaluate --reference=FILE --detections=FILE [--fs=HZ] [--tolerance_ms=MS]
python -m fecg_jax.evaluate --compare DIR DIR... --out=DIR
"""

from collections.abc import Sequence

from absl import flags

from fecg_jax.errors import FecgError
from fecg_jax.experiments import command_line

_BEAT_LIST_TOLERANCE_MS = 50.0


def main(argv: Sequence[str] | None = None) -> None:
    own = flags.FlagValues()
    flags.DEFINE_string("workdir", None, "a run to score again, or where to keep a new one", own)
    flags.DEFINE_string("config", None, "a detector that needs no training", own)
    flags.DEFINE_float(
        "tolerance_ms", None, "how far a detection may lie from its reference beat", flag_values=own
    )
    flags.DEFINE_string("reference", None, "the true beats: WFDB annotations, text or CSV", own)
    flags.DEFINE_string("detections", None, "any tool's beats, in the same forms", own)
    flags.DEFINE_float("fs", None, "the sampling rate, for a list that holds samples", flag_values=own)
    flags.DEFINE_multi_string("compare", None, "scored workdirs to set side by side", own)
    flags.DEFINE_string("out", None, "where the comparison goes", own)
    command_line.run(_evaluate, own, __doc__, argv)


def _evaluate(arguments: command_line.Arguments) -> None:
    """Each form imports only what it needs, as some of it takes seconds."""
    args, overrides = arguments.flags, dict(arguments.overrides)
    given = {name for name in args if args[name].present}
    if "compare" not in given:
        arguments.refuse_words()
    if given - {"fs", "tolerance_ms"} == {"reference", "detections"} and not overrides:
        from fecg_jax.results import beat_list_scores

        tolerance_ms = _BEAT_LIST_TOLERANCE_MS if args.tolerance_ms is None else args.tolerance_ms
        beat_list_scores.score(args.reference, args.detections, args.fs, tolerance_ms)
    elif given == {"compare", "out"} and not overrides:
        from fecg_jax.results import compare

        words = [*args.compare, *arguments.words]
        compare.compare([name for word in words for name in word.split(",")], args.out)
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
