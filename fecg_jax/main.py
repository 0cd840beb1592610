"""Trains every fold of a config, then scores and prints the table. Running it again resumes.

python -m fecg_jax.main --config=configs/unet.py[:VARIANT] [--workdir=DIR] [--config.KEY=VALUE ...]
"""

from collections.abc import Sequence

from absl import flags

from fecg_jax.errors import FecgError
from fecg_jax.experiments import command_line


def main(argv: Sequence[str] | None = None) -> None:
    own = flags.FlagValues()
    flags.DEFINE_string("config", None, "a config file, or the name of a shipped one", own)
    flags.DEFINE_string(
        "workdir", None, "where the run is kept; by default a folder of its own in runs/", own
    )
    command_line.run(_train, own, __doc__, argv)


def _train(arguments: command_line.Arguments) -> None:
    arguments.refuse_words()
    if not arguments.flags.config:
        raise FecgError("--config is required: see --help")
    from fecg_jax.experiments import runner  # Only now, so that --help is quick.

    runner.run(arguments.flags.config, arguments.overrides, arguments.flags.workdir)


if __name__ == "__main__":
    main()
