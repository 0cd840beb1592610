"""Trains every fold of a config, then scores and prints the table. Running it again resumes.

python -m fecg_jax.main --config=configs/unet.py[:VARIANT] [--workdir=DIR] [--config.KEY=VALUE ...]
"""

from collections.abc import Sequence

from fecg_jax.errors import exit_on_error
from fecg_jax.experiments import flags


def main(argv: Sequence[str] | None = None) -> None:
    parser = flags.parser("python -m fecg_jax.main", __doc__)
    parser.add_argument("--config", required=True, help="a config file, or the name of a shipped one")
    parser.add_argument("--workdir", help="where the run is kept; by default a folder of its own in runs/")
    args, rest = parser.parse_known_args(argv)
    with exit_on_error():
        from fecg_jax.experiments import runner  # Only now, so that --help is quick.

        runner.run(args.config, flags.parse_overrides(rest), args.workdir)


if __name__ == "__main__":
    main()
