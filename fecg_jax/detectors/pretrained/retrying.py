"""Looks again where no heart was found, so that more leads or more time never hide one.

Blind unmixing can spread a faint fetus over its components, and a lead that goes bad can spoil it for the
whole block. So a lost stretch is searched on its own: with all leads, with a few groups of them,
and in halves.
"""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from fecg_jax.detectors.pretrained import beat_chain, second_heart
from fecg_jax.detectors.pretrained.tracking import Found
from fecg_jax.scoring import matching
from fecg_jax.separation.maternal import FS, Separation

_WORTH_S = 5.0  # The shortest stretch to search again.
_CONTEXT_S = 5.0  # On each side of it.
_HALVED_S = 30.0  # A longer one is searched in halves too.
_GROUPS = 4
# Each search is another chance for noise, so the stretch itself must lend more than a first search needs.
_SUPPORT_PER_SECOND, _SUPPORT = 3.0, (25.0, 140.0)
_AGREEING_PERCENT = 70.0  # With the beats already found in the context.
_TOLERANCE_S = 0.05


def fill(found: Found, separation: Separation, search: Callable[[Separation], Found]) -> Found:
    """Adds to each long wait for a beat the best that `search` finds there."""
    clear_s = beat_chain.SHORTEST_S
    edges_s = np.concatenate([[-clear_s], found.times_s, [len(separation.live) / FS + clear_s]])
    parts = [found]
    for wait in np.flatnonzero(np.diff(edges_s) > _WORTH_S):
        start_s, end_s = edges_s[wait] + clear_s, edges_s[wait + 1] - clear_s
        tries = []
        for rows, leads in _views(start_s, end_s, *separation.live.shape):
            part = separation.part(rows, leads)
            live_s = part.live.any(axis=1).sum() / FS
            if live_s - np.diff(second_heart.without_mother(part)).sum() < _WORTH_S / 2:
                continue
            other = search(part)
            other = dataclasses.replace(other, times_s=other.times_s + rows.start / FS)
            inside = (other.times_s >= start_s) & (other.times_s <= end_s)
            needed = np.clip(_SUPPORT_PER_SECOND * (end_s - start_s), *_SUPPORT)
            if other.support[inside].sum() >= needed and _agrees(other.times_s[~inside], found.times_s):
                tries.append(other.only(inside))
        if tries:
            parts.append(max(tries, key=lambda other: other.support.sum()))
    return Found.joined(parts)


def _views(start_s: float, end_s: float, samples: int, leads: int) -> Iterator[tuple[slice, slice]]:
    """The rows and leads of each search of a stretch."""
    first, past = round(max(start_s - _CONTEXT_S, 0) * FS), min(round((end_s + _CONTEXT_S) * FS), samples)
    if past - first < samples:
        yield slice(first, past), slice(None)
    if leads > 1:
        yield from ((slice(first, past), slice(lead, None, _GROUPS)) for lead in range(min(_GROUPS, leads)))
    if leads > 1 and end_s - start_s > _HALVED_S:
        middle = (first + past) // 2
        yield from ((slice(*rows), slice(None)) for rows in ((first, middle), (middle, past)))


def _agrees(context_s: np.ndarray, known_s: np.ndarray) -> bool:
    return not len(context_s) or matching.count(known_s, context_s, _TOLERANCE_S).ppv >= _AGREEING_PERCENT
