"""P and T, fitted together to what lies between two QRS complexes in all leads.

Each is a bell with a height of its own in each lead, on a level baseline. A wave begins and ends where the
tangent to its flank meets that baseline. The bounds on places and widths only limit the search: a fit that
ends up on one gives no number.
"""

import dataclasses

import numpy as np
from scipy import ndimage

from fecg_jax.morphology import evidence
from fecg_jax.morphology.evidence import Unclear
from fecg_jax.separation.wide_band import FS

_STEP = 2  # Samples. These waves are slow.
_P_PEAK_S = (0.015, 0.22)  # Before the QRS onset.
_P_WIDTHS_S = np.geomspace(0.005, 0.026, 7)
_T_PEAK_S = (0.025, 0.42)  # After the QRS end.
_T_WIDTHS_S = np.geomspace(0.011, 0.075, 7)
_P_DIPS = np.array([0, 0.4, 0.8])
_MOST_SKEW = (3.5, 2.0)  # Of T's rise to its fall, and of its fall to its rise.
_OVERLAP_S = 0.01  # Of T's end with the next P.
_CLEAR_S = 0.01  # Between a mark and the window's edge.
_LONGEST_PR_S = 0.21
_ROOM_FOR_P_S = 0.095  # Between T's end and the next QRS.
_SHORTEST_WINDOW_S = 0.21  # Above about 200 bpm, P lies on T.
_STANDS_OUT = (5.0, 7.0)  # Standard errors, for P and T. Noise is most like T.
_LEAST_HEIGHTS = (0.025, 0.03)  # Of P and T, beside the QRS. Filters leave ripples below this.
_MOST_MISFIT = 0.3  # Of the wave's height.
_MOST_DOUBT_S = (0.012, 0.02)  # Of P's onset and T's end.
_DRAWS = 40


@dataclasses.dataclass(frozen=True)
class Wave:
    """P's onset or T's end in seconds from the beat's mark, and the wave's height over the QRS's."""

    mark_s: float
    height: float


@dataclasses.dataclass(frozen=True)
class _Bells:
    """Candidates, each field (bells,).

    Attributes:
        peak: In seconds.
        rise: The deviation of the flank before the peak, in seconds.
        fall: That of the flank after it.
        dip: How far below its start it ends, in heights. The atria's recovery lowers the line after P.
    """

    peak: np.ndarray
    rise: np.ndarray
    fall: np.ndarray
    dip: np.ndarray

    @classmethod
    def of_p(cls, peaks_s: np.ndarray, widths_s: np.ndarray, dips: np.ndarray) -> "_Bells":
        peak, width, dip = (axis.ravel() for axis in np.meshgrid(peaks_s, widths_s, dips))
        return cls(peak, width, width, dip)

    @classmethod
    def of_t(cls, peaks_s: np.ndarray, rises_s: np.ndarray, falls_s: np.ndarray) -> "_Bells":
        peak, rise, fall = (axis.ravel() for axis in np.meshgrid(peaks_s, rises_s, falls_s))
        return cls(peak, rise, fall, 0 * peak)[(rise < _MOST_SKEW[0] * fall) & (fall < _MOST_SKEW[1] * rise)]

    def __getitem__(self, index: np.ndarray | list[int]) -> "_Bells":
        return _Bells(self.peak[index], self.rise[index], self.fall[index], self.dip[index])

    def __add__(self, more: "_Bells") -> "_Bells":
        return _Bells(*np.hstack([dataclasses.astuple(self), dataclasses.astuple(more)]))

    @property
    def onset(self) -> np.ndarray:
        return self.peak - 2 * self.rise

    @property
    def end(self) -> np.ndarray:
        return self.peak + 2 * self.fall

    def at(self, time_s: np.ndarray) -> np.ndarray:
        """(bells, taps)"""
        lag = time_s - self.peak[:, None]
        spread = lag / np.where(lag < 0, self.rise[:, None], self.fall[:, None])
        bell = np.exp(-np.minimum(spread**2 / 2, 30).astype(np.float32))
        return bell - (1 - bell) * (lag > 0) * self.dip[:, None].astype(np.float32)


@dataclasses.dataclass(frozen=True)
class _Window:
    """What lies between one QRS complex and the next.

    Attributes:
        time_s: (taps,).
        mean: (taps, leads).
        white: (1 + groups, taps, mixes) the mean and then its errors, where the noise is even.
        p: Every P that could lie in it.
        t: Every T.
    """

    time_s: np.ndarray
    mean: np.ndarray
    white: np.ndarray
    p: _Bells
    t: _Bells

    @property
    def level(self) -> np.ndarray:
        return np.ones((1, len(self.time_s)))


