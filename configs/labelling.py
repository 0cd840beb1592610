"""Fits the labelling model, which decides whether a tracked source is a fetus, to give the shipped weights.

It is fitted to the sources that the shipped networks track in mixtures of real signals. It is scored on
held-out adults, and on ADFECGDB, on which only the fetal networks were trained.
Scores are in docs/results/detector.md.

Variants:
    no_set_a   Fits only the model of `abdominal_no_set_a`, and not that of `abdominal` too.
    smoke      A quick check that the config runs.
"""

from ml_collections import ConfigDict

from fecg_jax.configs import common


def get_config(variant: str = "") -> ConfigDict:
    variants = common.variants(variant, "no_set_a", "smoke")
    config = ConfigDict()
    config.experiment = "labelling"
    config.seed = 0
    config.data = {
        "dataset": "public",  # Or "simulated", which needs no files.
        "split": "no_set_a" if "no_set_a" in variants else "all",
    }
    config.mixtures = {"no_set_a": 16000, "all": 4000}  # The number of mixtures drawn for each split.
    config.beats_per_source = 30  # The most beats of one source that train the beat classifier.
    # Each class's odds are multiplied by these, since recordings hold far fewer artefacts than mixtures do.
    config.priors = {"noise": 1.0, "mother": 1.0, "other": 0.125, "fetus": 1.0}
    # Arguments of scikit-learn's HistGradientBoostingClassifier, for the classifiers of beats and of sources.
    shared = {"max_depth": 6, "max_leaf_nodes": 16, "min_samples_leaf": 30, "l2_regularization": 1.0}
    config.beats = shared | {"max_iter": 120, "learning_rate": 0.1, "max_features": 0.3}
    config.sources = shared | {"max_iter": 220, "learning_rate": 0.075, "max_features": 0.2}
    config.score = {"tolerance_ms": 50.0, "skip_unlabelled": True}

    if "smoke" in variants:
        config.data.dataset = "simulated"
        config.mixtures.update(no_set_a=12, all=4)
        for classifier in (config.beats, config.sources):
            classifier.update(max_iter=10, min_samples_leaf=2)
    return config
