import numpy as np
import pytest

import cav_env
from cav_env.agents.saved_policy import load_policy, load_shipped, network_arrays
from cav_env.agents.training.imitation.teacher import Teachers
from cav_env.agents.training.recipe import RECIPE
from cav_env.benchmark.suite import road_named
from cav_env.observations.windows import WINDOWS
from tests.agents.training.test_training import BASIC_POLICY, refusal, short_validation, train, weights  # noqa: F401
from tests.observations.test_stops import with_lorries


def teacher_of(env):
    teacher = Teachers(env, RECIPE.rounds)
    return lambda observations, info: teacher()[..., None]


def taught(scenario, episodes=20, **options):
    return cav_env.evaluate(None, scenario, episodes, 7, policy_factory=teacher_of, **options).to_dict()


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


@pytest.mark.parametrize("site", ["068", "077", "080", "085", "116", "188"])
def test_the_teacher_neither_crashes_nor_locks_where_links_are_too_short_to_wait_on(site):
    result = taught(road_named(f"automated-train-{site}").scenario(), episodes=3)
    assert (result["crashed"], result["unfinished"]) == (0, 0)


@pytest.mark.parametrize("site", ["065", "107", "219", "253"])
def test_the_teacher_sees_all_the_conflicts_of_a_lorry_and_keeps_clear_of_its_swing(site):
    result = taught(with_lorries(f"automated-train-{site}"), episodes=1)
    assert (result["crashed"], result["unfinished"]) == (0, 0)


@pytest.mark.parametrize("site", ["068", "077", "089", "116", "123", "168"])
def test_the_teacher_sets_traffic_going_again_that_has_all_come_to_a_stop(site):
    def factory(env):
        teacher = Teachers(env, RECIPE.rounds)

        def act(observations, info):
            # For 30 s, whoever can still stop before its first junction does so.
            margins = WINDOWS.quantity("stopping_margin", observations[0])
            is_outside = WINDOWS.quantity("on_entry_road", observations[0]) == 1
            stops = is_outside & (margins > 0) & (margins < 15) & (30 < env.view.time[0] < 60)
            return np.where(stops, -1.0, teacher())[..., None]

        return act

    scenario = road_named(f"automated-train-{site}").scenario()
    result = cav_env.evaluate(None, scenario, 1, 7, policy_factory=factory).to_dict()
    assert result["stops"] > 0
    assert result["unfinished"] == 0


@pytest.mark.parametrize("site", ["mixed-train-151", "lights-train-026"])
def test_among_drivers_the_teacher_has_no_incident(site):
    result = taught(road_named(site).scenario(), episodes=1)
    assert (result["clean_share"], result["unfinished"]) == (1, 0)


def test_among_drivers_the_teacher_leaves_room_for_errors_that_make_replan_crash():
    def crashed(controller_of):
        def factory(env):
            controller, random = controller_of(env), np.random.default_rng(0)

            def act(observations, info):
                actions = controller(observations, info)
                return np.clip(actions + random.normal(0, 0.1, actions.shape), -1, 1)

            return act

        roads = [road_named(f"lights-train-{site}").scenario() for site in ("026", "121", "155")]
        return sum(each.to_dict()["crashed"] for each in cav_env.evaluate(None, roads, 2, 7, policy_factory=factory))

    assert crashed(teacher_of) < crashed(lambda env: cav_env.make_policy("replan", env)) / 4


@pytest.mark.parametrize(
    ("name", "flags"), [("learned", ("--bfloat16",)), ("learned-raw", ("--observation", "neighbours"))]
)
def test_the_tracks_train_the_network_of_the_shipped_policy(name, flags, tmp_path):
    run, tracks = tmp_path / "run", ("--track", "automated", "lights")
    train(run, "--algorithm", "dagger-windows", *tracks, "--scenario", "all-paths-15", *flags, steps=1)
    shipped = load_shipped(name)
    assert load_policy(run).feature_names == shipped.feature_names
    shapes = {name: each.shape for name, each in network_arrays(shipped.network).items()}
    assert {name: each.shape for name, each in weights(run).items()} == shapes
    assert "another --track" in refusal("--resume", run, "--track", "mixed")
