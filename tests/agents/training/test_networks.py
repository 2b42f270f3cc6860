import numpy as np
import pytest
import torch

from cav_env.agents.training.networks import (
    LARGE,
    SMALL,
    Scaler,
    TorchNetwork,
    new_critic,
    new_network,
    new_optimizer,
    optimizer_arrays,
    restore_optimizer,
)
from cav_env.observations.catalogue import V0, V1
from cav_env.world.limits import Limits


def network_and_inputs(version, sizes, rows=50, share_present=0.6):
    random = np.random.default_rng(0)
    network = new_network(version.feature_names, Limits(), random, sizes)
    for weights, biases in (*network.encoder, *network.trunk):
        weights += random.normal(0, 0.05, weights.shape)
        biases += random.normal(0, 0.1, biases.shape)
    observations = random.uniform(-1, 1, (rows, len(version.features))).astype(np.float32)
    observations[:, version.rivals_start :: version.rival_width] = random.random((rows, version.rivals)) < share_present
    return network, Scaler(network.scaling, observations.shape[1])(observations)


class ByAutograd(torch.nn.Module):
    """With a parameter for each layer's weights and biases, as checkpoints have them."""

    def __init__(self, network):
        super().__init__()
        self.own, self.width = (len(biases) for _, biases in network.scaling)
        self.encoder, self.trunk = (torch.nn.ModuleList(map(self.linear, each)) for each in network[1:])

    @staticmethod
    def linear(layer):
        linear = torch.nn.Linear(*layer[0].shape)
        linear.load_state_dict({"weight": torch.tensor(layer[0].T), "bias": torch.tensor(layer[1])})
        return linear

    def forward(self, inputs):
        inputs, rivals = torch.tensor(inputs), (inputs.shape[1] - self.own) // (self.width + 1)
        encoded = inputs[:, self.own : -rivals].unflatten(1, (rivals, self.width))
        for layer in self.encoder:
            encoded = layer(encoded).relu()
        hidden = torch.cat((inputs[:, : self.own], (encoded * inputs[:, -rivals:, None]).sum(1)), 1)
        for layer in self.trunk[:-1]:
            hidden = layer(hidden).relu()
        return self.trunk[-1](hidden)


def update(module, optimizer, inputs):
    optimizer.zero_grad()
    module(inputs).sin().sum().backward()
    optimizer.step()


@pytest.mark.parametrize(("rows", "share_present"), [(50, 0.6), (50, 0.0), (1, 1.0), (0, 1.0)])
@pytest.mark.parametrize(("version", "sizes"), [(V0, SMALL), (V1, SMALL), (V1, LARGE)])
def test_outputs_and_gradients_are_those_of_autograd(version, sizes, rows, share_present):
    actor, inputs = network_and_inputs(version, sizes, rows, share_present)
    for network in (actor, new_critic(actor, np.random.default_rng(1))):
        ours, theirs = TorchNetwork(network), ByAutograd(network)
        np.testing.assert_allclose(ours.outputs(inputs), theirs(inputs).detach()[:, 0], atol=1e-5)
        for module in (ours, theirs):
            module(inputs).sin().sum().backward()
        expected = torch.cat([each.grad.ravel() for each in theirs.parameters()])
        np.testing.assert_allclose(ours.weights.grad, expected, atol=1e-5, rtol=1e-4)


def test_adam_goes_on_from_a_state_stored_by_layer_and_is_stored_so_again():
    actor, inputs = network_and_inputs(V1, SMALL)
    networks = actor, new_critic(actor, np.random.default_rng(1))
    theirs = torch.nn.ModuleList(map(ByAutograd, networks))
    by_layer = new_optimizer(theirs)

    def stored():
        states = by_layer.state_dict()["state"].items()
        return {f"adam_{index}_{key}": value.numpy() for index, state in states for key, value in state.items()}

    by_layer.param_groups[0]["lr"] = 0.0  # so that the weights stay those of `networks`
    update(theirs[1], by_layer, inputs)  # as when the actor waits for the critic
    ours = torch.nn.ModuleList(map(TorchNetwork, networks))
    flat = new_optimizer(ours)
    restore_optimizer(flat, ours, stored())
    assert optimizer_arrays(flat, ours).keys() == stored().keys()
    by_layer.param_groups[0]["lr"] = flat.param_groups[0]["lr"]
    for modules, optimizer in ((ours, flat), (theirs, by_layer)):
        for module in modules:
            update(module, optimizer, inputs[:20])
    arrays = optimizer_arrays(flat, ours)
    assert {name: array.shape for name, array in arrays.items()} == {
        name: each.shape for name, each in stored().items()
    }
    for name, expected in stored().items():
        np.testing.assert_allclose(arrays[name], expected, atol=1e-5, rtol=1e-3)
    np.testing.assert_allclose(ours[1].export().trunk[0][0], theirs[1].trunk[0].weight.detach().T, atol=1e-5)
