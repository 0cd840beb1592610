"""The way from records and their folds to what the training loop takes."""

from collections.abc import Sequence

import numpy as np
from ml_collections import ConfigDict
from tqdm import tqdm

from fecg_jax.data.folds import Fold, Span
from fecg_jax.data.record import Record
from fecg_jax.errors import FecgError
from fecg_jax.inputs import clips, preprocessing, windows
from fecg_jax.inputs.windows import Example
from fecg_jax.separation import components

_CLIP_HOP = 127  # Odd, so that beats fall on every phase of a network's strides.
_SIMULATOR = ""  # Stands for a record's name.


def build(
    config: ConfigDict, records: Sequence[Record], folds: Sequence[Fold], maker: clips.Clips | None = None
) -> windows.Examples:
    """Each fold's windows: of whole records as the papers prepare them, or else of `maker`'s random clips."""
    data = config.data
    fs, hop = (components.FS, _CLIP_HOP) if maker else (data.fs, data.hop)
    if min(fs, data.window, hop, data.get("pulse_width", 1)) <= 0:
        raise FecgError("data.fs, data.window, data.hop and data.pulse_width must be positive")
    if maker:
        used = dict.fromkeys(record for fold in folds for record in trained_on(fold, records))
        by_record = _clips(config, list(used), maker)
        folds = [_over_clips(fold, records) for fold in folds]
    else:
        by_record = {record.name: preprocessing.labelled(record, data) for record in records}
    return windows.cut(by_record, folds, fs, data.window, hop)


def trained_on(fold: Fold, records: Sequence[Record]) -> list[Record]:
    names = {span.record for span in fold.train}
    return [record for record in records if record.name in names]


def _clips(config: ConfigDict, records: Sequence[Record], maker: clips.Clips) -> dict[str, list[Example]]:
    # A longer record gives more clips, but far from in proportion: it is still one mother.
    shares = np.sqrt([record.recording.duration_s for record in records])
    counts = np.ceil(config.data.real_takes * shares / shares.sum()).astype(int)
    jobs: list[Record | None] = [None] * config.data.simulated_takes
    jobs += [record for record, count in zip(records, counts, strict=True) for _ in range(count)]

    by_record: dict[str, list[Example]] = {_SIMULATOR: []}
    for index, record in enumerate(tqdm(jobs, "Making clips", disable=None)):
        rng = np.random.default_rng([config.seed, len(jobs), index])
        clip = maker.real(rng, record) if record else maker.simulated(rng)
        by_record.setdefault(record.name if record else _SIMULATOR, []).append(clip)
    return by_record


def _over_clips(fold: Fold, records: Sequence[Record]) -> Fold:
    """A fold trains on the whole of every simulated clip, and of every clip of its training records."""
    names = [_SIMULATOR, *(record.name for record in trained_on(fold, records))]
    return Fold(fold.name, [Span(name, 0, clips.SECONDS) for name in names])
