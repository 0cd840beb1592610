import numpy as np

from fecg_jax.detectors.pretrained.tracking import NONE, Found
from fecg_jax.detectors.pretrained.vetting import Vetting

BEATS_S = np.arange(0, 60, 0.43)
HERS_S = np.arange(0, 60, 0.79)


def taken_up(*looks):
    """Whether each look after an empty first one passes. A look is a heart's times and its support."""
    vetting, passed = Vetting(), []
    vetting.passed(NONE, np.empty(0), HERS_S, 0)
    for offset_s, (times_s, support) in enumerate(looks, 1):
        times_s = times_s[(times_s > offset_s) & (times_s < offset_s + 14)] - offset_s
        found = Found(times_s, np.ones(len(times_s)), np.full(len(times_s), support / max(len(times_s), 1)))
        passed.append(len(vetting.passed(found, np.empty(0), HERS_S - offset_s, offset_s).times_s) > 0)
    return passed


def test_a_clear_heart_is_taken_up_at_once_and_a_faint_one_when_it_has_stayed():
    assert taken_up((BEATS_S, 80)) == [True]
    assert taken_up(*3 * [(BEATS_S, 25)]) == [False, False, True]


def test_glimpses_of_different_hearts_or_with_a_miss_between_do_not_add_up():
    assert taken_up((BEATS_S, 45), (BEATS_S + 0.2, 45)) == [False, False]
    assert taken_up((BEATS_S, 45), (BEATS_S[:0], 0), (BEATS_S, 45)) == [False, False, False]


def test_a_heart_in_step_with_the_mother_adds_up_only_once_it_is_clear():
    paired_s = np.arange(0.2, 60, 0.79 / 2)
    assert taken_up(*3 * [(paired_s, 40)], (paired_s, 55)) == [False, False, False, True]
