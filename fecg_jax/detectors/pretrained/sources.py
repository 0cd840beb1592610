"""The search of one block: follow a source, label it, and if it is not the fetus, subtract it and go on."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from fecg_jax.detectors.pretrained import features, labelling, tracking
from fecg_jax.detectors.pretrained.features import Source
from fecg_jax.detectors.pretrained.labelling import Label
from fecg_jax.detectors.pretrained.network import Network
from fecg_jax.separation import components
from fecg_jax.separation.components import Components
from fecg_jax.separation.maternal import Separation

_MOST_SOURCES = 4
_SHORTEST_S = 5.0  # Of a stretch that is searched again, and of the context on each side of it.
_TRIAL_S = 14.0  # Of each part of that stretch, on which the parts are compared.
_PROMISING = 1.0  # The log odds of a heart per second of a trial, from which a search is worth its time.
_LEAD_GROUPS = 4
_NONE = np.empty(0)

Labeller = Callable[[Source], Label]


@dataclasses.dataclass(frozen=True, eq=False)
class Leads:
    """Abdominal leads without the mother and any earlier sources, and their components."""

    separation: Separation
    components: Components


def search(
    separation: Separation, network: Network, label: Labeller, known_s: np.ndarray = _NONE, start_s: float = 0
) -> tuple[list[Label], list[Leads]]:
    """Each source up to the first that is probably a fetus or noise, and the leads of each round.

    Args:
        known_s: (beats,) fetal beats that a stream has settled.
        start_s: The time of the first sample, by which the labels are shifted.
    """
    labels: list[Label] = []
    rounds = []
    while True:
        unmixed = components.of(separation)
        rounds.append(Leads(separation, unmixed))
        state = tracking.follow(unmixed, network, known_s)
        found = tracking.settle(state, unmixed)
        if len(found.times_s) < tracking.FEWEST_BEATS:
            break
        labels.append(label(features.measure(found, state, unmixed, separation).shifted(start_s)))
        if labels[-1].log_odds > 0 or labels[-1].otherwise == labelling.NOISE or len(labels) == _MOST_SOURCES:
            break
        separation = separation.without(found.times_s)
    return labels, rounds


def search_again(
    separation: Separation, network: Network, label: Labeller, labels: Sequence[Label]
) -> list[Label]:
    """Searches the longest stretch without a fetus, in whichever part of it the network likes best.

    Muscle spikes in other leads can outshine a faint fetus, and noise in half of a block sets the whitening
    for all of it. So the parts are the stretch alone, each half of it, and each group of leads.
    """
    found_s = [each.beats.times_s for each in labels if each.log_odds > 0]
    edges_s = np.concatenate([[0], *found_s, [separation.duration_s]])
    start_s, end_s = edges_s[np.diff(edges_s).argmax() :][:2]
    if end_s - start_s < _SHORTEST_S:
        return []
    start_s, end_s = max(start_s - _SHORTEST_S, 0), min(end_s + _SHORTEST_S, separation.duration_s)
    groups = min(separation.live.shape[1], _LEAD_GROUPS)
    parts = [(start_s, end_s, slice(group, None, groups)) for group in range(groups) if groups > 1]
    if found_s:
        parts.append((start_s, end_s, slice(None)))
    if end_s - start_s > 2 * _TRIAL_S:
        parts += [(start_s, (start_s + end_s) / 2, slice(None)), ((start_s + end_s) / 2, end_s, slice(None))]
    scores = [_trial(separation, network, *part) for part in parts]
    if max(scores, default=0) < _PROMISING:
        return []
    start_s, end_s, leads = parts[np.argmax(scores)]
    start_s = np.floor(start_s)  # A whole second is a whole sample at every rate.
    return search(separation.part(start_s, end_s, leads), network, label, start_s=start_s)[0]


def _trial(separation: Separation, network: Network, start_s: float, end_s: float, leads: slice) -> float:
    """The log odds of a heart per second, by the network alone, in the middle of a part."""
    trim_s = max(end_s - start_s - _TRIAL_S, 0) / 2
    part = separation.part(start_s + trim_s, end_s - trim_s, leads)
    return tracking.initial_state(network(components.of(part).inputs)).posterior.log_odds / part.duration_s
