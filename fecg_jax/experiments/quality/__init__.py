"""The study of detection quality indices."""

from fecg_jax.experiments.quality.study import score

__all__ = ["score"]
