"""Stretches of a signal, and those in which a lead has none: its samples are missing, or it is flat."""

import numpy as np

SHORTEST_S = 2.0  # Longer than the pause between any two beats, which a noiseless signal spends flat.


def runs(mask: np.ndarray) -> np.ndarray:
    """(runs, 2) the start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def within(times: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """(times,) whether each lies from the start to before the end of any of the (stretches, 2)."""
    begun, over = (np.searchsorted(np.sort(edges), times, "right") for edges in stretches.T)
    return begun > over


def dead(lead: np.ndarray, fs: float) -> np.ndarray:
    """(samples,) whether each sample lies in a long stretch that never changes, or a lead that never does."""
    known = np.isfinite(lead)
    values = lead[known]
    repeats = values[1:] == values[:-1]
    if repeats.all():
        return np.ones(len(lead), bool)
    changed = known.copy()
    changed[known] = np.append(True, ~repeats)
    still = runs(~changed)
    mask = np.zeros(len(lead), bool)
    for start, stop in still[still[:, 1] - still[:, 0] >= SHORTEST_S * fs]:
        flat = known[start:stop].any()  # Then the sample before it is the first at that level.
        mask[start - flat : stop] = True
    return mask
