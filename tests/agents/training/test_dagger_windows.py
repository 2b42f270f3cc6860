import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import load_shipped, network_arrays
from cav_env.agents.training.imitation.teacher import Teachers
from cav_env.agents.training.mixture import mixture
from cav_env.agents.training.recipe import RECIPE
from cav_env.scenarios.named import URBAN_LIMITS, named_network
from tests.agents.training.test_training import BASIC_POLICY, refusal, short_validation, train, weights  # noqa: F401


def taught(scenario, **options):
    def factory(env):
        teacher = Teachers(env, RECIPE.rounds)
        return lambda observations, info: teacher()[..., None]

    return cav_env.evaluate(None, scenario, 20, 7, policy_factory=factory, **options).to_dict()


AT_ONE_SPEED = cav_env.Scenario("crossing", limits={"merge_speed": 6.4})


@pytest.mark.parametrize("scenario", ["medium", "heavy", AT_ONE_SPEED], ids=str)
def test_the_teacher_is_clean_and_beats_the_expert(scenario):
    teacher, expert = taught(scenario), cav_env.evaluate("expert", scenario, 20, 7).to_dict()
    assert teacher["clean_share"] == 1
    assert teacher["mean_cost"] < 0.9 * expert["mean_cost"]


def test_where_each_movement_has_its_own_speed_the_teacher_is_nearly_clean_and_still_beats_the_expert():
    teacher, expert = taught("crossing"), cav_env.evaluate("expert", "crossing", 20, 7).to_dict()
    assert (teacher["crashed"], teacher["unfinished"]) == (0, 0)
    assert teacher["clean_share"] > 0.99
    assert teacher["mean_cost"] < 0.9 * expert["mean_cost"]


def test_the_shield_leaves_the_teacher_its_lead():
    free, shielded, expert = taught("heavy"), taught("heavy", shield=True), cav_env.evaluate("expert", "heavy", 20, 7)
    assert shielded["mean_cost"] - free["mean_cost"] < (expert.to_dict()["mean_cost"] - free["mean_cost"]) / 3


def test_it_learns_to_need_the_shield_far_less_than_full_throttle(tmp_path):
    train(tmp_path / "run", "--algorithm", "dagger-windows", steps=200_000)
    learned, naive = (
        cav_env.evaluate(policy, "light", 10, shield=True).to_dict() for policy in (tmp_path / "run", "full-throttle")
    )
    assert learned["shield_share"] < naive["shield_share"] / 3


def test_the_mixture_trains_the_network_of_the_shipped_policy(tmp_path):
    train(tmp_path / "run", "--algorithm", "dagger-windows", "--mixture", "--scenario", "all-paths-15")
    shipped = network_arrays(load_shipped("learned").network)
    assert {name: each.shape for name, each in weights(tmp_path / "run").items()} == {
        name: each.shape for name, each in shipped.items()
    }


def test_it_needs_the_windows_observation(tmp_path):
    flags = ("--algorithm", "dagger-windows", "--out", tmp_path / "run")
    assert "but --observation has basic" in refusal(*flags, "--observation", "basic")
    assert "but --init has basic" in refusal(*flags, "--init", BASIC_POLICY)


def test_the_mixture_has_many_settings_and_none_that_is_kept_out():
    scenarios, kept_out = (
        [part.scenario for part in mixture()],
        [named_network(name) for name in ("t-junction", "grid")],
    )
    assert not any(each._network_file in kept_out or each.limits == URBAN_LIMITS for each in scenarios)
    assert len({each.limits for each in scenarios}) >= 5
    assert len(np.unique([each.automated_share for each in scenarios])) >= 4
