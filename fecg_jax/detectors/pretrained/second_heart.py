"""The last check: that the heart found is a second one, beside a mother who was really found."""

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, locking
from fecg_jax.detectors.pretrained.tracking import Found
from fecg_jax.dsp import gaps
from fecg_jax.separation import two_hearts
from fecg_jax.separation.maternal import FS, Known, Separation
from fecg_jax.separation.two_hearts import Heart

_LONGEST_WAIT_S = 3.0  # Of live signal, for a beat of hers. In a longer one she was not found.
_AROUND_S = 0.1
# On development records the QRS of nine mothers in ten centres under 21 Hz, and no fetus's under 18.
_ADULT_HZ, _SURELY_ADULT_HZ = 21.5, 17.5
# Between the two, a heart is a fetus's beside a clear mother who is far larger, or far slower.
_LARGER, _FASTER, _FETAL_BPM = 5.0, 1.3, 110.0
_MARGIN = 3.0  # By which she must outrank it. With less, the two may have been mixed up.
# In a short signal, what is left of her waves has lent up to 40 as a heart at about twice her rate.
_FAINT_SUPPORT, _FAINT_IN_STEP = 45.0, 0.35


def check(
    found: Found, separation: Separation, known: Known | None = None
) -> tuple[Found, np.ndarray, np.ndarray]:
    """The beats that pass, then (stretches, 2) seconds with no mother, and with a heart that may be hers."""
    no_mother_s = without_mother(separation)
    found = found.only(~gaps.within(found.times_s, no_mother_s))
    mother = two_hearts.describe(separation.cleaned, separation.maternal_s)
    # A stream weighs a doubtful heart over its next looks, and may have seen this one drift from her.
    doubted = not known and may_be_her_waves(found, separation.maternal_s)
    drifts = known and known.drifts and found.follows(known.fetal_s)
    like_mother = []
    for run_s in np.split(found.times_s, np.flatnonzero(np.diff(found.times_s) > beat_chain.LONGEST_S) + 1):
        # A mean beat that does not stand out of the leads is no adult's.
        heart = two_hearts.describe(separation.residual, run_s)
        hers = heart and _may_be_hers(heart, mother, run_s, separation)
        if hers or doubted or (not drifts and locking.in_step(run_s, separation.maternal_s)):
            like_mother.append((run_s[0] - _AROUND_S, run_s[-1] + _AROUND_S))
    like_mother_s = np.reshape(like_mother, (-1, 2))
    return found.only(~gaps.within(found.times_s, like_mother_s)), no_mother_s, like_mother_s


def may_be_her_waves(found: Found, maternal_s: np.ndarray) -> bool:
    """Whether a heart lends too little, and too often keeps step with her, to be believed on that alone."""
    # The share is of whichever heart has more beats, for a few of a slow one's fall together by chance.
    share = _FAINT_IN_STEP * max(len(maternal_s) / max(len(found.times_s), 1), 1)
    return found.support.sum() < _FAINT_SUPPORT and locking.in_step(found.times_s, maternal_s, share)


def _may_be_hers(heart: Heart, mother: Heart | None, run_s: np.ndarray, separation: Separation) -> bool:
    """Whether the two may have been mixed up, or what was taken for the mother may be artefacts."""
    if mother and not mother.outranks(heart, _MARGIN):
        return True
    bpm, her_bpm = (60 / np.median(np.diff(times_s)) for times_s in (run_s, separation.maternal_s))
    smaller = mother is None or mother.power > _LARGER * heart.power  # With chest leads, she need not show.
    if not (separation.clear and (smaller or bpm > max(_FETAL_BPM, _FASTER * her_bpm))):
        return heart.qrs_hz < _ADULT_HZ
    # A device's low-pass filter widens both hearts, so it must be wider than hers too.
    return heart.qrs_hz < min(_SURELY_ADULT_HZ, mother.qrs_hz if mother else 0)


def without_mother(separation: Separation) -> np.ndarray:
    """(stretches, 2) seconds in which she was not found, so that any heart might be hers."""
    live_s = np.append(0, np.cumsum(separation.live.any(axis=1))) / FS
    edges_s = np.concatenate([[0], separation.maternal_s, [len(separation.live) / FS]])
    waits_s = np.diff(live_s[np.rint(edges_s * FS).astype(int)])
    return np.column_stack([edges_s[:-1], edges_s[1:]])[(waits_s > _LONGEST_WAIT_S) | (len(edges_s) < 5)]
