"""Faria's Model III: convolutions, one Transformer encoder layer, and a convolutional decoder."""

import flax.linen as nn
import jax
from ml_collections import FrozenConfigDict

from fecg_jax.models import conv_blocks
from fecg_jax.models.layers import Compute, Conv, max_pool, upsample


class Model(nn.Module):
    config: FrozenConfigDict
    compute: Compute

    @nn.compact
    def __call__(self, x: jax.Array, train: bool = False) -> dict[str, jax.Array]:
        for filters, taps in self.config.encoder:
            x = nn.relu(Conv(filters, taps, self.compute)(x))
        x = max_pool(x)

        context, weights = conv_blocks.SelfAttention(self.config.heads, self.compute)(x)
        x = nn.LayerNorm(dtype=self.compute.dtype)(x + context)
        hidden = nn.relu(Conv(self.config.units, 1, self.compute)(x))
        x = nn.LayerNorm(dtype=self.compute.dtype)(x + Conv(x.shape[-1], 1, self.compute)(hidden))

        first, second = (
            conv_blocks.ConvBlock(filters, taps, self.compute) for filters, taps in self.config.decoder
        )
        x = second(upsample(first(x, train)), train)
        return conv_blocks.Heads(self.config.head_taps, self.compute)(x) | {"attention": weights}
