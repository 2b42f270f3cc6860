import copy
import itertools
import math

import gymnasium
import numpy as np
import pytest

import cav_env
from cav_env import InputError, Scenario, intersections_v1
from tests.helpers import assert_same, listed, steps

BUSY = Scenario("heavy", demand={"vehicles": 24})
ROADS = [BUSY, Scenario("roundabout", demand={"vehicles": 24}), Scenario("grid", demand={"vehicles": 24})]
# The two would reach the first junction together, so whoever is second in the order has to wait.
RIVALS = listed((0, "EB", "EB", 15), (0.5, "NB1", "NB1", 15))


def score(order, scenario, episodes=2, **options):
    policy = cav_env.make_policy("expert", intersections_v1.parallel_env(scenario), order=order)
    return cav_env.evaluate(policy, episodes=episodes, seed=0, **options)


def costs(report):
    return np.concatenate(report.trips)["cost"]


def unchanged(request):
    return request.order


def shuffled(request):
    """Return a random order in which nobody overtakes on an entry road."""
    origins = request.vehicles.origin
    queues = {origin: iter(request.vehicles.id[origins == origin]) for origin in origins}
    return [next(queues[origin]) for origin in np.random.default_rng(request.newcomer).permutation(origins)]


def requests_of(scenario):
    requests = []
    score(lambda request: requests.append(request) or request.order, scenario, episodes=1)
    return requests


@pytest.mark.parametrize("scenario", ROADS)
def test_the_present_order_is_the_expert_and_any_other_is_safe(scenario):
    expert = cav_env.evaluate("expert", scenario, 2, seed=0)
    assert_same(costs(score(unchanged, scenario)), costs(expert))
    random = score(shuffled, scenario)
    assert (random.to_dict()["clean_share"], random.to_dict()["fallbacks"]) == (1, 0)
    assert np.abs(costs(random) - costs(expert)).max() > 1


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_order_is_driven_at_the_cost_that_the_request_gives(order):
    (request,) = requests_of(RIVALS)
    driven = costs(score(lambda _: np.array(order), RIVALS, episodes=1))[list(order)]
    assert driven[0] < 0.1 < 1 < driven[1]
    assert request.delays(order) == pytest.approx(driven, abs=0.1)
    assert request.delay(order) == pytest.approx(request.delays(order).sum())
    assert request.vehicles.delay == pytest.approx(request.delays(request.order), abs=1e-6)
    assert request.delay(order[1:]) == pytest.approx(0, abs=1e-6)  # Alone, the second would not have to wait.


def test_a_delay_does_not_depend_on_what_was_asked_before():
    request = next(each for each in requests_of(BUSY) if len(each.order) == 5)
    untouched, orders = copy.deepcopy(request), list(itertools.permutations(request.order))
    delays = [request.delay(order) for order in orders]
    assert delays == [copy.deepcopy(untouched).delay(order) for order in orders]
    assert len(set(delays) - {math.inf}) > 1


def test_an_order_that_overtakes_on_an_entry_road_is_not_adopted():
    queue = listed((0, "EB", "EB", 15), (0.1, "NB1", "NB1", 15), (2, "EB", "SB1", 15))
    request = requests_of(queue)[-1]
    assert request.delay([2, 1, 0]) == request.delay([2]) == math.inf > request.delay([1, 0, 2])
    overtaking = score(lambda request: [2, 1, 0] if request.newcomer == 2 else request.order, queue)
    assert_same(costs(overtaking), costs(score(unchanged, queue)))


def test_an_order_in_which_a_vehicle_is_too_fast_to_wait_is_not_adopted():
    slow_then_fast = listed((0, "NB1", "NB1", 15), (1, "EB", "EB", 25), road={"approach_length": 215})
    (request,) = requests_of(slow_then_fast)
    assert request.delay([0, 1]) == math.inf > request.delay([1, 0])
    by_entry = score(lambda request: [0, 1], slow_then_fast)
    assert_same(costs(by_entry), costs(cav_env.evaluate("expert", slow_then_fast, 2, seed=0)))


@pytest.mark.parametrize("scenario", ROADS[:2])
def test_the_request_agrees_with_the_view(scenario):
    env, asked = intersections_v1.vector_env(scenario, num_worlds=2), set()

    def check(request):
        true = env.view.vehicles[request.world]
        true = true[[true.id.tolist().index(vehicle) for vehicle in request.order]]
        assert (request.seed, request.episode, request.time) == (5, request.world, env.view.time[request.world])
        for field in ("id", "path", "position", "speed", "x", "y", "heading"):
            assert request.vehicles[field] == pytest.approx(true[field], abs=0.3), field
        asked.add((request.world, request.newcomer))
        return shuffled(request)

    policy, (observations, _) = cav_env.make_policy("expert", env, order=check), env.reset(seed=5)
    for _ in range(60):
        observations, *_ = env.step(policy(observations))
    assert len(asked) > 10


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda order: None, "must be a list of vehicle ids, not None"),
        (lambda order: np.array([order]), "more than one dimension"),
        (lambda order: order[:-1], r"leaves out vehicle \d+"),
        (lambda order: [*order[:-1], math.nan], "holds NaN"),
        (lambda order: np.array(order, float), r"holds \d+\.0, but an id is an integer"),
        (lambda order: [*order[:-1], 999], "holds 999, which is not among the ids"),
        (lambda order: [*order[:-1], order[0]], r"holds vehicle \d+ more than once"),
    ],
)
def test_a_bad_order_is_named_in_one_line_and_leaves_the_episode_as_it_was(spoil, message):
    env, spoilt = intersections_v1.parallel_env(Scenario("heavy", demand={"vehicles": 10})), set()

    def failing_once(request):
        if request.newcomer in spoilt:
            return shuffled(request)
        spoilt.add(request.newcomer)
        return spoil(request.order)

    def retried(observations):
        while True:
            try:
                return policy(observations)
            except InputError as error:
                errors.append(error)

    policy, errors = cav_env.make_policy("expert", env, order=failing_once), []
    assert_same(steps(env, retried, seed=0), steps(env, cav_env.make_policy("expert", env, order=shuffled), seed=0))
    assert len(errors) == 9
    for error in errors:
        with pytest.raises(InputError, match=rf"\Athe order returned on the entry of vehicle \d+ .*{message}.*\Z"):
            raise error


def test_a_search_that_is_falsy_is_still_asked():
    class Log(list):
        def __call__(self, request):
            self.append(request.newcomer)
            return request.order

    score(log := Log(), RIVALS, episodes=1)
    assert log == [1]


def test_what_an_order_cannot_do_is_refused():
    env = intersections_v1.parallel_env("light")
    with pytest.raises(InputError, match="order must be a function"):
        cav_env.make_policy("expert", env, order=[0, 1])
    for name, value in {"slack": 1, "scheduler": print, "lower_merge_speed": True}.items():
        with pytest.raises(InputError, match=f"order cannot be combined with {name}"):
            cav_env.make_policy("expert", env, order=unchanged, **{name: value})
    with pytest.raises(InputError, match="must drive every vehicle"):
        cav_env.make_policy("expert", gymnasium.make("cav_env/Intersections-v1"), order=unchanged)
    with pytest.raises(InputError, match="needs an automated_share of 1"):
        cav_env.make_policy("expert", intersections_v1.parallel_env("urban", automated_share=0.5), order=unchanged)
    with pytest.raises(InputError, match=r"request\.delay holds 7, which is not among"):
        score(lambda request: request.delay([7]), RIVALS)
