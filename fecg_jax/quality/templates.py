"""The alignment of beats, and their likeness to a template."""

import numpy as np

from fecg_jax.dsp import kernels
from fecg_jax.dsp.cuts import cut

_SWEEPS = 5


def improved_woody(signals: np.ndarray, samples: np.ndarray, half: int, reach: int) -> np.ndarray:
    """(beats, 2 · half + 1, leads) cuts, each moved by up to `reach` samples to fit all the others.

    Cabasson and Meste (2008): unlike Woody's, a beat's reference leaves that beat out, so its own noise does
    not hold it where it is.
    """
    leads = signals.shape[1]
    # (beats, lags, taps · leads). Flat windows are contiguous, so their products are quick.
    wide = np.ascontiguousarray(cut(signals, samples, half + reach)).reshape(len(samples), -1)
    shifted = np.lib.stride_tricks.sliding_window_view(wide, (2 * half + 1) * leads, axis=1)[:, ::leads]
    beats, lags = np.arange(len(samples)), np.full(len(samples), reach)
    fits = np.empty(2 * reach + 1, wide.dtype)
    for _ in range(_SWEEPS):
        before, total = lags.copy(), shifted[beats, lags].sum(axis=0)
        for i, options in enumerate(shifted):
            total -= options[lags[i]]
            kernels.slide(wide[i], total[None], leads, fits)
            lags[i] = fits.argmax()
            total += options[lags[i]]
        # Only differences of delay are defined. The median pins them, as false beats would drag the mean.
        # Doing so at every sweep keeps the reach centred on the marks.
        lags = (lags - int(np.median(lags)) + reach).clip(0, 2 * reach)
        if (lags == before).all():
            break
    return shifted[beats, lags].reshape(len(samples), -1, leads)


def correlation(cuts: np.ndarray, template: np.ndarray) -> np.ndarray:
    """(beats,) Pearson's r with a (taps, leads) template, the leads centred and laid end to end."""
    cuts = cuts - cuts.mean(axis=1, keepdims=True)
    template = template - template.mean(axis=0)
    norms = np.sqrt((cuts**2).sum(axis=(1, 2)) * (template**2).sum())
    return np.einsum("btl,tl->b", cuts, template) / np.where(norms > 0, norms, np.inf)
