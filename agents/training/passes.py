"""A network's forward and backward passes. At these sizes, torch spends half its time between the matrix products."""

from typing import NamedTuple

import numpy as np

from cav_env.agents.saved_policy import Layer, NeuralNetwork, trunk_inputs
from cav_env.utils.jit import kernel


class Trace(NamedTuple):
    """Of a forward pass: what went into each layer, and then what came out of the last."""

    encoder: list[np.ndarray]  # with a row for each rival that is present,
    owners: np.ndarray  # which belongs to this row of the trunk
    trunk: list[np.ndarray]


def forward(network: NeuralNetwork, inputs: np.ndarray) -> Trace:
    """From a `Scaler`'s inputs."""
    own, width = (len(biases) for _, biases in network.scaling)
    most = len(inputs) * ((inputs.shape[1] - own) // (width + 1))
    rivals, owners = np.empty((most, width), np.float32), np.empty(most, np.intp)
    count = _gather_rivals(inputs, own, rivals, owners)
    encoder = _through(network.encoder, rivals[:count])
    joined = trunk_inputs(inputs, own, encoder[-1], owners[:count])
    trunk, (weights, biases) = _through(network.trunk[:-1], joined), network.trunk[-1]
    return Trace(encoder, owners[:count], [*trunk, trunk[-1] @ weights + biases])


def backward(network: NeuralNetwork, trace: Trace, gradient: np.ndarray) -> list[Layer]:
    """From the gradient of the outputs, those of the encoder's layers and then the trunk's."""
    head = (gradient.T @ trace.trunk[-2]).T, gradient.sum(axis=0)
    trunk, gradient = _back_through(network.trunk[:-1], trace.trunk[:-1], gradient * network.trunk[-1][0].T)
    of_the_sums = gradient @ network.trunk[0][0][-trace.encoder[-1].shape[1] :].T
    encoder, _ = _back_through(network.encoder, trace.encoder, of_the_sums.take(trace.owners, axis=0))
    return [*encoder, *trunk, head]


def _through(layers: list[Layer], inputs: np.ndarray) -> list[np.ndarray]:
    values = [inputs]
    for weights, biases in layers:
        values.append(values[-1] @ weights)
        _activate(values[-1], biases)
    return values


def _back_through(
    layers: list[Layer], values: list[np.ndarray], gradient: np.ndarray
) -> tuple[list[Layer], np.ndarray]:
    """The layers' gradients, and that of the first one's products."""
    gradients: list[Layer] = []
    for depth in reversed(range(len(layers))):
        of_biases = np.zeros_like(layers[depth][1])
        _deactivate(gradient, values[depth + 1], of_biases)
        gradients.insert(0, ((gradient.T @ values[depth]).T, of_biases))
        if depth:
            gradient = gradient @ layers[depth][0].T
    return gradients, gradient


@kernel
def _gather_rivals(inputs: np.ndarray, own: int, rivals: np.ndarray, owners: np.ndarray) -> int:
    width, count = rivals.shape[1], 0
    each = (inputs.shape[1] - own) // (width + 1)
    for row in range(len(inputs)):
        for rank in range(each):
            if inputs[row, rank - each] > 0.0:
                rival = inputs[row, own + rank * width :]
                for column in range(width):
                    rivals[count, column] = rival[column]
                owners[count] = row
                count += 1
    return count


@kernel
def _activate(products: np.ndarray, biases: np.ndarray) -> None:
    for row in range(len(products)):
        for column in range(len(biases)):
            products[row, column] = max(products[row, column] + biases[column], np.float32(0.0))


@kernel
def _deactivate(gradient: np.ndarray, activations: np.ndarray, of_biases: np.ndarray) -> None:
    for row in range(len(gradient)):
        for column in range(len(of_biases)):
            gradient[row, column] *= np.float32(activations[row, column] > 0.0)
            of_biases[column] += gradient[row, column]
