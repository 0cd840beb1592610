import numpy as np

from fecg_jax.data import folds
from fecg_jax.experiments import flags
from fecg_jax.inputs import clips, examples
from fecg_jax.separation import components
from fecg_jax.simulation import simulator


class Marked(clips.Clips):
    """Each clip holds its record's seed, or -1 if it has no record."""

    def simulated(self, rng):
        return {"inputs": np.full(round(clips.SECONDS * components.FS), -1)}

    def real(self, rng, record):
        return {"inputs": np.full(round(clips.SECONDS * components.FS), int(record.name[-1]))}


def test_a_fold_gets_the_simulated_clips_and_those_of_its_training_records_alone():
    records = [simulator.simulate(seed, 2.0) for seed in range(3)]
    built = examples.build(
        flags.load_config("scalp:smoke"), records, folds.leave_one_out(records), Marked(records)
    )
    marks = [set(np.unique(built.at(fold.train)["inputs"])) for fold in built.folds]
    assert marks == [{-1, 1, 2}, {-1, 0, 2}, {-1, 0, 1}]