def find(
    name: str,
    time_s: np.ndarray,
    mean: np.ndarray,
    errors: np.ndarray,
    qrs_s: tuple[float, float],
    rr_s: float,
    p_onset_s: float | None = None,
) -> Wave:
    """The "P" wave before the QRS complex that spans `qrs_s`, or the "T" wave after it.

    The other wave belongs to a neighbouring beat and is blurred, so it is only fitted to be out of the way.
    This beat's `p_onset_s`, if known, says where the next P lies, lest the trough before it be taken for it.

    Raises:
        Unclear: If the wave cannot be measured.
    """
    is_t, qrs = name == "T", mean[(time_s >= qrs_s[0]) & (time_s <= qrs_s[1])]
    window = _window(is_t, time_s, np.concatenate([mean[None], errors]), qrs, qrs_s, rr_s)
    due = np.abs(window.p.onset - rr_s - (p_onset_s or np.inf)) < 2 * _CLEAR_S
    next_qrs_s = qrs_s[0] + rr_s * is_t
    # A lone wave that could be either is taken for P, on a second try.
    for candidates in (window.t, window.t[~_like_p(window.t, next_qrs_s)]):
        p, t = _best_pair(window.p[due] if due.any() else window.p, candidates, window)
        for reach in (1.0, 1.0, 0.4):
            near_p, near_t = _around(p, t, reach)
            p, t = _best_pair(near_p, near_t, window)
        basis = np.concatenate([p.at(window.time_s), t.at(window.time_s), window.level])
        solve = np.linalg.pinv(basis.T)
        heights, sizes = solve @ window.white, np.linalg.norm(solve @ window.mean, axis=1) / _size(qrs)
        standing = np.array([evidence.standing(heights[0, i], heights[1:, i]) for i in (0, 1)])
        seen = ((standing >= _STANDS_OUT) & (sizes[:2] >= _LEAST_HEIGHTS)).tolist()
        if is_t or seen[0] or not _like_p(t, next_qrs_s)[0]:
            break
    if not seen[is_t]:
        raise Unclear(f"no {name} wave stands out of the noise")
    if seen[1] and _like_p(t, next_qrs_s)[0]:
        raise Unclear("the T wave cannot be told from the next P wave")
    on_t = p.onset < t.end + 2 * _CLEAR_S and sizes[0] < _MOST_MISFIT * sizes[1]
    if not is_t and (on_t or qrs_s[0] - p.onset > _LONGEST_PR_S):
        raise Unclear("the P wave cannot be told from the end of the T wave before it")

    fit, widths_s, edge = (t, _T_WIDTHS_S, "end") if is_t else (p, _P_WIDTHS_S, "onset")
    mark_s, flank_s = float(getattr(fit, edge)[0]), fit.fall[0]
    inside = window.time_s[0] + _CLEAR_S < mark_s and fit.end < window.time_s[-1] - _CLEAR_S
    if not inside or not widths_s[0] * 0.85 < flank_s < widths_s[-1]:
        raise Unclear(f"the {name} wave has no clear {edge}")
    own = heights[0, int(is_t)]
    left = (window.white - basis.T @ heights) @ own / (own @ own)
    if _misfit(left[:, np.abs(window.time_s - mark_s) < 4 * flank_s]) > _MOST_MISFIT:
        raise Unclear(f"what lies where the {name} wave belongs is not one wave")
    rivals = window.t + near_t if is_t else window.p + near_p
    rivals = rivals[rivals.end < p.onset + _OVERLAP_S if is_t else rivals.onset > t.end - _OVERLAP_S]
    marks_s = getattr(_winners(rivals, window, np.delete(basis, int(is_t), axis=0)), edge)
    if (doubt_s := np.quantile(np.abs(marks_s - mark_s), 0.8)) > _MOST_DOUBT_S[is_t]:
        raise Unclear(f"noise leaves the {name} wave's {edge} uncertain by {1000 * doubt_s:.0f} ms")
    return Wave(mark_s, float(sizes[int(is_t)]))


