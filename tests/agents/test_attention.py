import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import SavedPolicy, load_policy, save_policy
from cav_env.agents.training.feature_scaling import new_scaling
from cav_env.agents.training.networks import Sizes, TorchNetwork, new_actor
from cav_env.observations.catalogue import NEIGHBOURS
from cav_env.world.limits import Limits
from tests.agents.test_saved_policy import rewrite
from tests.helpers import steps

NAMES, HEADS = NEIGHBOURS.feature_names, 2


@pytest.fixture
def file(tmp_path):
    sizes, scaling = Sizes((16, 12), (16,), heads=HEADS, query=5), new_scaling(NEIGHBOURS, NAMES, Limits())
    network = new_actor(NEIGHBOURS, scaling, sizes, np.random.default_rng(0))
    network.trunk[-1].weights[:] *= 100
    network.attention.scores.weights[:] *= 5
    save_policy(tmp_path / "p.npz", SavedPolicy(network, NAMES, {}))
    return tmp_path / "p.npz"


@pytest.fixture(scope="module")
def rows():
    env = cav_env.intersections_v1.parallel_env("all-paths-15", observation="neighbours")
    history = steps(env, cav_env.make_policy("expert", env), seed=0)
    return np.array([row for step in history for row in step[0].values()])[::5]


def as_documented(arrays, row):
    """This is docs/training.md's account of a policy file with attention."""

    def layer(name, values):
        return values @ arrays[f"{name}_weights"] + arrays[f"{name}_biases"]

    own = layer("lenses_0", row[: NEIGHBOURS.rivals_start]).clip(-1, 1)
    blocks = row[NEIGHBOURS.rivals_start :].reshape(NEIGHBOURS.rivals, -1)
    rivals = layer("lenses_1", blocks[blocks[:, 0] > 0]).clip(-1, 1)
    queries = np.tile(layer("attention_0", own).clip(0), (len(rivals), 1))
    encoded = layer("encoder_1", layer("encoder_0", np.hstack((rivals, queries))).clip(0)).clip(0)
    weights = np.exp(layer("attention_1", encoded).clip(-15, 15))
    weights /= 1 + weights.sum(axis=0)
    pooled = [weights[:, head] @ part for head, part in enumerate(np.hsplit(encoded, HEADS))]
    return layer("trunk_1", layer("trunk_0", np.concatenate((own, *pooled))).clip(0)).clip(-1, 1)


def test_numpy_torch_and_the_docs_agree(file, rows):
    policy, arrays = load_policy(file), dict(np.load(file))
    actions = policy(rows)
    assert actions.std() > 0.05
    np.testing.assert_allclose(actions, [as_documented(arrays, row) for row in rows], atol=1e-5)
    np.testing.assert_allclose(actions[:, 0], TorchNetwork(policy.network).outputs(rows).clip(-1, 1), atol=1e-5)
    np.testing.assert_allclose(actions[:, 0], TorchNetwork(policy.network, True).outputs(rows).clip(-1, 1), atol=0.05)


def test_a_row_s_action_does_not_depend_on_the_batch(file, rows):
    policy = load_policy(file)
    np.testing.assert_array_equal(policy(rows), np.concatenate([policy(row[None]) for row in rows]))
    assert policy(rows[:0]).shape == (0, 1)


@pytest.mark.parametrize(
    "arrays",
    [
        {"attention_1_weights": np.zeros((12, 5)), "attention_1_biases": np.zeros(5)},
        {"attention_1_weights": np.zeros((12, 0)), "attention_1_biases": np.zeros(0)},
        {"attention_0_weights": np.zeros((3, 5))},
        {"attention_2_weights": np.zeros((2, 2)), "attention_2_biases": np.zeros(2)},
    ],
)
def test_attention_that_does_not_fit_is_refused(file, arrays):
    rewrite(file, **arrays)
    with pytest.raises(cav_env.InputError, match="damaged"):
        load_policy(file)
