"""Files in, files out."""

from fecg_jax.io.reading import read

__all__ = ["read"]
