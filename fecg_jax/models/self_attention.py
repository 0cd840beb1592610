"""Faria's Model I: a convolutional autoencoder around an LSTM, then one head of self-attention."""

import flax.linen as nn
import jax
from ml_collections import FrozenConfigDict

from fecg_jax.models import conv_blocks
from fecg_jax.models.layers import Compute


class Model(nn.Module):
    config: FrozenConfigDict
    compute: Compute

    @nn.compact
    def __call__(self, x: jax.Array, train: bool = False) -> dict[str, jax.Array]:
        x = conv_blocks.Encoder(self.config.encoder, self.config.units, self.compute)(x, train)
        x = conv_blocks.Decoder(self.config.decoder, self.compute)(x, train)
        context, weights = conv_blocks.SelfAttention(1, self.compute)(x)
        return conv_blocks.Heads(self.config.head_taps, self.compute)(x + context) | {"attention": weights}
