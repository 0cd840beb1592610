"""Augmentation of one window, on the device, as the step gathers it."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

Window = dict[str, jax.Array]

_BURSTS = 2  # In each window.
_BURST_SAMPLES = (0.7, 4.0)  # The range of their envelope's standard deviation.


def of(augment: ConfigDict) -> Callable[[jax.Array, Window], Window] | None:
    """What a config's `augment` section does to each window, if anything."""
    adds = augment.gain != 1 or augment.spikes != 0

    def both(key: jax.Array, window: Window) -> Window:
        if augment.shuffle or augment.mix:
            window = rewire(jax.random.fold_in(key, 2), window, augment.shuffle, augment.mix)
        return add(key, window, augment.gain, augment.spikes) if adds else window

    return both if adds or augment.shuffle or augment.mix else None


def rewire(key: jax.Array, window: Window, shuffle: bool, amount: float) -> Window:
    """Electrodes placed elsewhere: each lead gains up to `amount` of the others, and any order and sign."""
    inputs = window["inputs"]
    count, (strength, weights, order, signs) = inputs.shape[1], jax.random.split(key, 4)
    others = amount * jax.random.uniform(strength) * jax.random.normal(weights, (count, count))
    matrix = jnp.where(jnp.eye(count, dtype=bool), 1.0, others)
    if shuffle:
        matrix = jax.random.permutation(order, matrix, axis=1) * jax.random.rademacher(signs, (count,))
    mixed = inputs @ matrix
    # Preprocessing gives every lead about the same height, however much of the mother cancels in it.
    height = jnp.abs(inputs).max(axis=0).mean() / (jnp.abs(mixed).max(axis=0) + 1e-6)
    return {**window, "inputs": mixed * height if amount else mixed}


def add(key: jax.Array, window: Window, gain: float, spikes: float) -> Window:
    """Scales the inputs by 1 / `gain` to `gain`, and adds bursts up to `spikes` high. Targets stay."""
    inputs = window["inputs"]
    draws, noise = jax.random.split(key)
    place, width, height, scale = jax.random.uniform(draws, (4, _BURSTS))
    width = _BURST_SAMPLES[0] + width * (_BURST_SAMPLES[1] - _BURST_SAMPLES[0])
    offsets = (jnp.arange(len(inputs))[:, None] - place * len(inputs)) / width
    envelope = (spikes * height**2 * jnp.exp(-(offsets**2) / 2)).sum(axis=1, keepdims=True)
    bursts = envelope * jax.random.uniform(noise, inputs.shape, minval=-1)
    return {**window, "inputs": inputs * gain ** (2 * scale[0] - 1) + bursts}


def mix(key: jax.Array, window: Window) -> Window:
    """Mixes the abdominal network's components, as a worse unmixing would, and trades some for noise."""
    mix_key, amount_key, noise_key = jax.random.split(key, 3)
    x, mother = window["inputs"][:, :-1], window["inputs"][:, -1:]
    count, present = x.shape[1], (x != 0).any(axis=0)
    amount, dilute = jax.random.uniform(amount_key, (2,)) ** 2
    matrix = jax.random.normal(mix_key, (count, count))
    matrix = (jnp.eye(count) + 0.25 * amount * (matrix - matrix.T)) * present[:, None]
    x = x @ (matrix / jnp.sqrt((matrix**2).sum(axis=0) + 1e-6))
    # Filtered as whitening leaves real noise: nothing at 0 Hz, and little at the Nyquist frequency.
    noise = jax.random.uniform(noise_key, (len(x) + 6, count), minval=-1.0)
    taps = (-0.15, -0.25, 0.3, 1.6, 0.3, -0.25, -0.15)
    noise = jnp.stack([tap * noise[lag : lag + len(x)] for lag, tap in enumerate(taps)]).sum(axis=0)
    x = (x + 0.7 * dilute * noise) / jnp.sqrt(1 + (0.7 * dilute) ** 2) * present
    return {**window, "inputs": jnp.concatenate([x, mother], -1)}
