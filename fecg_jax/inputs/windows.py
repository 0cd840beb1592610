"""Training examples: all signals end to end on one tape, and each fold's windows as positions on it."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence

import numpy as np

from fecg_jax.data.folds import Fold, Span
from fecg_jax.errors import FecgError

# Arrays that share their first axis, time: "inputs" (samples, channels) and the target "beat" (samples,).
# There may also be the target "ecg", and "weight", which multiplies the beat loss.
Track = Mapping[str, np.ndarray]


@dataclasses.dataclass(frozen=True, eq=False)
class Windows:
    """Where a fold's windows start on the tape. A start that is repeated is drawn more often."""

    name: str
    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Examples:
    """Windows of `length` samples at `fs` Hz. Folds and overlaps share the tape, so they cost no memory."""

    tape: Track
    fs: float
    length: int
    folds: Sequence[Windows]

    def at(self, starts: np.ndarray) -> dict[str, np.ndarray]:
        """The windows that begin at `starts`, each array with a leading axis over them."""
        return {key: array[starts[:, None] + np.arange(self.length)] for key, array in self.tape.items()}


def cut(
    tracks: Mapping[str, Sequence[Track]], folds: Sequence[Fold], fs: float, length: int, hop: int
) -> Examples:
    """Lays out each record's tracks. Training windows start every `hop`, and the others do not overlap.

    A record has several tracks when it gives several examples of the same time, such as one for each lead.
    """
    offsets: dict[str, list[int]] = {name: [] for name in tracks}
    laid: list[Track] = []
    end = 0
    for name, versions in tracks.items():
        for track in versions:
            offsets[name].append(end)
            laid.append(track)
            end += len(track["inputs"])

    def starts(spans: Sequence[Span], step: int) -> np.ndarray:
        found = [
            offset
            + np.arange(round(start_s * fs), min(round(stop_s * fs), len(track["inputs"])) - length + 1, step)
            for name, start_s, stop_s in spans
            for offset, track in zip(offsets[name], tracks[name], strict=True)
        ]
        return np.concatenate([np.empty(0, int), *found]).astype(np.int32)

    windows = [
        Windows(
            fold.name, starts(fold.train, hop), starts(fold.validation, length), starts(fold.test, length)
        )
        for fold in folds
    ]
    if empty := [fold.name for fold in windows if not len(fold.train)]:
        raise FecgError(f"fold {empty[0]} has no window of {length / fs:g} s to train on")
    return Examples(
        {key: np.concatenate([track[key] for track in laid]) for key in laid[0]}, fs, length, windows
    )


def draw(starts: np.ndarray, seed: int, first: int, count: int) -> np.ndarray:
    """Items `first` to `first + count` of an endless series of epochs, each a new shuffle of `starts`.

    It depends on nothing but its arguments, so a resumed run draws what an unbroken one would.
    """
    epochs, places = np.divmod(np.arange(first, first + count), len(starts))
    orders = [
        _shuffle(len(starts), seed, epoch)[places[epochs == epoch]] for epoch in np.unique(epochs).tolist()
    ]
    return starts[np.concatenate(orders)]


@functools.lru_cache(maxsize=32)
def _shuffle(count: int, seed: int, epoch: int) -> np.ndarray:
    return np.random.default_rng([seed, epoch]).permutation(count).astype(np.int32)
