"""Bytes to numbers, as the binary formats store them."""

from pathlib import Path

import numpy as np

from fecg_jax.errors import FecgError


def mapped(path: Path, offset: int, count: int) -> np.ndarray:
    """(count,) bytes of a file. The mapping ends with the array, so a long file never adds up in memory."""
    if offset + count > path.stat().st_size:
        raise FecgError(f"{path.name} became shorter while it was being read")
    return np.memmap(str(path), np.uint8, "r", offset, (count,)) if count else np.empty(0, np.uint8)


def int24(raw: np.ndarray) -> np.ndarray:
    """Little-endian 24-bit integers from their bytes."""
    low, middle, high = raw.reshape(-1, 3).astype(np.int32).T
    return low | middle << 8 | ((high ^ 128) - 128) << 16
