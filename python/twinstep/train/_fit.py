"""Training: Adam with truncated backpropagation through time, carrying state across windows."""

import itertools
import sys
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import optax  # type: ignore[import-untyped]

from ._network import (
    INPUTS,
    OUTPUTS,
    Floats,
    Memory,
    Parameters,
    initial_parameters,
    run,
    zero_memory,
)

Tensors = dict[str, Floats]
# Inputs, outputs and first-sample flags, each indexed by time and stream.
Window = tuple[Floats, Floats, Floats]

STREAMS = 64
WINDOW = 40
LEARNING_RATE = 0.004
# The fraction of drives that get sensor noise and bias, resampled in each epoch.
NOISY_FRACTION = 0.5
# Below this standardised error the Charbonnier loss is quadratic, and above it linear.
CHARBONNIER_EPSILON = 0.005
# The sign of each input under left-right mirroring, which negates every output.
MIRROR = np.array([1, 1, -1, 1, -1, 1, -1, -1], np.float32)


def standardisation(drives: Tensors) -> Tensors:
    """Each signal's mean and standard deviation, over the drives and their mirror images."""
    standard = {}
    for name, mirror in (("input", MIRROR), ("output", -np.ones(OUTPUTS))):
        values = drives[f"{name}s"].astype(np.float64)
        mean = values.mean(axis=0) * (mirror > 0)
        scale = np.sqrt(((values - mean) ** 2).mean(axis=0))
        standard[f"{name}_mean"] = mean.astype(np.float32)
        standard[f"{name}_scale"] = np.maximum(scale, 1e-6).astype(np.float32)
    return standard


def _standardised(values: Floats, standard: Tensors, name: str) -> Floats:
    return (values - standard[f"{name}_mean"]) / standard[f"{name}_scale"]


def _windows(drives: Tensors, standard: Tensors, random: np.random.Generator) -> Iterator[Window]:
    """Endless epochs over the drives, which are shuffled, mirrored and made noisy at random."""
    rows = np.split(np.arange(len(drives["first"])), np.flatnonzero(drives["first"])[1:])
    length = -(-len(drives["first"]) // (STREAMS * WINDOW)) * WINDOW
    while True:
        order = np.concatenate([rows[drive] for drive in random.permutation(len(rows))])
        order = np.resize(order, STREAMS * length)
        inputs, outputs, first = (drives[name][order] for name in ("inputs", "outputs", "first"))
        first[::length] = 1
        for start, end in itertools.pairwise([*np.flatnonzero(first), len(first)]):
            if random.random() < 0.5:
                inputs[start:end] *= MIRROR
                outputs[start:end] *= -1
            if random.random() < NOISY_FRACTION:
                noise = random.standard_normal((end - start, INPUTS), np.float32) * drives["noise"]
                inputs[start:end] += noise + random.standard_normal(INPUTS) * drives["bias"]
        inputs, outputs, first = (
            values.reshape(STREAMS, length, *values.shape[1:]).swapaxes(0, 1)
            for values in (
                _standardised(inputs, standard, "input"),
                _standardised(outputs, standard, "output"),
                first,
            )
        )
        for start in range(0, length, WINDOW):
            span = slice(start, start + WINDOW)
            yield inputs[span], outputs[span], first[span]


def predict(weights: Tensors, drives: Tensors) -> Floats:
    """The outputs of a stored network for each row of the drives."""
    parameters = {name: jnp.asarray(values) for name, values in weights.items()}
    parameters["lstm.bias_ih_l0"] += parameters["lstm.bias_hh_l0"]
    inputs = _standardised(drives["inputs"], weights, "input")[:, None]
    _, outputs = jax.jit(run)(
        parameters, zero_memory(parameters, 1), inputs, drives["first"][:, None]
    )
    return np.asarray(outputs, np.float32)[:, 0] * weights["output_scale"] + weights["output_mean"]


def fit(drives: Tensors, units: int, updates: int, seed: int) -> Tensors:
    """The tensors of a network trained on the drives."""
    random = np.random.default_rng(seed)
    standard, parameters = standardisation(drives), initial_parameters(units, random)
    rate = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, updates // 50, updates, 1e-5)
    optimiser = optax.chain(optax.clip_by_global_norm(1), optax.adam(rate, b2=0.99))

    def loss(parameters: Parameters, memory: Memory, window: Window) -> tuple[jax.Array, Memory]:
        inputs, outputs, first = window
        memory, estimates = run(parameters, memory, inputs, first)
        return jnp.sqrt((estimates - outputs) ** 2 + CHARBONNIER_EPSILON**2).mean(), memory

    @jax.jit
    def update(
        parameters: Parameters, state: optax.OptState, memory: Memory, window: Window
    ) -> tuple[Parameters, optax.OptState, Memory, jax.Array]:
        (value, memory), gradient = jax.value_and_grad(loss, has_aux=True)(
            parameters, memory, window
        )
        change, state = optimiser.update(gradient, state, parameters)
        return optax.apply_updates(parameters, change), state, memory, value

    state, memory, losses = optimiser.init(parameters), zero_memory(parameters, STREAMS), []
    for count, window in zip(
        range(1, updates + 1), _windows(drives, standard, random), strict=False
    ):
        parameters, state, memory, value = update(parameters, state, memory, window)
        losses.append(float(value))
        if count % max(updates // 20, 1) == 0:
            print(f"update {count} of {updates}: loss {np.mean(losses):.4f}", file=sys.stderr)
            losses.clear()
    weights = {name: np.asarray(values, np.float32) for name, values in parameters.items()}
    # PyTorch has two biases for each gate, of which only the sum matters.
    return weights | standard | {"lstm.bias_hh_l0": np.zeros(4 * units, np.float32)}
