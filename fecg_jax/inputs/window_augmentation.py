"""Augmentation of one window, on the device, as the step gathers it."""

import jax
import jax.numpy as jnp

Window = dict[str, jax.Array]

_BURSTS = 2  # In each window.
_BURST_SAMPLES = (0.7, 4.0)  # The range of their envelope's standard deviation.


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