def _window(
    is_t: bool,
    time_s: np.ndarray,
    values: np.ndarray,
    qrs: np.ndarray,
    qrs_s: tuple[float, float],
    rr_s: float,
) -> _Window:
    """After the beat for its T, and before it for its P. `values` are the mean and then its errors."""
    end_s, onset_s = (qrs_s[1], qrs_s[0] + rr_s) if is_t else (qrs_s[1] - rr_s, qrs_s[0])
    # The neighbour's QRS was bridged, so the window keeps clear of that.
    first_s, last_s = (end_s, min(onset_s, rr_s - 0.05)) if is_t else (max(end_s, 0.05 - rr_s), onset_s)
    inside = np.flatnonzero((time_s > first_s + 0.003) & (time_s < last_s - 0.003))
    p = _Bells.of_p(onset_s - np.arange(*_P_PEAK_S, 0.007), _P_WIDTHS_S, _P_DIPS)
    t = _Bells.of_t(end_s + np.arange(*_T_PEAK_S, 0.012), _T_WIDTHS_S, _T_WIDTHS_S)
    p, t = p[p.onset > first_s + 0.04], t[t.end < last_s + _CLEAR_S]
    if last_s - first_s < _SHORTEST_WINDOW_S:
        raise Unclear("the beats are too close together to show P and T apart")
    values = ndimage.gaussian_filter1d(values[:, inside], _STEP / 2, axis=1)[:, ::_STEP]
    mix = evidence.whitener(ndimage.gaussian_filter1d(values[1:], 0.01 * FS / _STEP, axis=1), qrs)
    return _Window(time_s[inside][::_STEP], values[0], (values @ mix).astype(np.float32), p, t)


def _around(p: _Bells, t: _Bells, reach: float) -> tuple[_Bells, _Bells]:
    """Finer grids around one P and one T. A `reach` of 1 is about a step of the first grids."""
    scales, shifts_s = np.geomspace(0.8, 1.25, 5) ** reach, np.linspace(-0.008, 0.008, 7) * reach
    near_p = _Bells.of_p(
        p.peak + shifts_s / 2, p.rise * scales, (p.dip + np.array([-0.2, 0, 0.2]) * reach).clip(0, 1)
    )
    return near_p, _Bells.of_t(t.peak + shifts_s, t.rise * scales, t.fall * scales)


def _like_p(t: _Bells, next_qrs_s: float) -> np.ndarray:
    """(bells,) whether a T has P's place and width. The trough after it may then pass for P."""
    narrow = (next_qrs_s - t.peak < _P_PEAK_S[1]) & (t.rise + t.fall < 2 * _P_WIDTHS_S[-1])
    return narrow | (next_qrs_s - t.end < _ROOM_FOR_P_S)


def _misfit(left: np.ndarray) -> float:
    """The size of what a fit leaves, beyond its noise, from (1 + groups, taps) of the mean and its errors."""
    left = ndimage.gaussian_filter1d(left, 0.006 * FS / _STEP, axis=1)
    return float(np.sqrt(max(np.mean(left[0] ** 2) - np.mean((left[1:] ** 2).sum(axis=0)), 0)))


def _best_pair(p: _Bells, t: _Bells, window: _Window) -> tuple[_Bells, _Bells]:
    """The P and the T before it that together explain most."""
    p_shapes, t_shapes = (_apart_from(bells.at(window.time_s), window.level) for bells in (p, t))
    a, b, overlap = p_shapes @ window.white[0], t_shapes @ window.white[0], p_shapes @ t_shapes.T
    gain = ((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * overlap * (a @ b.T)) / (
        1.0001 - overlap**2
    )
    gain[p.onset[:, None] < t.end - _OVERLAP_S] = -1
    i, k = np.unravel_index(gain.argmax(), gain.shape)
    return p[[int(i)]], t[[int(k)]]


def _winners(rivals: _Bells, window: _Window, fixed: np.ndarray) -> _Bells:
    """The best of `rivals` beside (rows, taps) `fixed`, for each of many other draws of the mean's noise."""
    if not len(rivals.peak):
        raise Unclear("the P and T waves run into each other")
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (_DRAWS, len(window.white) - 1))
    draws = window.white[0] + np.tensordot(signs, window.white[1:], 1)
    fits = _apart_from(rivals.at(window.time_s), fixed) @ draws
    return rivals[np.einsum("dbm,dbm->db", fits, fits).argmax(axis=1)]


def _size(qrs: np.ndarray) -> float:
    """Peak to peak of (taps, leads): the greatest distance between two of its moments."""
    return float(np.linalg.norm(qrs[:, None] - qrs, axis=2).max())


def _apart_from(shapes: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """(shapes, taps) less what (rows, taps) can fit of them, and of length 1."""
    axes = np.linalg.qr(basis.T)[0].astype(np.float32)
    shapes = shapes - shapes @ axes @ axes.T
    return shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)
