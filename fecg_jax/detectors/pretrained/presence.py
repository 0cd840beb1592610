"""Decides where a decoded rhythm is a fetus, for the decoder finds some rhythm in anything.

Each beat lends support, or takes it away, and a stretch is kept if its support pays for its two ends. The
constants were set on development records, and on noise and mothers that docs/stress.md does not test.
"""

import numpy as np

from fecg_jax.separation.components import FS, Components

LONGEST_S = 1.5  # Between the beats of one rhythm.
_BASE = 2.5  # What a steady beat lends on top of its logit.
_MOST = 4.0  # That one beat can lend.
_UNSTEADY = 25.0  # Taken for each unit of |log(interval / previous interval)|, up to _MOST_CHANGE.
_MOST_CHANGE = 0.12
_FADED = 3.0  # Taken from a doubtful beat for being far smaller, and for being far slower, than the rest.
_LOCKED = 4.0  # Taken from a beat that keeps step with the mother.
_END = 16.0  # The price of each end of a stretch. At the signal's own ends it is half.
_ENOUGH = 70.0  # Support in all, or 2.5 a second in a short recording.
_SAME_LAG_S = 0.012


def present(
    times_s: np.ndarray, logits: np.ndarray, heights: np.ndarray, components: Components
) -> np.ndarray:
    """(beats,) whether each lies in a stretch that looks like a fetus, beats steadily and ignores the mother.

    Args:
        times_s: (beats,) the decoded beats.
        logits: (beats,) the network's, at each.
        heights: (beats,) the matched filter's output at each.
    """
    if len(times_s) < 3:
        return np.zeros(len(times_s), bool)
    change = np.pad(np.abs(np.diff(np.log(np.diff(times_s)))), 1, mode="edge")
    waits_s = np.gradient(times_s)
    small, slow = heights < 0.3 * np.quantile(heights, 0.75), waits_s > 2.2 * np.median(waits_s)
    faded = (logits < 2) * (1.0 * small + slow)
    support = np.minimum(
        logits + _BASE - _UNSTEADY * np.minimum(change, _MOST_CHANGE) - _FADED * faded, _MOST
    )
    support = np.where(_locked(times_s, components.maternal_s), np.minimum(support, 0) - _LOCKED, support)
    # A long wait ends a stretch, unless the leads were dead meanwhile, which says nothing of the fetus.
    live_s = np.cumsum(components.live) / FS
    gaps = np.flatnonzero(
        np.diff(live_s[(times_s * FS).astype(int)], prepend=0, append=live_s[-1]) > LONGEST_S
    )
    kept = np.delete(_stretches(np.insert(support, gaps, -np.inf)), gaps + np.arange(len(gaps)))
    # Noise now and then passes for a few seconds of fetus, so those count only beside more.
    return kept & (support[kept].sum() > min(_ENOUGH, 2.5 * live_s[-1]))


def _locked(times_s: np.ndarray, maternal_s: np.ndarray) -> np.ndarray:
    """(beats,) whether each comes where in the mother's cycle far too many do, as her P waves would."""
    locked = np.zeros(len(times_s), bool)
    if len(maternal_s) < 2:
        return locked
    following = np.searchsorted(maternal_s, times_s).clip(1, len(maternal_s) - 1)
    for lag_s in (times_s - maternal_s[following - 1], times_s - maternal_s[following]):
        alike = (np.abs(lag_s[:, None] - lag_s) < _SAME_LAG_S).sum(axis=1)
        locked |= alike > 6 + 0.2 * min(len(maternal_s), 2 * len(times_s))
    return locked


def _stretches(support: np.ndarray) -> np.ndarray:
    """Viterbi over present and absent: the runs of beats with the most support net of their ends."""
    lead = np.empty(len(support))  # Of the best path that is present here, over the best that is absent.
    before = -_END / 2
    for index, gain in enumerate(support.tolist()):
        lead[index] = before = min(max(before, -_END), _END) + gain
    chosen = np.empty(len(support), bool)
    state = before > _END / 2
    for index in reversed(range(len(support))):
        chosen[index] = state = lead[index] > _END or (state and lead[index] >= -_END)
    return chosen
