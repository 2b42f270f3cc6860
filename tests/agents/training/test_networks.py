import numpy as np
import pytest
import torch

from cav_env.agents.training.feature_scaling import new_scaling
from cav_env.agents.training.networks import (
    LARGE,
    SMALL,
    TorchNetwork,
    new_actor,
    new_critic,
    new_optimizer,
    optimizer_arrays,
    restore_optimizer,
)
from cav_env.observations.basic import BASIC
from cav_env.observations.features import Appended
from cav_env.observations.windows import WINDOWS
from cav_env.world.limits import Limits


def untrained(reads, sizes=SMALL, plan=False):
    return new_actor(reads, new_scaling(reads, reads.names(Appended(plan)), Limits()), sizes, np.random.default_rng(0))


def random_rows(reads, count=50, share_present=0.6, plan=False):
    random = np.random.default_rng(0)
    rows = random.uniform(-1, 1, (count, len(reads.names(Appended(plan))))).astype(np.float32)
    present = rows[:, reads.rivals_start : len(reads.features) : reads.rival_width]
    present[:] = random.random(present.shape) < share_present
    return rows


def update(module, optimizer, rows):
    optimizer.zero_grad()
    module(torch.from_numpy(rows)).sin().sum().backward()
    optimizer.step()


@pytest.mark.parametrize(("count", "share_present"), [(50, 0.6), (50, 0.0), (1, 1.0), (0, 1.0)])
@pytest.mark.parametrize(
    ("reads", "sizes", "plan"), [(BASIC, SMALL, False), (WINDOWS, SMALL, True), (WINDOWS, LARGE, False)]
)
def test_a_trained_module_and_its_export_agree(reads, sizes, plan, count, share_present):
    actor, rows = untrained(reads, sizes, plan), random_rows(reads, count, share_present, plan)
    for network in (actor, new_critic(actor, np.random.default_rng(1))):
        module = TorchNetwork(network)
        before = module.export()
        update(module, new_optimizer(module), random_rows(reads, plan=plan))
        np.testing.assert_allclose(module.export()(rows)[:, 0], module.outputs(rows).clip(-1, 1), atol=1e-5)
        np.testing.assert_equal(before, network)
        assert not np.array_equal(module.export().encoder[0].weights, network.encoder[0].weights)


def test_a_user_may_add_a_layer_but_is_told_if_numpy_cannot_follow_a_change():
    module = TorchNetwork(untrained(WINDOWS))
    module.trunk.extend([torch.nn.ReLU(), torch.nn.Linear(1, 1)])
    module.check_export(len(WINDOWS.features))
    module = TorchNetwork(untrained(WINDOWS))
    module.trunk[1] = torch.nn.Tanh()
    with pytest.raises(NotImplementedError, match="would act otherwise"):
        module.check_export(len(WINDOWS.features))


def test_a_restored_optimizer_goes_on_as_if_it_had_never_stopped():
    actor, rows = untrained(WINDOWS), random_rows(WINDOWS)
    unbroken = torch.nn.ModuleList(map(TorchNetwork, (actor, new_critic(actor, np.random.default_rng(1)))))
    first = new_optimizer(unbroken)
    update(unbroken[1], first, rows)  # The actor has no state yet, as when it waits for the critic.
    resumed = torch.nn.ModuleList(TorchNetwork(each.export()) for each in unbroken)
    second = new_optimizer(resumed)
    restore_optimizer(second, optimizer_arrays(first))
    for modules, optimizer in ((unbroken, first), (resumed, second)):
        for module in modules:
            update(module, optimizer, rows[:20])
    np.testing.assert_equal(optimizer_arrays(second), optimizer_arrays(first))
    np.testing.assert_equal(*([each.export() for each in modules] for modules in (unbroken, resumed)))
