"""The page's still pictures, as SVG: the average beat and the Poincaré plot."""

from html import escape

import numpy as np

from fecg_jax import rhythm
from fecg_jax.morphology import AverageBeat
from fecg_jax.recording import Beats

_MARKS = {"p_onset": "P", "qrs_onset": "Q", "qrs_end": "J", "t_end": "T end"}
_WIDTH, _HALF_HEIGHT = 300, 70
_SIDE = 240


def average_beat(average: AverageBeat, most_leads: int) -> str:
    """A figure for each lead, on one scale, with a band of two standard errors and the marks."""
    signals, error = average.signals[:, :most_leads], 2 * average.error[:, :most_leads]
    scale = -0.95 * _HALF_HEIGHT / (np.nan_to_num(np.abs(signals) + error).max() or 1.0)

    def x(time_s: np.ndarray | float) -> np.ndarray:
        return (time_s - average.times[0]) / np.ptp(average.times) * np.float64(_WIDTH)

    def points(times_s: np.ndarray, values: np.ndarray) -> str:
        return " ".join(f"{a:.1f},{b:.2f}" for a, b in zip(x(times_s), scale * values, strict=True))

    frame = "".join(
        f'<path d="M{x(ms / 1000):.1f} {_HALF_HEIGHT}v4"/>'
        f'<text x="{x(ms / 1000):.1f}" y="{_HALF_HEIGHT + 15}">{ms}</text>'
        for ms in range(-1000, 1000, 100)
        if 12 < x(ms / 1000) < _WIDTH - 12
    )
    frame += "".join(
        f'<path class="mark" d="M{x(at_s):.1f} -{_HALF_HEIGHT}V{_HALF_HEIGHT}"/>'
        f'<text x="{x(at_s):.1f}" y="-{_HALF_HEIGHT + 4}">{_MARKS[mark]}</text>'
        for mark, at_s in average.marks.items()
    )
    figures, there_and_back = [], np.r_[average.times, average.times[::-1]]
    for name, lead, band in zip(average.leads, signals.T, error.T, strict=False):
        if np.isfinite(lead).all():
            figures.append(
                f'<figure><svg viewBox="0 -{_HALF_HEIGHT + 16} {_WIDTH} {2 * _HALF_HEIGHT + 36}" role="img" '
                f'aria-label="Average beat in {escape(name)}">'
                f'<path d="M0 0H{_WIDTH}M0 {_HALF_HEIGHT}H{_WIDTH}"/>{frame}'
                f'<svg y="-{_HALF_HEIGHT}" width="{_WIDTH}" height="{2 * _HALF_HEIGHT}" '
                f'viewBox="0 -{_HALF_HEIGHT} {_WIDTH} {2 * _HALF_HEIGHT}"><g>'
                f'<polygon points="{points(there_and_back, np.r_[lead + band, (lead - band)[::-1]])}"/>'
                f'<polyline points="{points(average.times, lead)}"/></g></svg></svg>'
                f"<figcaption><b>{escape(name)}</b> {np.ptp(lead):.3g} µV peak to peak</figcaption></figure>"
            )
    return "".join(figures)


def poincare(beats: Beats) -> str:
    """Each interval against the one before it. "" if there is no such pair."""
    rr_ms = 1000 * rhythm.intervals(beats)
    pairs = np.column_stack([rr_ms[:-1], rr_ms[1:]])
    if not len(pairs := pairs[np.isfinite(pairs).all(axis=1)]):
        return ""
    step = 50 if np.ptp(pairs) < 200 else 100 if np.ptp(pairs) < 600 else 250
    low, high = int(pairs.min() // step * step), int((pairs.max() // step + 1) * step)
    # One dot for each place on the page, however long the recording.
    dots = np.unique(np.rint((pairs - low) / (high - low) * _SIDE).astype(int), axis=0)
    grid = ""
    for ms in range(low, high + 1, step):
        at = round((ms - low) / (high - low) * _SIDE)
        grid += f'<path d="M{at} 0V-{_SIDE}M0 -{at}H{_SIDE}"/>'
        grid += f'<text x="{at}" y="14">{ms}</text><text x="-16" y="{4 - at}">{ms}</text>'
    return (
        f'<svg viewBox="-48 -{_SIDE + 8} {_SIDE + 64} {_SIDE + 42}" role="img" '
        f'aria-label="Poincaré plot">{grid}'
        f'<path d="M0 0L{_SIDE} -{_SIDE}"/><text x="{_SIDE // 2}" y="29">Interval (ms)</text>'
        f'<text transform="rotate(-90)" x="{_SIDE // 2}" y="-37">Next interval (ms)</text>'
        f'<path class="dots" d="{"".join(f"M{a} {-b}h0" for a, b in dots)}"/></svg>'
    )
