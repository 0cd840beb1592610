import numpy as np

from fecg_jax import Beats, quality


def test_a_stretch_keeps_its_reason_and_a_new_one_gets_its_own():
    beats = Beats(np.array([1, 1.4, 1.8, 5, 5.4, 5.8]), 500, lost=[[2, 4.8]], reasons=("dead",))
    fewer = quality.exclude(beats, [True, False, True, False, True, True])
    assert fewer.lost.tolist() == [[1, 1.8], [1.8, 5.4]]
    assert fewer.reasons == ("the beats there were left out for their quality", "dead")
