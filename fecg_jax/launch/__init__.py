"""The files of `launch/`, so that `python -m fecg_jax.launch` runs from a checkout as from a wheel."""

from fecg_jax.resources import shipped

__path__ = [str(shipped("launch"))]
