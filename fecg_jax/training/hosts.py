"""Sets up this host's devices, and joins it to the other hosts of a run."""

import contextlib
import hashlib
import os
from collections.abc import Iterator

import jax
import numpy as np
from jax.experimental import multihost_utils
from ml_collections import ConfigDict

from fecg_jax.errors import FecgError

_CLUSTER = ("JAX_COORDINATOR_ADDRESS", "JAX_NUM_PROCESSES", "JAX_PROCESS_ID")


def start(compute: ConfigDict) -> None:
    """Makes a device of each CPU core and joins the other hosts. Call it before JAX computes anything."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    chosen = "host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and jax.config.values["jax_num_cpu_devices"] < 0:
        with contextlib.suppress(RuntimeError):  # A caller has used JAX already, so its devices stand.
            jax.config.update("jax_num_cpu_devices", compute.devices or cores)
    if compute.distributed and not jax.distributed.is_initialized():
        _join()
    # By default a GPU multiplies float32 as TF32, and a TPU as bfloat16.
    unset = jax.config.values["jax_default_matmul_precision"] is None
    if unset and compute.dtype == "float32" and jax.default_backend() != "cpu":
        jax.config.update("jax_default_matmul_precision", "float32")


def _join() -> None:
    """On TPU VMs and under Slurm, JAX finds what these variables do not say."""
    address, count, index = map(os.environ.get, _CLUSTER)
    try:
        jax.distributed.initialize(
            address,
            int(count) if count else None,
            int(index) if index else None,
            local_device_ids=_gpus_of_lone_slurm_task(),
            cluster_detection_method="deactivate" if address and count and index else None,
        )
    except ValueError as error:
        raise FecgError(
            f"compute.distributed found no cluster: set {', '.join(_CLUSTER)} ({error})"
        ) from error


def _gpus_of_lone_slurm_task() -> list[int] | None:
    """Under Slurm JAX gives each process one GPU, which would leave the rest of a node's idle."""
    tasks, nodes = os.environ.get("SLURM_NTASKS"), os.environ.get("SLURM_STEP_NUM_NODES")
    gpus = os.environ.get("CUDA_VISIBLE_DEVICES") or os.environ.get("ROCR_VISIBLE_DEVICES")
    if tasks and tasks == nodes and gpus and "JAX_LOCAL_DEVICE_IDS" not in os.environ:
        return list(range(len(gpus.split(","))))
    return None


def is_first() -> bool:
    """Whether this is the host that writes shared results."""
    return not jax.distributed.is_initialized() or jax.process_index() == 0


@contextlib.contextmanager
def together() -> Iterator[dict[str, object]]:
    """A stretch that no host leaves before all do, and that stops them all if it fails on any.

    They also stop if they have put different values into the dict, under the same keys.
    """
    values: dict[str, object] = {}
    try:
        yield values
    except (FecgError, OSError):
        _dissenters(False)
        raise
    if _dissenters(True):
        raise FecgError("another host has stopped: its own log says why")
    for name, value in values.items():
        if others := _dissenters(value):
            raise FecgError(
                f"the {name} of host {jax.process_index()} differs from that of host {others[0]}: "
                "every host needs the same command, version and files"
            )


def _dissenters(value: object) -> list[int]:
    """The hosts that have another value. All must ask at once."""
    if not jax.distributed.is_initialized():
        return []
    own = np.frombuffer(hashlib.sha256(repr(value).encode()).digest(), np.uint8)
    return np.flatnonzero((multihost_utils.process_allgather(own) != own).any(axis=-1)).tolist()
