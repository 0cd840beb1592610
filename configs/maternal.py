"""Trains the network that detects maternal beats. The default gives the shipped weights.

It is trained on mixtures of real signals, and scored on held-out adults. The first stage uses no woman of set
A, and the second all of sets A and B. A run does both, unless `train.warm_start` names the first's workdir.
Scores are in docs/results/detector.md.

Variants:
    no_set_a   Only the first stage, which gives the maternal network of `abdominal_no_set_a`.
    smoke      A quick check that the config runs.
"""

from ml_collections import ConfigDict

from fecg_jax.configs import common


def get_config(variant: str = "") -> ConfigDict:
    variants = common.variants(variant, "no_set_a", "smoke")
    config = common.training()
    config.experiment = config.network = "maternal"
    config.data = {
        "dataset": "public",  # Or "simulated", which needs no files.
        "split": "no_set_a" if "no_set_a" in variants else "all",
        "window": 1024,
        "simulated_takes": 4000,  # The number of mixtures, each 30 s long.
    }
    config.model = {
        "name": "abdominal",
        "stem": 32,
        "width": 48,
        "dilations": (1, 2, 4, 8, 16, 32, 3, 6, 12, 1),
    }
    config.first_stage = {"simulated_takes": 20000, "steps": 48000, "learning_rate": 3e-3}
    config.train.update(steps=6000, batch_size=8, learning_rate=1e-3, warmup_fraction=0.03)
    config.train.update(weight_decay=0.05, clip_norm=1.0, log_every=100, checkpoint_every=2000)
    config.decode = {"threshold": 0.3}  # Has no effect, but stays valid for existing commands.
    config.score = {"tolerance_ms": 50.0}

    if "smoke" in variants:
        config.train.update(steps=6, batch_size=4, log_every=2, checkpoint_every=6)
        config.data.update(dataset="simulated", simulated_takes=4)
        config.model.update(stem=8, width=8, dilations=(1, 8))
        config.first_stage.update(simulated_takes=4, steps=2)
    return config
