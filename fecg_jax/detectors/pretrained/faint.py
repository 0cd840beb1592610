"""Looks for a fetus that is too faint for the network, as a steady train of QRS-like waves in one component.

The network sees only a few seconds at once, in which spikes in other components can hide the fetus. A steady
rhythm accumulates evidence over the whole block.
"""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, tracking
from fecg_jax.dsp import levels
from fecg_jax.separation.components import FS, NETWORK_COMPONENTS, Components

_LAGS = np.arange(-8, 9) / (0.0064 * FS)
_QRS = (1 - _LAGS**2) * np.exp(-(_LAGS**2) / 2)  # A Ricker wavelet, much like a whitened fetal QRS.
_HEIGHT, _MAX_HEIGHT = 2.0, 3.5  # The expected height of a beat and the clipping level, in noise deviations.
_STEADY = dataclasses.replace(beat_chain.ANY_RHYTHM, steadiness=0.98, jitter_s=0.005)
_MIN_LOG_ODDS = 1.0  # A rhythm with less evidence is not worth tracking.


def strongest_rhythm(candidates: Sequence[Components]) -> tuple[int, np.ndarray] | None:
    """The index of the candidate with the most evidence for a rhythm, and its beats in seconds, or None."""
    curves = [(index, curve) for index, each in enumerate(candidates) for curve in _beat_log_odds(each)]
    model = FS, _STEADY, beat_chain.LEARNING_GAP_COST
    log_odds = [beat_chain.log_likelihood_ratio(curve, *model) for _, curve in curves]
    if max(log_odds) < _MIN_LOG_ODDS:
        return None
    index, curve = curves[np.argmax(log_odds)]
    return index, beat_chain.posterior(curve, *model).beats(tracking.LEARNING_PROBABILITY)[0]


def _beat_log_odds(components: Components) -> Iterator[np.ndarray]:
    """(samples,) the log odds of a beat, for each component and each polarity."""
    usable = (1 - components.inputs[:, -1]) * components.valid  # Masks the residue of the maternal QRS.
    for component in components.signals.T[:NETWORK_COMPONENTS]:
        matched = np.convolve(component, _QRS, "same")
        noise_sd = 1.48 * np.sqrt(levels.median_level(matched**2))
        matched = (matched / noise_sd).clip(-_MAX_HEIGHT, _MAX_HEIGHT)
        for polarity in (1, -1):
            log_odds = usable * (polarity * _HEIGHT * matched - _HEIGHT**2 / 2)
            yield log_odds - np.log(np.exp(log_odds).mean())  # So that spiky noise gains nothing on average.
