"""Zhou's U-Net on the abdominal leads, with the data, folds and variants of self_attention.py."""

from ml_collections import ConfigDict

from fecg_jax.configs import self_attention, unet


def get_config(variant: str = "") -> ConfigDict:
    config = self_attention.with_model(unet.get_config().model.to_dict(), "", variant)
    config.data.reconstruct = False
    config.train.l1 = 0.0
    if "augmented" in variant.split(",") and not {"paper", "smoke"} & set(variant.split(",")):
        config.train.update(steps=4000, checkpoint_every=1000)  # Its steps cost a fifth of the others'.
    return config
