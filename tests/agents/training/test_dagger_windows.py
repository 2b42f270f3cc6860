import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import load_shipped, network_arrays
from cav_env.agents.training.mixture import mixture
from cav_env.agents.training.teacher import teacher_for
from cav_env.scenarios.named import URBAN_LIMITS, named_network
from cav_env.sim.view import View
from tests.agents.training.test_training import refusal, short_validation, train, weights  # noqa: F401


def taught(scenario, moves):
    def factory(env):
        teacher = teacher_for(View(env._core.simulator), moves)
        return lambda observations, info: teacher()[..., None]

    return cav_env.evaluate(None, scenario, 6, 7, env="v1", policy_factory=factory).to_dict()


@pytest.mark.parametrize("scenario", ["medium", "crossing"])
def test_the_teacher_is_clean_and_beats_the_expert_by_reordering(scenario):
    expert = cav_env.evaluate("expert", scenario, 6, 7).to_dict()
    in_order, reordered = taught(scenario, 0), taught(scenario, 8)
    assert in_order["clean_share"] == reordered["clean_share"] == 1
    assert reordered["mean_cost"] < 0.9 * min(expert["mean_cost"], in_order["mean_cost"])


def test_it_learns_to_need_the_shield_far_less_than_full_throttle(tmp_path):
    train(tmp_path / "run", "--algorithm", "dagger-windows", steps=200_000)
    learned, naive = (
        cav_env.evaluate(policy, "light", 10, shield=True, env="v1").to_dict()
        for policy in (tmp_path / "run", "full-throttle")
    )
    assert learned["shield_share"] < naive["shield_share"] / 3


def test_the_mixture_trains_the_network_of_the_shipped_policy(tmp_path):
    train(tmp_path / "run", "--algorithm", "dagger-windows", "--mixture", "--scenario", "all-paths-15")
    shipped = network_arrays(load_shipped("learned").network)
    assert {name: each.shape for name, each in weights(tmp_path / "run").items()} == {
        name: each.shape for name, each in shipped.items()
    }


def test_it_needs_v1(tmp_path):
    assert "but --init has v0" in refusal("--algorithm", "dagger-windows", "--init", "ppo", "--out", tmp_path / "run")


def test_the_mixture_has_many_settings_and_none_that_is_kept_out():
    scenarios, kept_out = (
        [part.scenario for part in mixture()],
        [named_network(name) for name in ("t-junction", "grid")],
    )
    assert not any(each._network_file in kept_out or each.limits == URBAN_LIMITS for each in scenarios)
    assert len({each.limits for each in scenarios}) >= 5
    assert len(np.unique([each.automated_share for each in scenarios])) >= 4
