"""The one episode runner."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from cav_env.envs.batch import Batch
from cav_env.envs.policy_link import PolicyLink
from cav_env.envs.sizes import most_bytes_of_a_world
from cav_env.observations.catalogue import DEFAULT_OBSERVATION, AnyObservation, chosen_observation
from cav_env.observations.users import UsersObservation
from cav_env.policies.fitting import make_policy
from cav_env.policies.names import in_observation, loaded, needs_lights, observation_read_by, policy_name, rules_of
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import with_lights
from cav_env.scoring.meter import Meter
from cav_env.sim.event_log import EventLog
from cav_env.sim.messages.channel import PERFECT, Channel
from cav_env.utils.errors import InputError
from cav_env.world.rules import STANDARD

PolicyFactory = Callable[[Batch], Callable[[np.ndarray, dict], Any]]
Watcher = Callable[[Batch, dict], None]

# Of one batch:
BATCH_BYTES = 2 * 2**30
_MOST_WORLDS = 50
_MOST_TRIPS = 500_000


class Contestant(NamedTuple):
    name: str
    factory: PolicyFactory
    rules: str = STANDARD
    builtin: str | None = None  # This is its name in the table of policies. A user's function may be called anything.
    source: Any = None  # This is the policy as `loaded` returns it. A factory has none.

    @classmethod
    def of(cls, policy: Any) -> "Contestant":
        """Take anything that `make_policy` takes. Files and modules are read now, and only now."""
        source, options = loaded(policy)
        factory = functools.partial(make_policy, source, **options)
        builtin = source if isinstance(source, str) else None
        return cls(policy_name(policy), factory, rules_of(source), builtin, source)

    @classmethod
    def of_either(cls, policy: Any, factory: PolicyFactory | None, name: str | None = None) -> "Contestant":
        if name is not None:
            if not isinstance(name, str) or not name:
                raise InputError(f"name must be some text, not {name!r:.60}")
            return cls.of_either(policy, factory)._replace(name=name)
        if (policy is None) == (factory is None):
            raise InputError("give either a policy or a policy_factory")
        if factory is None:
            return cls.of(policy)
        if not callable(factory):
            raise InputError(f"policy_factory must be a function of the environment, not {factory!r:.60}")
        return cls(policy_name(factory), factory)

    def observation(self, options: Mapping[str, Any]) -> AnyObservation:
        """Return the observation that the policy reads under an environment's options. One that it names prevails."""
        offered = chosen_observation(options.get("observation", DEFAULT_OBSERVATION))
        return observation_read_by(in_observation(self.source, offered)) or offered

    def as_it_needs(self, scenario: Scenario) -> Scenario:
        """Return the scenario with its lights on, if the policy drives only under lights."""
        return with_lights(scenario, True) if needs_lights(self.builtin) else scenario

    def environment(self, scenario: Scenario, worlds: int, options: Mapping[str, Any]) -> Batch:
        """Return a batch whose worlds each play one episode, and then stand still."""
        options = {"rules": self.rules, "observation": self.observation(options), **options}
        return Batch(self.as_it_needs(scenario), worlds, options.pop("num_threads", 1), False, **options)


def batches(
    episodes: range, scenario: Scenario, slots: int | None = None, channel: Channel = PERFECT
) -> Iterator[range]:
    """The episodes that are played together. They never depend on the machine, so neither do the results."""
    fitting = BATCH_BYTES // most_bytes_of_a_world(scenario, slots, channel)
    size = max(min(fitting, _MOST_TRIPS // scenario.demand.most_vehicles, _MOST_WORLDS), 1)
    return (episodes[start : start + size] for start in range(0, len(episodes), size))


class Step(NamedTuple):
    """What the environment returned. After the reset there are only observations and an info."""

    env: Batch
    log: EventLog
    meter: Meter
    observations: np.ndarray
    info: dict[str, np.ndarray]
    actions: Any = None
    rewards: Any = None
    terminations: Any = None
    truncations: Any = None

    def trips(self) -> list[np.ndarray]:
        """Each episode's `ScoredTrip` records."""
        return list(map(self.meter.trips, range(self.env.num_worlds)))

    def approach_totals(self) -> list[np.ndarray]:
        """Return each episode's `ApproachTotals`, once all are over."""
        return list(map(self.meter.approach_totals, range(self.env.num_worlds)))


def steps(
    contestant: Contestant, scenario: Scenario, seed: int, episodes: range, options: Mapping[str, Any]
) -> Iterator[Step]:
    """Play consecutive episodes side by side: the reset, and then each step until all are over."""
    env = contestant.environment(scenario, len(episodes), options)
    policy = contestant.factory(env)
    log = EventLog(env.view.worlds())
    # A user's observation is made from the view, which is the true state.
    sees_the_truth = not contestant.builtin and isinstance(contestant.observation(options), UsersObservation)
    first = env.reset(seed=seed, options={"episode": episodes.start})
    meter = Meter(env.view)
    step = Step(env, log, meter, *first)
    yield step
    while not step.info["episode_over"].all():
        if sees_the_truth:
            PolicyLink(env).placement.note_privilege()
        actions = policy(step.observations, step.info)
        observations, rewards, terminations, truncations, info = env.step(actions)
        log.gather()
        meter.read()
        step = Step(env, log, meter, observations, info, actions, rewards, terminations, truncations)
        yield step


def play(
    contestant: Contestant,
    scenario: Scenario,
    seed: int,
    episodes: range,
    options: Mapping[str, Any],
    watch: Watcher | None = None,
) -> list[np.ndarray]:
    """Return each episode's trips. `watch` sees the environment and its info after the reset and after each step."""
    for step in steps(contestant, scenario, seed, episodes, options):
        if watch is not None:
            watch(step.env, step.info)
    return step.trips()
