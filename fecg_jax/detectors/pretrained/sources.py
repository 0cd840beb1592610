"""Searches one block: tracks a source, labels it, subtracts it and repeats, until the fetuses are found."""

from collections.abc import Callable, Sequence

import numpy as np

from fecg_jax.detectors.pretrained import faint, features, labelling, linking, tracking, twins
from fecg_jax.detectors.pretrained.features import Source
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.separation import components
from fecg_jax.separation.maternal import Separation

_MAX_SOURCES = 4
_SHORTEST_S = 5.0  # The shortest stretch that is searched again, and the context added on each side of it.
_SHORTEST_HALF_S = 14.0  # Each half of that stretch is also tried alone if it is longer than this.
_MIN_TWIN_PROBABILITY = 0.005  # To save time, a twin is sought only above this `Source.probability_between`.
_ROUNDS = 2  # How often each twin is tracked again with the other subtracted.
_NONE = np.empty(0)

Labeller = Callable[[Source], Label]


class Leads:
    """Abdominal leads without the mother and any earlier sources, and their components."""

    def __init__(self, separation: Separation) -> None:
        self.separation, self.components = separation, components.from_residual(separation)

    def subtract(self, times_s: np.ndarray) -> "Leads":
        return Leads(self.separation.subtract(times_s))


def search(
    leads: Leads, network: Network, label: Labeller, known_s: np.ndarray = _NONE, twin_search: bool = True
) -> tuple[list[tuple[Label, Leads]], Leads]:
    """Labels sources until one is noise, or until it has a fetus and no sign of another.

    Args:
        known_s: Beats from which to start if the network misses them, such as a stream's earlier ones.
        twin_search: Whether to look for a second fetus.

    Returns:
        Each label with the leads in which its source was tracked, and the leads without the non-fetal
        sources that were subtracted.
    """
    found: list[tuple[Label, Leads]] = []
    while len(found) < _MAX_SOURCES and (source := _track_source(leads, network, known_s)):
        found.append((verdict := label(source), leads))
        if verdict.log_odds > 0:
            if twin_search and source.probability_between > _MIN_TWIN_PROBABILITY:
                found[-1:] = _search_for_twin(source.times_s, verdict, leads, network, label)
            break
        if verdict.other_class == labelling.NOISE:
            break
        leads = leads.subtract(source.times_s)
    return found, leads


def _search_for_twin(
    first_s: np.ndarray, first: Label, both: Leads, network: Network, label: Labeller
) -> list[tuple[Label, Leads]]:
    """Labels the next source after a fetus. If it may be a twin, each is tracked again without the other."""
    rest = both.subtract(first_s)
    if not (source := _track_source(rest, network, fetus_s=first_s)):
        return [(first, both)]
    second, second_s = label(source), source.times_s
    found = [(first, both), (second, rest)]
    # If the first source switched between the twins, its subtraction leaves the second looking doubtful.
    may_be_twin = second.log_odds > -linking.MIN_LOG_ODDS and twins.beat_together(first_s, second_s)
    for _ in range(_ROUNDS if may_be_twin else 0):
        first_s, second_s = twins.reassign_beats(both.components, first_s, second_s)
        without_second = both.subtract(second_s)
        if not (one := _track_source(without_second, network, first_s)):
            break
        without_first = both.subtract(one.times_s)
        if not (other := _track_source(without_first, network, second_s, one.times_s)):
            break
        found = [(label(one), without_second), (label(other), without_first)]
        if tracking.same_beats(first_s, one.times_s) and tracking.same_beats(second_s, other.times_s):
            break
        first_s, second_s = one.times_s, other.times_s
    return found


def _track_source(
    leads: Leads, network: Network, known_s: np.ndarray = _NONE, fetus_s: np.ndarray = _NONE
) -> Source | None:
    """The source that stands out most, or that has the known beats. `fetus_s` is as in `Source`."""
    state = tracking.track(leads.components, network, known_s, fetus_s)
    found = tracking.final_beats(state, leads.components)
    if len(found.times_s) < tracking.MIN_BEATS:
        return None
    return features.measure(found, state, leads.components, leads.separation, fetus_s)


def search_again(leads: Leads, network: Network, label: Labeller, labels: Sequence[Label]) -> list[Label]:
    """Searches the longest stretch without a fetus, starting from the steadiest rhythm in any component.

    Noise in half of a stretch sets the whitening for all of it, so each half is also tried alone.
    """
    found_s = [each.beats.times_s for each in labels if each.log_odds > 0]
    duration_s = leads.separation.duration_s
    edges_s = np.sort(np.concatenate([[0], *found_s, [duration_s]]))
    start_s, end_s = edges_s[np.diff(edges_s).argmax() :][:2]
    if end_s - start_s < _SHORTEST_S:
        return []
    # A whole second is a whole sample at every rate.
    start_s, end_s = np.floor(max(start_s - _SHORTEST_S, 0)), min(end_s + _SHORTEST_S, duration_s)
    middle_s = (start_s + end_s) // 2
    parts = [(start_s, Leads(leads.separation.crop(start_s, end_s)) if found_s else leads)]
    if middle_s - start_s > _SHORTEST_HALF_S:
        halves_s = (start_s, middle_s), (middle_s, end_s)
        parts += [(half_s[0], Leads(leads.separation.crop(*half_s))) for half_s in halves_s]
    if not (rhythm := faint.strongest_rhythm([part.components for _, part in parts])):
        return []
    best, known_s = rhythm
    start_s, part = parts[best]
    found, _ = search(part, network, lambda source: label(source.shift(start_s)), known_s)
    return [each for each, _ in found]
