"""Decides when a stream takes up a heart. It looks 44 times a minute, and each look is a chance for noise."""

import numpy as np

from fecg_jax.detectors.pretrained import locking
from fecg_jax.detectors.pretrained.tracking import NONE, Found

# A heart in noise has lent up to 46 at one look, and is seldom seen again at the next.
_STARTING_SUPPORT = 70.0
_FEWEST_BEATS = 4  # Of an earlier heart, to know it again.
_IN_STEP = 0.35  # The share of a heart's beats at one lag from hers. At twice her rate it is up to a half.


class Vetting:
    """Adds up what one heart lends over looks that follow one another."""

    def __init__(self) -> None:
        self._seen_s, self._lent, self._is_first = np.empty(0), 0.0, True

    def passed(self, found: Found, known_s: np.ndarray, maternal_s: np.ndarray, offset_s: float) -> Found:
        """A look's beats if their heart is being followed or has lent enough, and else none.

        Args:
            known_s: (beats,) that are settled already, timed like `found`.
            maternal_s: (beats,) the mother's at this look, timed so too.
            offset_s: The stream's time at which those times begin.
        """
        seen_s = self._seen_s[self._seen_s > offset_s] - offset_s
        # What is left of her own waves stays too, and passes for a faint heart at twice her rate.
        adds_up = _is_again(found, seen_s) and not locking.in_step(found.times_s, maternal_s, _IN_STEP)
        self._lent = found.support.sum() + (self._lent if adds_up else 0)
        # The first look is one chance only, as a short recording is.
        enough = self._is_first or self._lent >= _STARTING_SUPPORT or _is_again(found, known_s)
        self._seen_s, self._is_first = found.times_s + offset_s, False
        return found if enough else NONE


def _is_again(found: Found, earlier_s: np.ndarray) -> bool:
    return len(earlier_s) >= _FEWEST_BEATS and found.includes(earlier_s)
