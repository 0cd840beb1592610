"""Where trials run. A backend can `describe` its commands or `run` them. A failure ends no other trial."""

import collections
import dataclasses
import functools
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent import futures
from pathlib import Path
from typing import NamedTuple

import submitit

from fecg_jax.errors import FecgError

from .trials import Trial

Command = list[str]
_MOST_REQUEUES = 20


class ConfigFile(NamedTuple):
    """The sweep's config file and variant."""

    path: Path
    variant: str

    def spec(self, path: str | None = None) -> str:
        return f"{path or self.path}:{self.variant}".removesuffix(":")


@dataclasses.dataclass(frozen=True)
class Local:
    """Child processes. Submitit's local executor would start them all at once, with no GPU visible."""

    config_file: ConfigFile
    python: str
    parallel: int

    def describe(self, trials: Sequence[Trial]) -> list[str]:
        return [shlex.join(self.command(trial)) for trial in trials]

    def run(self, trials: Sequence[Trial]) -> None:
        _work_through(trials, [lambda trial: [self.command(trial)]] * self.parallel)

    def command(self, trial: Trial) -> Command:
        return [self.python, *trial.arguments(self.config_file.spec())]


@dataclasses.dataclass(frozen=True)
class Tpu:
    """TPU VMs that have the package installed, through gcloud. Each runs a trial on all its hosts."""

    config_file: ConfigFile
    python: str
    names: Sequence[str]
    zone: str

    def describe(self, trials: Sequence[Trial]) -> list[str]:
        """A real run gives each trial to whichever VM is free."""
        names = [self.names[index % len(self.names)] for index in range(len(trials))]
        return [
            shlex.join(line) for pair in zip(names, trials, strict=True) for line in self._commands(*pair)
        ]

    def run(self, trials: Sequence[Trial]) -> None:
        if not shutil.which("gcloud"):
            raise FecgError("gcloud is not on the PATH")
        _work_through(trials, [functools.partial(self._commands, name) for name in self.names])

    def _commands(self, name: str, trial: Trial) -> list[Command]:
        gcloud, where = ["gcloud", "compute", "tpus", "tpu-vm"], [f"--zone={self.zone}", "--worker=all"]
        copy = "fecg_jax_sweep.py"  # In each host's home.
        remote = [
            self.python,
            *trial.arguments(self.config_file.spec(copy)),
            "--config.compute.distributed=True",
        ]
        return [
            [*gcloud, "scp", str(self.config_file.path), f"{name}:{copy}", *where],
            [*gcloud, "ssh", name, *where, f"--command={shlex.join(remote)}"],
        ]


@dataclasses.dataclass(frozen=True)
class Slurm:
    """A job array, through submitit. A trial that meets the time limit is queued again, and resumes."""

    config_file: ConfigFile
    python: str
    options: Sequence[str]
    parallel: int | None
    folder: str

    def describe(self, trials: Sequence[Trial]) -> list[str]:
        header = [f"#SBATCH --{key}={shlex.quote(value)}" for key, value in self._options().items()]
        return [*header, *self._local.describe(trials)]

    def run(self, trials: Sequence[Trial]) -> None:
        if not shutil.which("sbatch"):
            raise FecgError("sbatch is not on the PATH: this machine cannot submit to Slurm")
        executor = submitit.SlurmExecutor(self.folder, max_num_timeout=_MOST_REQUEUES)
        executor.update_parameters(
            job_name="fecg_jax",
            time=None,  # It is among the options.
            array_parallelism=self.parallel or len(trials),
            additional_parameters=self._options(),
        )
        for job in executor.map_array(_Requeued(), [self._local.command(trial) for trial in trials]):
            job.wait()

    @property
    def _local(self) -> Local:
        return Local(self.config_file, self.python, 1)

    def _options(self) -> dict[str, str]:
        if bad := [option for option in self.options if "=" not in option or "\n" in option]:
            raise FecgError(f"--slurm takes KEY=VALUE, as in partition=gpu, not {bad[0]!r}")
        return {"time": "60", **dict(option.split("=", 1) for option in self.options)}


class _Requeued(submitit.helpers.Checkpointable):
    def __call__(self, command: Command) -> None:
        subprocess.run(command, check=True)


def _work_through(trials: Sequence[Trial], workers: Sequence[Callable[[Trial], list[Command]]]) -> None:
    """Each worker takes the next trial when it is free, and runs the commands that it makes of it."""
    waiting = collections.deque(trials)

    def work(commands_of: Callable[[Trial], list[Command]]) -> None:
        while True:
            try:
                trial = waiting.popleft()
            except IndexError:
                return
            print(f"\nTrial {trial.workdir.name}", file=sys.stderr)
            for command in commands_of(trial):
                if subprocess.run(command, check=False).returncode:
                    break

    with futures.ThreadPoolExecutor(len(workers)) as pool:
        try:
            list(pool.map(work, workers))
        finally:
            waiting.clear()  # After Ctrl-C, start no more.
