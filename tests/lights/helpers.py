from cav_env import Scenario, intersections_v1, make_policy
from cav_env.observations.features import LIGHT_FEATURES

LIGHT_NAMES = tuple(each.name for each in LIGHT_FEATURES)
STREET = Scenario("urban", name="street", demand={"vehicles": 16})
CROSSING = Scenario("crossing", name="crossing", demand={"vehicles": 24, "rate": 0.4})


def driven(scenario, steps, policy="human", worlds=1, **options):
    """Yield a batch, with its observations and its info, after the reset and after each step."""
    env = intersections_v1.vector_env(scenario, num_worlds=worlds, **options)
    drive, (observations, info) = make_policy(policy, env), env.reset(seed=4)
    for _ in range(steps):
        yield env, observations, info
        observations, *_, info = env.step(drive(observations))
