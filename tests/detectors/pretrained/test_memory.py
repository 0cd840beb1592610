import numpy as np

from fecg_jax.detectors.pretrained.memory import Memory


def test_it_gives_the_beats_since_a_moment_and_the_mean_of_their_shapes():
    memory, residual = Memory(2), np.zeros((1500, 2), np.float32)
    residual[[500, 1000]] = [[2, -1], [4, -3]]
    memory.add(np.array([1.0, 2.0]))
    memory.learn(residual, np.array([1.0, 2.0]))
    assert memory.since(1.5).tolist() == [0.5]
    np.testing.assert_allclose(memory.beat[len(memory.beat) // 2], [3, -2])
