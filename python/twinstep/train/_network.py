"""The network, with PyTorch's tensor names and gate order."""

import jax
import jax.numpy as jnp
import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float32]
Parameters = dict[str, jax.Array]
# The hidden state and the cell state.
Memory = tuple[jax.Array, jax.Array]

INPUTS, OUTPUTS = 8, 3


def initial_parameters(units: int, random: np.random.Generator) -> Parameters:
    """Small random weights, with forget gates that start open."""

    def uniform(rows: int, columns: int, bound: float) -> jax.Array:
        return jnp.asarray(random.uniform(-bound, bound, (rows, columns)).astype(np.float32))

    return {
        "lstm.weight_ih_l0": uniform(4 * units, INPUTS, 0.2),
        "lstm.weight_hh_l0": uniform(4 * units, units, units**-0.5),
        "lstm.bias_ih_l0": jnp.asarray(np.repeat(np.array([-1, 1, 0, 0], np.float32), units)),
        "linear.weight": uniform(OUTPUTS, units, units**-0.5),
        "linear.bias": jnp.asarray(np.zeros(OUTPUTS, np.float32)),
    }


def zero_memory(parameters: Parameters, streams: int) -> Memory:
    """The memory before the first sample."""
    zeros = jnp.asarray(np.zeros((streams, parameters["linear.weight"].shape[1]), np.float32))
    return zeros, zeros


def run(
    parameters: Parameters, memory: Memory, inputs: jax.Array | Floats, first: jax.Array | Floats
) -> tuple[Memory, jax.Array]:
    """Standardised outputs from standardised inputs, each indexed by time, stream and signal.

    A stream's memory is reset wherever `first` is 1.
    """
    weights = jnp.hstack([parameters["lstm.weight_ih_l0"], parameters["lstm.weight_hh_l0"]]).T

    def step(memory: Memory, sample: tuple[jax.Array, jax.Array]) -> tuple[Memory, jax.Array]:
        readings, is_first = sample
        hidden, cells = (part * (1 - is_first[:, None]) for part in memory)
        gates = jnp.hstack([readings, hidden]) @ weights + parameters["lstm.bias_ih_l0"]
        input_gate, forget_gate, candidate, output_gate = jnp.split(gates, 4, axis=1)
        cells = jax.nn.sigmoid(forget_gate) * cells + jax.nn.sigmoid(input_gate) * jnp.tanh(
            candidate
        )
        hidden = jax.nn.sigmoid(output_gate) * jnp.tanh(cells)
        return (hidden, cells), hidden

    memory, hidden = jax.lax.scan(step, memory, (jnp.asarray(inputs), jnp.asarray(first)))
    return memory, hidden @ parameters["linear.weight"].T + parameters["linear.bias"]
