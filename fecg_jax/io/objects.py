"""Opens other libraries' recordings: a pandas DataFrame or Series, an MNE Raw and a wfdb Record."""

from functools import partial
from typing import Any

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.io import devices, frames, non_leads, table
from fecg_jax.io.reader import Channel, Contents, array_reader

_MNE_VOLTS = 107  # FIFF_UNIT_V
_MNE_ELECTRODES = ("ecg", "eeg", "bio", "misc")  # The types that MNE's readers may give a lead.


def open_object(source: Any, library: str, fs: float | None) -> Contents:
    if library == "pandas":
        frame = source.to_frame() if source.ndim == 1 else source
        return table.to_contents(devices.describe_columns(frames.to_table(frame)), fs)
    return _open_mne(source) if library == "mne" else _open_wfdb(source)


def _open_mne(raw: Any) -> Contents:
    """Stretches that are annotated as bad become missing samples. MNE marks gaps in that way too."""

    def read(i: int, start: int, stop: int) -> np.ndarray:
        return raw.get_data([i], start, stop, reject_by_annotation="NaN", verbose="error")[0]

    fs, length, kinds = float(raw.info["sfreq"]), int(raw.n_times), raw.get_channel_types()
    wanted = set(kinds) & set(_MNE_ELECTRODES) or set(kinds) - {"stim"}
    channels = []
    for i, (info, kind) in enumerate(zip(raw.info["chs"], kinds, strict=True)):
        name, unit = info["ch_name"], "V" if info["unit"] == _MNE_VOLTS else ""
        excluded = "" if kind in wanted else f"of the type {kind}"
        excluded = "marked as bad" if name in raw.info["bads"] else excluded
        channels.append(Channel(name, unit, fs, length, partial(read, i), excluded))
    bad = sum(str(text).lower().startswith("bad") for text in raw.annotations.description)
    notes = [f"stretches that are annotated as bad were taken as missing: {bad}"] if bad else []
    return Contents(non_leads.exclude(channels), notes)


def _open_wfdb(record: Any) -> Contents:
    if hasattr(record, "to_legacy_record"):  # It is from `wfdb.read_record`.
        record = record.to_physical().to_legacy_record()
    if hasattr(record, "segments"):
        raise FecgError("it is in segments: read it with wfdb.rdrecord(name, m2s=True), or give its path")
    if record.e_p_signal is not None or record.e_d_signal is not None:
        signals = record.e_p_signal if record.e_p_signal is not None else record.dac(expanded=True)
        per_frame = record.samps_per_frame
    elif record.p_signal is not None or record.d_signal is not None:
        signals = list((record.p_signal if record.p_signal is not None else record.dac()).T)
        per_frame = [1] * len(signals)
    else:
        raise FecgError("it is a header with no samples: read it with wfdb.rdrecord")
    if not record.fs:
        raise FecgError("it has no sampling rate: set its `fs`")
    signals = [np.ma.filled(signal.astype(float, copy=False), np.nan) for signal in signals]
    names, units = (texts or [""] * len(signals) for texts in (record.sig_name, record.units))
    channels = [
        Channel(name or "", unit or "", float(record.fs * count), len(signal), array_reader(signal))
        for signal, count, name, unit in zip(signals, per_frame, names, units, strict=True)
    ]
    return Contents(channels)
