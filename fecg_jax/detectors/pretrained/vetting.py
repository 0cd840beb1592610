"""Decides when a stream takes up a heart. It looks 44 times a minute, and each look is a chance for noise."""

import numpy as np

from fecg_jax.detectors.pretrained import second_heart
from fecg_jax.detectors.pretrained.tracking import NONE, Found

# A heart in noise has lent up to 46 at one look, and is seldom seen again at the next.
_STARTING_SUPPORT = 70.0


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
        doubted = second_heart.may_be_her_waves(found, maternal_s)  # Those would stay too.
        self._lent = found.support.sum() + (self._lent if found.follows(seen_s) and not doubted else 0)
        # The first look is one chance only, as a short recording is.
        enough = (self._is_first and not doubted) or self._lent >= _STARTING_SUPPORT or found.follows(known_s)
        self._seen_s, self._is_first = found.times_s + offset_s, False
        return found if enough else NONE
