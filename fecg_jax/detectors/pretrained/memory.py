"""What a stream carries from one look to the next: both hearts' last beats, and the fetus's shape."""

import numpy as np

from fecg_jax.detectors.pretrained import locking
from fecg_jax.dsp import cuts
from fecg_jax.separation.maternal import FS, Known

_HALF = round(0.06 * FS)
_TAPER = np.hanning(2 * _HALF + 3)[1:-1, None] ** 0.25
_KEPT_BEATS = 100  # More than a window holds.
_DRIFT_BEATS = 36  # As a window holds at a usual rate. Fewer may keep step with her by chance.
_SHAPE_BEATS = 40  # Over which the shape is averaged.


class Memory:
    """Times count from the stream's start."""

    def __init__(self, leads: int) -> None:
        self.fetal_s = self.maternal_s = np.empty(0)
        self._beat, self._averaged = np.zeros((2 * _HALF + 1, leads), np.float32), 0

    def add(self, fetal_s: np.ndarray, maternal_s: np.ndarray) -> None:
        self.fetal_s = np.append(self.fetal_s, fetal_s)[-_KEPT_BEATS:]
        self.maternal_s = np.append(self.maternal_s, maternal_s)[-_KEPT_BEATS:]

    def learn(self, residual: np.ndarray, times_s: np.ndarray) -> None:
        """Takes in the shapes of new beats, timed from the first of (samples, leads) without the mother."""
        for beat in cuts.cut(residual, np.rint(times_s * FS).astype(int), _HALF):
            self._averaged = min(self._averaged + 1, _SHAPE_BEATS)
            self._beat = self._beat + (beat * _TAPER - self._beat).astype(np.float32) / self._averaged

    def since(self, start_s: float) -> Known:
        fetal_s, maternal_s = (each[each > start_s] - start_s for each in (self.fetal_s, self.maternal_s))
        recent_s = self.fetal_s[self.fetal_s > self.maternal_s.min(initial=np.inf)][-_DRIFT_BEATS:]
        drifts = len(recent_s) > len(fetal_s) > 0 and not locking.in_step(recent_s, self.maternal_s)
        return Known(fetal_s, self._beat, maternal_s, locking.twice_as_fast(fetal_s, maternal_s), drifts)
