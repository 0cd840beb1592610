"""Looks again where no heart was found, so that more leads or more time never hide one.

Blind unmixing can spread a faint fetus over its components, and a lead that goes bad can spoil it for the
whole block. So a lost stretch is searched on its own: with all leads, with a few groups of them,
and in halves.
"""

import dataclasses
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, locking, second_heart
from fecg_jax.detectors.pretrained.tracking import NONE, Found
from fecg_jax.separation.maternal import FS, Separation

_WORTH_S = 5.0  # The shortest stretch to search again.
_CONTEXT_S = 5.0  # On each side of it.
_HALVED_S = 30.0  # A longer one is searched in halves too.
_GROUPS = 4
# Each search is another chance for noise, so the stretch itself must lend more than a first search needs.
_SUPPORT_PER_SECOND, _SUPPORT = 3.0, (25.0, 140.0)
_TOLERANCE_S = 0.05

Search = Callable[[Separation], Found]
Retry = Callable[[Found, Separation, Search], Found]


class View(NamedTuple):
    """What one more search sees: the arguments of `Separation.part`."""

    rows: slice
    leads: slice = slice(None)
    paired: bool = False


def fill(found: Found, separation: Separation, search: Search) -> Found:
    """Adds to each long wait for a beat the best that `search` finds there."""
    parts = [found]
    for wait_s in _waits(found, separation, _WORTH_S):
        tries = [
            _try(found, separation, search, wait_s, view) for view in _views(*wait_s, *separation.live.shape)
        ]
        parts.append(max(tries, key=lambda other: other.support.sum(), default=NONE))
    return Found.joined(parts)


class OneAtATime:
    """A `fill` for a stream, which has time for one more search, and only of the wait that is going on.

    It stays with a view while that works, and otherwise takes the next.
    """

    def __init__(self) -> None:
        self._turn = 0

    def __call__(self, found: Found, separation: Separation, search: Search) -> Found:
        (samples, leads), hers_s = separation.live.shape, separation.maternal_s
        paired = View(slice(0, samples), paired=True)
        if locking.halved(found.times_s, hers_s):
            other = _try(NONE, separation, search, np.array([0, samples / FS]), paired)
            return other if len(other.times_s) else found
        waits_s = _waits(found, separation, beat_chain.LONGEST_S)
        if not len(waits_s) or waits_s[-1, 1] < samples / FS - _TOLERANCE_S:
            return found
        views = [paired, *_views(waits_s[-1, 0], waits_s[-1, 1], samples, leads)]
        if len(waits_s) == 1 and not len(found.times_s):
            views.append(View(slice(samples // 2, samples)))
        view = views[self._turn % len(views)]
        other = _try(found, separation, search, waits_s[-1], view)
        self._turn += not len(other.times_s)
        return Found.joined([found, other])


def _waits(found: Found, separation: Separation, longer_than_s: float) -> np.ndarray:
    """(waits, 2) the seconds in which a beat could be added."""
    clear_s = beat_chain.SHORTEST_S
    edges_s = np.concatenate([[-clear_s], found.times_s, [len(separation.live) / FS + clear_s]])
    return np.column_stack([edges_s[:-1] + clear_s, edges_s[1:] - clear_s])[np.diff(edges_s) > longer_than_s]


def _try(found: Found, separation: Separation, search: Search, wait_s: np.ndarray, view: View) -> Found:
    """The beats that one view has in a wait, if they lend enough and it agrees with those around them."""
    part = separation.part(*view)
    if part.live.any(axis=1).sum() / FS - np.diff(second_heart.without_mother(part)).sum() < _WORTH_S / 2:
        return NONE
    other = search(part)
    other = dataclasses.replace(other, times_s=other.times_s + view.rows.start / FS)
    if view.paired and not locking.twice_as_fast(other.times_s, separation.maternal_s):
        return NONE
    inside = (other.times_s >= wait_s[0]) & (other.times_s <= wait_s[1])
    enough = other.support[inside].sum() >= np.clip(_SUPPORT_PER_SECOND * np.ptp(wait_s), *_SUPPORT)
    return other.only(inside) if enough and found.includes(other.times_s[~inside]) else NONE


def _views(start_s: float, end_s: float, samples: int, leads: int) -> Iterator[View]:
    """The rows and leads of each search of a stretch."""
    first, past = round(max(start_s - _CONTEXT_S, 0) * FS), min(round((end_s + _CONTEXT_S) * FS), samples)
    if past - first < samples:
        yield View(slice(first, past))
    if leads > 1:
        yield from (
            View(slice(first, past), slice(lead, None, _GROUPS)) for lead in range(min(_GROUPS, leads))
        )
    if leads > 1 and end_s - start_s > _HALVED_S:
        middle = (first + past) // 2
        yield from (View(slice(*rows)) for rows in ((first, middle), (middle, past)))
