import numpy as np

from fecg_jax.detectors.pretrained.tracking import NONE, Found
from fecg_jax.detectors.pretrained.vetting import Vetting

BEATS_S = np.arange(0, 60, 0.43)
HERS_S = np.arange(0, 60, 0.79)


def taken_up(*looks):
    """Whether each look after an empty first one passes. A look is a heart's times and its support."""
    vetting, passed = Vetting(), []
    vetting.passed(NONE, np.empty(0), HERS_S, 0)
    for offset_s, (all_s, support) in enumerate(looks, 1):
        times_s, hers_s = (s[(s > offset_s) & (s < offset_s + 14)] - offset_s for s in (all_s, HERS_S))
        found = Found(times_s, np.ones(len(times_s)), np.full(len(times_s), support / max(len(times_s), 1)))
        passed.append(len(vetting.passed(found, np.empty(0), hers_s, offset_s).times_s) > 0)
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


def test_a_slow_heart_is_not_doubted_for_a_few_beats_in_step_by_chance():
    slow_s = np.arange(0.3, 14, 1.3)  # Of its 11 beats, four are moved to one lag from hers.
    slow_s[::3] = HERS_S[np.searchsorted(HERS_S, slow_s[::3])] - 0.2
    found = Found(slow_s, np.ones(11), np.full(11, 2.0))
    assert len(Vetting().passed(found, np.empty(0), HERS_S[HERS_S < 14], 0).times_s) == 11
