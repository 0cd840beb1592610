"""The papers' preprocessing: a recording to a network's inputs, and a record's labels to its targets."""

import numpy as np
from ml_collections import ConfigDict

from fecg_jax import leads
from fecg_jax.data.record import Record
from fecg_jax.dsp import filters, pulse_trains
from fecg_jax.errors import FecgError
from fecg_jax.inputs.windows import Example
from fecg_jax.io import reading
from fecg_jax.recording import Recording

_INPUT_PERCENTILE = 99.0  # Of the magnitude: about the height of the largest recurring wave.
_TARGET_PERCENTILE = 99.5  # About the height of the scalp lead's R wave.


def select(recording: Recording, data: ConfigDict) -> Recording:
    """The leads that a config's `data` section names, or else all those of its kind."""
    return recording.select(data.leads) if data.leads else leads.choose(recording, data.lead_kind)


def inputs(recording: Recording, data: ConfigDict) -> list[np.ndarray]:
    """Arrays (samples, data.channels) at `data.fs`: one of all the leads, or one for each lead."""
    if data.channels not in (1, len(recording.leads)):
        raise FecgError(
            f"this model takes {data.channels} {data.lead_kind} leads, "
            f"not {len(recording.leads)}: {', '.join(recording.leads)}"
        )
    scaled = _scaled(recording, data.band_hz, data.fs, _INPUT_PERCENTILE)
    return np.split(scaled, len(recording.leads) // data.channels, axis=1)


def labelled(record: Record, data: ConfigDict) -> list[Example]:
    """Each array of `inputs` with its targets."""
    with reading.naming(record.name):
        views = inputs(select(record.recording, data), data)
    segment = data.window if data.split == "segments" else 0
    targets = {
        "beat": pulse_trains.pulse_train(record.fetal_s * data.fs, len(views[0]), data.pulse_width, segment)
    }
    if data.reconstruct:
        if "scalp" not in map(leads.kind, record.recording.leads):
            raise FecgError(f"{record.name} has no scalp lead to reconstruct: set data.reconstruct=False")
        # An ELU cannot go below -1.
        scalp = _scaled(
            leads.choose(record.recording, "scalp"), data.target_band_hz, data.fs, _TARGET_PERCENTILE
        )
        targets["ecg"] = np.clip(scalp[:, 0], -1, 1)
    return [{"inputs": view, **targets} for view in views]


def _scaled(recording: Recording, band_hz: tuple[float, float], fs: float, percentile: float) -> np.ndarray:
    """Each lead filtered, resampled, centred, and divided by a robust amplitude of its own."""
    signals = filters.bridge(recording.signals).astype(float)
    signals = filters.bandpass(signals - np.median(signals, axis=0), recording.fs, *band_hz)
    signals = filters.resample(signals, recording.fs, fs)
    signals = signals - np.median(signals, axis=0)
    amplitude = np.percentile(np.abs(signals), percentile, axis=0)
    # The floor keeps a lead that is nearly all flat from having its rounding errors blown up.
    amplitude = np.maximum(amplitude, 1e-3 * np.abs(signals).max(axis=0))
    return (signals / np.where(amplitude > 0, amplitude, 1)).astype(np.float32)
