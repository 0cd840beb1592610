"""Prepares a scalp lead for its network and the matched filter."""

import numpy as np

from fecg_jax.dsp import levels
from fecg_jax.separation import cleaning, components, whitening
from fecg_jax.separation.components import FS, Components

_LONGEST_BEAT_S = 1.3


def prepare(signals: np.ndarray, fs: float) -> tuple[np.ndarray, Components]:
    """The lead (samples, 1) at FS, scaled so that nearby beats are about 1 high, and the same whitened."""
    cleaned, valid = cleaning.clean(signals, fs)
    lead, valid = (cleaned * valid)[::2], valid[::2, 0]
    lead = lead / (np.abs(lead).max() or 1)
    inputs = np.arcsinh(lead / levels.beat_height(lead, _LONGEST_BEAT_S * FS)).astype(np.float32)
    white = whitening.whiten(inputs)
    noise_power = levels.local_power(white, FS)
    attenuation = components.noise_attenuation(noise_power, valid)
    return inputs, Components(white / np.sqrt(noise_power), valid, np.empty(0), attenuation)
