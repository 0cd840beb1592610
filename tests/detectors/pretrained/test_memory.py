import numpy as np

from fecg_jax.detectors.pretrained.memory import Memory

HERS_S = np.arange(60.0)


def drifts(fetal_s):
    memory = Memory(4)
    memory.add(fetal_s, HERS_S)
    return memory.since(46).drifts


def test_only_a_heart_that_is_still_followed_is_vouched_for_by_having_drifted_from_the_mother():
    # Its lag grows by 3 ms a beat: by 42 ms in a window, which would pass for keeping step.
    slow_s = 0.2 + 1.003 * HERS_S
    assert drifts(slow_s)
    assert not drifts(HERS_S + 0.2)
    assert not drifts(slow_s[slow_s < 46])
    assert not drifts(slow_s[slow_s > 46])
