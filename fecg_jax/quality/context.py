"""Our own features of a beat, beyond the paper's: its place in the rhythm, and what a second opinion says."""

import numpy as np
from scipy import ndimage

from fecg_jax.dsp import decoding
from fecg_jax.quality.indices import nearest
from fecg_jax.quality.retracing import Retraced
from fecg_jax.separation.components import FS

OF_THE_MOTHER = ("mother_distance", "mother_share", "retraced_mother_share")
NAMES = (
    "likeness",
    "likeness_lead",
    "unevenness",
    "unevenness_nearby",
    "retraced_distance",
    "retraced_agreement",
    *(
        f"retraced_{what}{reach}"
        for what in ("height", "unevenness")
        for reach in ("", "_nearby", "_overall")
    ),
    "retraced_interval",
    *OF_THE_MOTHER,
)
_NEAR_S = 0.05
_NEIGHBOURS = 9


def compute(times_s: np.ndarray, maternal_s: np.ndarray, retraced: Retraced) -> dict[str, np.ndarray]:
    """A value per beat for each of NAMES, NaN where it is not defined."""
    features = dict.fromkeys(NAMES, np.full(len(times_s), np.nan))
    if len(times_s) < 3:
        return features
    likeness = retraced.likeness
    samples = np.rint(times_s * FS).astype(int).clip(0, len(likeness) - 1)
    own, rival = (likeness[decoding.nearest_peak(likeness, samples, round(s * FS))] for s in (0.02, 0.2))
    unevenness = _unevenness(times_s)
    features |= {
        "likeness": own,
        "likeness_lead": own - rival,
        "unevenness": unevenness,
        "unevenness_nearby": _nearby(unevenness),
        "retraced_distance": np.ones(len(times_s)),
        "retraced_agreement": np.zeros(len(times_s)),
    }
    if len(maternal_s):
        distance_s = np.abs(nearest(times_s, maternal_s))
        features |= {"mother_distance": distance_s, "mother_share": _nearby(distance_s <= _NEAR_S)}
    if len(retraced.times_s) < 3:
        return features

    twin = np.searchsorted((retraced.times_s[1:] + retraced.times_s[:-1]) / 2, times_s)
    distance_s = np.abs(times_s - retraced.times_s[twin]).clip(max=1)
    features |= {"retraced_distance": distance_s, "retraced_agreement": _nearby(distance_s <= _NEAR_S)}
    for what, values in {"height": retraced.heights, "unevenness": _unevenness(retraced.times_s)}.items():
        features[f"retraced_{what}"] = values[twin]
        features[f"retraced_{what}_nearby"] = _nearby(values)[twin]
        features[f"retraced_{what}_overall"] = np.full(len(twin), np.median(values))
    # Relative to the usual interval: an absolute rate would teach the model that a slow fetus is noise.
    intervals_s = np.gradient(retraced.times_s)
    features["retraced_interval"] = np.abs(np.log(intervals_s / np.median(intervals_s)))[twin]
    if len(maternal_s):
        coinciding = np.abs(nearest(retraced.times_s, maternal_s)) <= _NEAR_S
        features["retraced_mother_share"] = np.full(len(twin), coinciding.mean())
    return features


def _unevenness(times_s: np.ndarray) -> np.ndarray:
    """(beats,) |log| of the ratio of the intervals on either side. An end beat takes its neighbour's."""
    return np.pad(np.abs(np.diff(np.log(np.diff(times_s).clip(1e-3)))), 1, mode="edge")


def _nearby(values: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter1d(values.astype(float), _NEIGHBOURS, mode="mirror")
