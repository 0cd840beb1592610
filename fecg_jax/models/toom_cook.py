"""Correlation with fewer multiplications, after Toom, Cook and Winograd.

A convolution is a product of polynomials, which their values at a few points determine. So a tile of `steps`
outputs needs about `steps + taps - 1` products of channel matrices in place of `steps * taps`. The way to the
points and back is a matrix product too, as those are what XLA does fastest on a CPU.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np

# Real points as (numerator, denominator), from 0 and infinity on. More of them would cost float32 a digit.
_REAL = ((0, 1), (1, 0), (1, 1), (-1, 1), (1, 2), (-2, 1), (-1, 2), (2, 1))


def tile_steps(taps: int) -> int:
    """Outputs in a tile: at least the tiles' overlap, and a multiple of five as the papers' lengths are."""
    return 5 * math.ceil((taps - 1) / 5)


def correlate(x: jax.Array, kernel: jax.Array, left: int) -> tuple[jax.Array, jax.Array]:
    """x (batch, whole tiles, in) with kernel (taps, in, out), `left` zeros before and the rest after.

    Also gives x at the points, (points, batch * tiles, in), for `gradients`.
    """
    taps, steps = len(kernel), tile_steps(len(kernel))
    of_tile, of_kernel, of_signal = _transforms(taps)
    phases = _phases(jnp.pad(x, ((0, 0), (left, steps - left), (0, 0))), steps)
    overlapping = jnp.concatenate([phases[:, :, :-1], phases[: taps - 1, :, 1:]])
    signal = _transform(of_signal, overlapping).reshape(len(of_signal), -1, x.shape[-1])
    y = _transform(of_tile.T, signal @ _transform(of_kernel, kernel))
    return y.swapaxes(0, 1).reshape(*x.shape[:2], -1).astype(x.dtype), signal


def gradients(
    signal: jax.Array, kernel: jax.Array, left: int, cotangent: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Of `correlate`, for x and for the kernel."""
    (taps, inputs, outputs), (batch, length, _) = kernel.shape, cotangent.shape
    steps, (of_tile, of_kernel, of_signal) = tile_steps(taps), _transforms(taps)
    tiles = _transform(of_tile, _phases(cotangent, steps)).reshape(len(signal), -1, outputs)
    # Tiles overlap on the side with fewer channels, and a product is faster with its wider operand second.
    if outputs < inputs:
        d_x, _ = correlate(cotangent, kernel[::-1].mT, taps - 1 - left)
        d_kernel = _transform(of_kernel.T, jnp.einsum("pto,pti->poi", tiles, signal)).mT
    else:
        spans = _transform(of_signal.T, tiles @ _transform(of_kernel, kernel.mT))
        own, spilt = jnp.split(spans.reshape(len(spans), batch, -1, inputs), [steps])
        phases = jnp.pad(own, ((0, 0), (0, 0), (0, 1), (0, 0)))
        phases += jnp.pad(spilt, ((0, steps - len(spilt)), (0, 0), (1, 0), (0, 0)))
        d_x = phases.transpose(1, 2, 0, 3).reshape(batch, -1, inputs)[:, left : left + length]
        d_kernel = _transform(of_kernel.T, jnp.einsum("pti,pto->pio", signal, tiles))
    return d_x.astype(cotangent.dtype), d_kernel.astype(kernel.dtype)


def _phases(x: jax.Array, steps: int) -> jax.Array:
    """(batch, tiles * steps, channels) as (steps, batch, tiles, channels)."""
    return x.reshape(len(x), -1, steps, x.shape[-1]).transpose(2, 0, 1, 3)


def _transform(matrix: np.ndarray, array: jax.Array) -> jax.Array:
    """Along the first axis, and in float32 whatever the activations are."""
    return (matrix @ array.reshape(len(array), -1)).reshape(len(matrix), *array.shape[1:])


@functools.cache
def _transforms(taps: int) -> tuple[np.ndarray, ...]:
    """To the points: from a tile's outputs, from the taps, and from the span of inputs that it sees.

    Correlating is the transpose of multiplying polynomials, so the signal takes the interpolation's matrix.
    """
    steps = tile_steps(taps)
    span = steps + taps - 1
    tile, kernel = _evaluation(steps, span), _evaluation(taps, span)
    products = np.einsum("ps,pt->stp", tile, kernel).reshape(steps * taps, -1)
    powers = np.add.outer(np.arange(steps), np.arange(taps)).ravel()
    interpolation = np.linalg.lstsq(products, np.eye(span)[powers])[0]
    return tuple(matrix.astype(np.float32) for matrix in (tile, kernel, interpolation))


def _evaluation(terms: int, span: int) -> np.ndarray:
    """(points, terms): a polynomial's values at enough points to fix a product of `span` terms.

    Past the real points come conjugate pairs on the unit circle. Each fixes two terms for three products.
    """
    pairs, power = max(math.ceil((span - len(_REAL)) / 2), 0), np.arange(terms, dtype=float)
    rows = [top**power * bottom ** power[::-1] for top, bottom in _REAL[: span - 2 * pairs]]
    angles = np.pi * np.arange(1, pairs + 1) / (pairs + 1)
    rows += [np.cos(angle * power + third * np.pi / 3) for angle in angles for third in range(3)]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
