"""A second opinion on a list of beats: where the signal itself has beats of their shape, in a rhythm."""

import dataclasses

import numpy as np
from scipy import ndimage

from fecg_jax.dsp import decoding
from fecg_jax.quality.indices import FEWEST_FOR_TEMPLATE
from fecg_jax.separation import matched_filter
from fecg_jax.separation.components import FS

_PRIOR = decoding.Prior(shortest_s=0.2, longest_s=1.5, stiffness=25.0, surprise=4.0, gap=6.0)
_ROUNDS = 4
_FAINTEST = 3.0  # The least height expected of a beat, in standard deviations of the noise.


@dataclasses.dataclass(frozen=True, eq=False)
class Retraced:
    """The beats that were found again.

    Attributes:
        times_s: (beats,) ascending.
        heights: (beats,) their likeness.
        likeness: (samples,) at FS, to their mean shape, in standard deviations of the noise.
    """

    times_s: np.ndarray
    heights: np.ndarray
    likeness: np.ndarray


def retrace(components: np.ndarray, times_s: np.ndarray) -> Retraced:
    """Alternates between the shape of the beats and their likeliest rhythm, starting from `times_s`."""
    beats = np.rint(times_s * FS).astype(int).clip(0, len(components) - 1)
    # Marks may sit on any wave of the QRS. Its energy has one peak, so their mean shape is sharp from there.
    energy = ndimage.gaussian_filter1d((components**2).sum(axis=1), 0.008 * FS)
    beats = decoding.nearest_peak(energy, beats, round(0.03 * FS))
    likeness, trust = np.zeros(len(components)), np.ones(len(beats))
    for _ in range(_ROUNDS):
        if len(beats) < FEWEST_FOR_TEMPLATE:
            return Retraced(np.empty(0), np.empty(0), likeness)
        likeness = matched_filter.match(components, beats, trust)
        height = max(float(np.median(likeness[beats])), _FAINTEST)
        odds = height * (likeness - height / 2)
        beats = decoding.decode(
            np.where(odds > 0, 4 * np.arcsinh(odds / 4), 3 * np.tanh(odds / 3)) + 1, FS, _PRIOR
        )
        trust = (likeness[beats] / height).clip(0.05, 1)
    return Retraced(decoding.interpolate_peak(likeness, beats) / FS, likeness[beats], likeness)
