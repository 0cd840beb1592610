"""Tells an adult's heart from a fetus's by the size and width of their beats. Rate alone settles nothing."""

import dataclasses

import numpy as np
from scipy import fft

from fecg_jax.dsp import axes
from fecg_jax.dsp.cuts import cut
from fecg_jax.separation.cleaning import FS

_HALF = round(0.08 * FS)
_BAND_HZ = (4.0, 45.0)  # Below the mains.
_ABOVE_T_HZ = 12.0
_STANDS_OUT = 5.0  # Times the noise that is left in the mean beat.
# On development records, mothers' spectra centre on 11 to 19 Hz and fetuses' on 19 to 32 Hz. But three
# mothers are as narrow as their fetuses, and a hundred times as powerful or more.
_WIDEST_FETUS_HZ = 17.0
_WIDTH_EXPONENT = 9.0  # A QRS that is 30 % wider makes up for a tenth of the power.
_MOST_WIDER = 1.4  # Wider still is more likely an artefact.


@dataclasses.dataclass(frozen=True)
class Heart:
    """A heart's mean beat.

    Attributes:
        power: In the leads' unit, squared.
        centre_hz: Of its spectrum. The wider the QRS, the lower.
        qrs_hz: The same above the band of P and T waves, which a faint heart's mean beat may have caught.
    """

    power: float
    centre_hz: float
    qrs_hz: float

    @property
    def may_be_fetal(self) -> bool:
        return self.centre_hz > _WIDEST_FETUS_HZ

    def outranks(self, other: "Heart", margin: float = 1.0) -> bool:
        """Whether, of the two, this is the mother: the larger one, unless the other is clearly wider."""
        wider = np.clip(other.centre_hz / self.centre_hz, 1 / _MOST_WIDER, _MOST_WIDER)
        return bool(self.power * wider**_WIDTH_EXPONENT > margin * other.power)


def describe(leads: np.ndarray, times_s: np.ndarray) -> Heart | None:
    """The heart at these times in (samples, leads) at FS, or None if its mean beat is only noise."""
    if len(times_s) < 3:
        return None
    cuts = cut(leads, np.rint(times_s * FS).astype(int), _HALF).astype(float)
    turn = axes.principal(cuts - cuts.mean(axis=0))
    hz = fft.rfftfreq(2 * _HALF + 1, 1 / FS)
    band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
    spectra = fft.rfft(axes.turned(cuts, turn) * np.hanning(2 * _HALF + 1)[:, None], axis=1)[:, band]
    mean, noise = spectra.mean(axis=0), spectra.var(axis=0).sum(axis=0) / (len(times_s) - 1)
    power = np.abs(mean * ((np.abs(mean) ** 2).sum(axis=0) > _STANDS_OUT * noise) @ turn.T) ** 2
    # The middle lead speaks for all, since a loose one may hold anything at any size.
    each = power.sum(axis=0)
    if not each.any():
        return None
    usual = np.median(each[each > 0])
    spectrum = power @ (1 / np.maximum(each, usual))
    qrs = spectrum * (hz[band] >= _ABOVE_T_HZ)
    return Heart(usual, hz[band] @ spectrum / spectrum.sum(), hz[band] @ qrs / qrs.sum())
