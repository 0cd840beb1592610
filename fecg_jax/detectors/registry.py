"""The detectors by name. Each is imported only when it runs, as each brings heavy libraries."""

import dataclasses
import functools
import os
from collections.abc import Callable

import numpy as np

from fecg_jax.errors import FecgError
from fecg_jax.recording import Beats, Recording


@dataclasses.dataclass(frozen=True)
class Detector:
    """A way to find beats.

    Attributes:
        wants: The kind of lead that it takes: any number of "abdominal" ones, or one "scalp" lead.
        detect: Finds the beats in a recording of such leads.
        reconstruct: Gives the fetal ECG (samples,) from the same, if it can.
    """

    wants: str
    detect: Callable[[Recording], Beats]
    reconstruct: Callable[[Recording], np.ndarray] | None = None


def _pretrained(name: str, recording: Recording) -> Beats:
    from fecg_jax.detectors.pretrained import network, pipeline

    return pipeline.detect(recording, network.shipped(name))


def _pan_tompkins(recording: Recording) -> Beats:
    from fecg_jax.detectors.classical import pan_tompkins

    return pan_tompkins.detect(recording)


def _ecgpuwave(recording: Recording) -> Beats:
    from fecg_jax.detectors.classical import ecgpuwave

    return ecgpuwave.detect(recording)


def _wavelet(recording: Recording) -> Beats:
    from fecg_jax.detectors.classical import wavelet

    return wavelet.detect(recording)


DETECTORS = {
    "abdominal": Detector("abdominal", functools.partial(_pretrained, "abdominal")),
    "abdominal_no_set_a": Detector("abdominal", functools.partial(_pretrained, "abdominal_no_set_a")),
    "scalp": Detector("scalp", functools.partial(_pretrained, "scalp")),
    "pan_tompkins": Detector("scalp", _pan_tompkins),
    "ecgpuwave": Detector("scalp", _ecgpuwave),
    "wavelet": Detector("abdominal", _wavelet),
}


def find(name: str) -> Detector:
    """The detector of that name, or of the workdir at `WORKDIR` or `WORKDIR:FOLD`."""
    if name in DETECTORS:
        return DETECTORS[name]
    places = (name, name.rpartition(":")[0])
    if "://" not in name and not any(os.path.exists(os.path.expanduser(place)) for place in places):
        raise FecgError(f"the detector {name!r} is neither a workdir nor one of {', '.join(DETECTORS)}")
    from fecg_jax.detectors import from_workdir

    return from_workdir.load(name)


def takes_scalp(name: str) -> bool:
    """Whether that is the name of a detector for one scalp lead."""
    return name in DETECTORS and DETECTORS[name].wants == "scalp"
