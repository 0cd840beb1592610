"""One-dimensional convolution, tuned for CPUs.

XLA's CPU convolution is fast forwards when it has many output channels, but its kernel gradient runs at a few
percent of the machine's matrix-product rate. So training takes matrix products instead: those of
`toom_cook` where it fits, and else two over one unfolded cotangent.
"""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from fecg_jax.models import toom_cook

_WIDE = 48  # Output channels that keep the vector units of a CPU busy.
_FEW = 8  # With fewer input channels than this, unfolding the input is the cheaper way.


def xla(x: jax.Array, kernel: jax.Array, left: int, dilation: int = 1, stride: int = 1) -> jax.Array:
    """Correlates x (batch, time, in) with kernel (taps, in, out), `left` zeros before and the rest after."""
    right = (len(kernel) - 1) * dilation - left - (stride - 1)
    return lax.conv_general_dilated(
        x,
        kernel,
        (stride,),
        [(left, right)],
        rhs_dilation=(dilation,),
        dimension_numbers=("NWC", "WIO", "NWC"),
    )


@functools.partial(jax.custom_vjp, nondiff_argnums=(2, 3))
def tuned(x: jax.Array, kernel: jax.Array, left: int, dilation: int) -> jax.Array:
    """The same values and gradients as `xla`."""
    taps, inputs, outputs = kernel.shape
    if inputs < _FEW or taps == 1:
        y = _unfold(x, taps, left, dilation) @ kernel.reshape(-1, outputs)
    elif (steps := _steps_per_row(x.shape[1], outputs, taps, dilation)) > 1:
        shifted = [jnp.pad(kernel, ((i, steps - 1 - i), (0, 0), (0, 0))) for i in range(steps)]
        y = xla(x, jnp.concatenate(shifted, -1), left, stride=steps)
    else:
        y = xla(x, kernel, left, dilation)
    return y.reshape(*x.shape[:2], outputs)


def _steps_per_row(length: int, outputs: int, taps: int, dilation: int) -> int:
    """How many time steps to compute as one wider row, at the price of a block-Toeplitz kernel's zeros."""
    steps = 1
    while dilation == 1 and steps * outputs < _WIDE and 2 * steps < taps and length % (2 * steps) == 0:
        steps *= 2
    return steps


def _unfold(x: jax.Array, taps: int, left: int, dilation: int) -> jax.Array:
    """(batch * time, taps * channels): each time step beside the neighbours that a kernel would see."""
    batch, length, _ = x.shape
    padded = jnp.pad(x, ((0, 0), (left, (taps - 1) * dilation - left), (0, 0)))
    shifted = [padded[:, tap * dilation : tap * dilation + length] for tap in range(taps)]
    return jnp.concatenate(shifted, -1).reshape(batch * length, -1)


def _in_tiles(length: int, kernel: jax.Array, dilation: int) -> bool:
    """Whether `toom_cook` fits, with enough products of channels to pay for its transforms."""
    taps, inputs, outputs = kernel.shape
    pays = taps > 1 and min(inputs, outputs) >= _FEW
    return pays and dilation == 1 and length % toom_cook.tile_steps(taps) == 0


def _forward(x: jax.Array, kernel: jax.Array, left: int, dilation: int) -> tuple[jax.Array, tuple]:
    if _in_tiles(x.shape[1], kernel, dilation):
        y, signal = toom_cook.correlate(x, kernel, left)
        return y, (signal, kernel)
    return tuned(x, kernel, left, dilation), (x, kernel)


def _backward(left: int, dilation: int, saved: tuple, cotangent: jax.Array) -> tuple[jax.Array, jax.Array]:
    x, kernel = saved
    if _in_tiles(cotangent.shape[1], kernel, dilation):
        return toom_cook.gradients(x, kernel, left, cotangent)
    taps, inputs, outputs = kernel.shape
    right = (taps - 1) * dilation - left
    mirrored = kernel[::-1].transpose(0, 2, 1)
    if inputs < _FEW:
        d_kernel = _unfold(x, taps, left, dilation).T @ cotangent.reshape(-1, outputs)
        return xla(cotangent, mirrored, right, dilation), d_kernel.reshape(kernel.shape)
    unfolded = _unfold(cotangent, taps, right, dilation)  # Serves both gradients.
    d_x = unfolded @ mirrored.reshape(-1, inputs)
    d_kernel = (x.reshape(-1, inputs).T @ unfolded).reshape(inputs, taps, outputs)
    return d_x.reshape(x.shape), d_kernel.transpose(1, 0, 2)[::-1]


tuned.defvjp(_forward, _backward)
