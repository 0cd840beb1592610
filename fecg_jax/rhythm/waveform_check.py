"""Whether the leads bear out a premature beat or a pause, or it may be the detector's own error."""

import numpy as np
from scipy import ndimage

from fecg_jax.dsp import cuts, filters, levels
from fecg_jax.rhythm import ectopy
from fecg_jax.separation import whitening, wide_band
from fecg_jax.separation.whitening import FS

_BAND_HZ = (8.0, 100.0)  # Of a fetal QRS.
_HALF = round(0.04 * FS)
_MARK_S = 0.012  # By which a beat may be marked off its place.
_DUE_S = 0.03  # By which a beat may be off its due time.
_CLEAR_S = 0.12  # Of the beats on either side of a pause.
_SOONEST_S = 0.2  # After a beat can another come.
_LATE = 1.4  # Of the usual interval.
_FEWEST = 8
# A match or a loudness of 1 is a usual beat's.
_THERE = 0.4
_HIDDEN = 0.6  # At a due time.
_PLAIN = 0.8  # Anywhere.
_OTHER_SHAPE = 0.25  # Whitening turns a wide beat down.
_TOO_TALL = 1.5
_ARTEFACT = 2.0
_CONTRAST = 3.5  # Deviations of the match's noise.
_SILENT = 0.05  # Of the usual noise's power. Leads that are so quiet show nothing.


class Waveform:
    """One block's leads, seen through the shape of its beats. Times are the recording's."""

    def __init__(self, part: wide_band.Part, times_s: np.ndarray) -> None:
        self._offset_s, step = part.block.offset_s, round(wide_band.FS / FS)
        signals = filters.bandpass(part.residual, wide_band.FS, *_BAND_HZ)[::step]
        at = np.rint((times_s - self._offset_s) * FS).astype(int)
        at = at[(at >= 0) & (at < len(signals))]
        stir = ndimage.uniform_filter1d((np.gradient(part.cleaned[::step], axis=0) ** 2).sum(axis=1), _HALF)
        self._blind = ~part.live[::step].any(axis=1) | (stir < _SILENT * levels.usual(stir))
        self._usable = len(at) >= _FEWEST and not part.mother_left and signals.any()
        if self._usable:
            white = whitening.whiten((signals / signals.std()).astype(np.float32))
            template = np.median(cuts.cut(white, at, _HALF), axis=0)
            self._match = cuts.correlate(white, template) / ((template**2).sum() + 1e-30)
            self._noise = 1.48 * np.sqrt(levels.usual(self._match**2))
            # A beat of another shape does not match, but is as loud.
            power = ndimage.uniform_filter1d((white**2).sum(axis=1), _HALF)
            floor = levels.usual(power)
            self._loud = (power - floor) / max(np.median(power[at]) - floor, floor)

    def shows_premature(self, before_s: float, at_s: float, usual_s: float) -> bool:
        """Whether there are beats at both times, and no better one where the second was due."""
        if not self._usable:
            return False
        match, loud = (self._most(each, at_s, _MARK_S) for each in (self._match, self._loud))
        on_time = self._most(self._match, before_s + usual_s, _DUE_S) > max(_PLAIN, match)
        return self._beat(before_s) and (match > _THERE or loud > _OTHER_SHAPE) and not on_time

    def shows_pause(self, before_s: float, at_s: float, usual_s: float) -> bool:
        """Whether there are beats at both times, and between them live leads with nothing like a beat."""
        middle_s, reach_s = (before_s + at_s) / 2, (at_s - before_s) / 2 - _CLEAR_S
        if not self._usable or self._most(self._blind, middle_s, reach_s):
            return False
        due_s = np.linspace(before_s, at_s, max(round((at_s - before_s) / usual_s), 2) + 1)[1:-1]
        match, loud = (max(self._most(each, t, _DUE_S) for t in due_s) for each in (self._match, self._loud))
        # A premature beat of another shape, which the detector passed over.
        earliest_s, latest_s = _early(before_s, usual_s)
        odd = self._most(self._loud, (earliest_s + latest_s) / 2, (latest_s - earliest_s) / 2) > _PLAIN
        hidden = (
            match > _HIDDEN or loud > _ARTEFACT or odd or self._most(self._match, middle_s, reach_s) > _PLAIN
        )
        return not hidden and self._beat(before_s) and self._beat(at_s)

    def passed_over(self, before_s: float, at_s: float, usual_s: float) -> float | None:
        """The time of a plain early beat that has no mark, if the next mark is late or has no beat under it.

        A detector that expects a steady rhythm skips a faint premature beat, or marks it where it was due.
        """
        if not self._usable or (at_s - before_s < _LATE * usual_s and self._beat(at_s)):
            return None
        earliest_s, latest_s = _early(before_s, usual_s)
        first, last = (
            round((each - self._offset_s) * FS) for each in (earliest_s, min(latest_s, at_s - _DUE_S))
        )
        match = self._match[max(first, 0) : max(last, 0)]
        if not len(match) or not _HIDDEN < match.max() < _TOO_TALL or not self._beat(before_s):
            return None
        found_s = self._offset_s + (first + int(match.argmax())) / FS
        clear = match.max() > _CONTRAST * self._noise and self._most(self._loud, found_s, _MARK_S) < _ARTEFACT
        return found_s if clear else None

    def _beat(self, at_s: float) -> bool:
        return self._most(self._match, at_s, _MARK_S) > _THERE

    def _most(self, values: np.ndarray, at_s: float, reach_s: float) -> float:
        first, last = (max(round((at_s + each - self._offset_s) * FS), 0) for each in (-reach_s, reach_s))
        return float(values[first : last + 1].max(initial=0))


def _early(before_s: float, usual_s: float) -> tuple[float, float]:
    """From when to when a premature beat could follow one."""
    return before_s + max(_SOONEST_S, usual_s / 2), before_s + ectopy.EARLY * usual_s
