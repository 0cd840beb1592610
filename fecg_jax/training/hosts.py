"""Sets up this host's devices, and joins it to the other hosts of a run."""

import contextlib
import os

import jax
from jax.experimental import multihost_utils
from ml_collections import ConfigDict

from fecg_jax.errors import FecgError


def start(compute: ConfigDict) -> None:
    """Makes a device of each CPU core and joins the other hosts. Call it before JAX computes anything."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    chosen = "host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and jax.config.values["jax_num_cpu_devices"] < 0:
        with contextlib.suppress(RuntimeError):  # A caller has used JAX already, so its devices stand.
            jax.config.update("jax_num_cpu_devices", compute.devices or cores)
    if compute.distributed and not jax.distributed.is_initialized():
        # On TPU VMs and under Slurm JAX finds all three by itself.
        count, index = (
            int(os.environ[name]) if name in os.environ else None
            for name in ("JAX_NUM_PROCESSES", "JAX_PROCESS_ID")
        )
        try:
            jax.distributed.initialize(os.environ.get("JAX_COORDINATOR_ADDRESS"), count, index)
        except ValueError as error:
            raise FecgError(
                "compute.distributed found no cluster: set JAX_COORDINATOR_ADDRESS, JAX_NUM_PROCESSES "
                f"and JAX_PROCESS_ID ({error})"
            ) from error


def is_first() -> bool:
    """Whether this is the host that writes shared results."""
    return not jax.distributed.is_initialized() or jax.process_index() == 0


def wait_for_all() -> None:
    if jax.distributed.is_initialized():
        multihost_utils.sync_global_devices("fecg_jax")
