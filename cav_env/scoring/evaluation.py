"""Scoring policies over many episodes."""

import collections
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.envs.batch import Batch
from cav_env.envs.options import MESSAGE_OPTIONS, Options, check_environment, parse_options
from cav_env.envs.policy_link import PolicyLink
from cav_env.envs.sizes import MOST_THREADS, check_trips
from cav_env.parallel.start import start_workers
from cav_env.parallel.workers import Workers
from cav_env.planning.centralised.joint_problem import check_searchable
from cav_env.policies.names import Fitted, is_signal, needs_lights
from cav_env.scenarios.lists import Scenarios, is_a_list, listed_scenarios
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, Scenario
from cav_env.scenarios.shares import with_share
from cav_env.scoring.provenance import Provenance
from cav_env.scoring.report import MARKED_OPTIONS, Heading, Report
from cav_env.scoring.runner import Contestant, PolicyFactory, batches, steps
from cav_env.scoring.stopwatch import Stopwatch
from cav_env.scoring.sweeps import Sweeps, cases_of
from cav_env.utils.errors import InputError, whole_number
from cav_env.utils.seeding import EVALUATION_SEED

MOST_EPISODES = 1_000_000
# These options change how the road behaves or what a policy sees. `max_cycles` is left out, as it would cut the score
# off.
_KEPT_FROM_A_FITTED_POLICY = (*(name for name in MARKED_OPTIONS if name != "max_cycles"), "observation", "rules")

_NOT_FOR_A_BUILTIN = ("rules", "slots", "discrete", "observation")

_ShareAndLights = tuple[float | None, bool | None]
Progress = Callable[[int, int], None]  # told how many episodes have been played, and of how many


def evaluate(
    policy: Any = None,
    scenario: Scenarios | None = None,
    episodes: int = 100,
    seed: int = EVALUATION_SEED,
    *,
    automated_share: float | None = None,
    lights: bool | None = None,
    env: str | None = None,
    name: str | None = None,
    policy_factory: PolicyFactory | None = None,
    bound: bool = False,
    jobs: int = 1,
    ray: str | None = None,
    **options: Any,
) -> Any:
    """Score a policy, in a `Report`. Every policy meets the same arrivals for the same seed.

    Args:
        policy: A name, a saved policy's path, "package.module:function", a Stable-Baselines3 model, or a function
            from an (n, features) array to (n, 1) actions. One from `make_policy` is scored as it was made: on its
            environment's scenario, and with its noises, shield and the like, unless others are given here.
        scenario: A name, a TOML file's path or a `Scenario`. If left out, "medium", or that of `make_policy`. For a
            list of them, a list of reports is returned, one for each, which `aggregate` can sum up.
        episodes: How many: it plays those numbered from 0.
        seed: Of the arrivals. Training refuses the default.
        automated_share: From 0 to 1, in place of the scenario's. Humans drive the other vehicles.
        lights: Whether the traffic lights are on, in place of the scenario's setting.
        env: The environment's version. There is one, "v1".
        name: The policy's, in the report.
        policy_factory: In place of `policy`, for one with memory or messages. It is called with each batched
            environment, and returns `policy(observations, info)`, which gives (worlds, slots, 1) actions.
        bound: Add the gap, in seconds, to a mean travel time that no clean episode can beat.
        jobs: How many processes share the work.
        ray: The address of a running Ray cluster, to do the work instead.
        **options: The environment's, such as `observation`, `shield` or `message_loss`.

    Examples:
        >>> cav_env.evaluate("expert", "light", episodes=2).to_dict()["clean_share"]
        1.0
    """
    check_environment(env)
    check_options(options, "bound")
    scenario, traffic, options = as_made(policy, scenario, (automated_share, lights), options)
    scenarios = listed_scenarios(scenario, *traffic)
    checked_episodes(episodes, *scenarios)
    contestant = Contestant.of_either(policy, policy_factory, name)
    with start_workers(jobs, ray) as workers:
        reports = scoreboard([contestant], scenarios, episodes, seed, options, bound, workers)
    return reports if is_a_list(scenario) else reports[0]


def as_made(
    policy: Any, scenario: Scenarios | None, traffic: _ShareAndLights, options: dict[str, Any]
) -> tuple[Scenarios, _ShareAndLights, dict[str, Any]]:
    """Return the scenario, its share and lights, and the options. A fitted policy's environment fills any gaps."""
    if not isinstance(policy, Fitted):
        return DEFAULT_SCENARIO if scenario is None else scenario, traffic, options
    made_with = {name: getattr(policy.env, name) for name in _KEPT_FROM_A_FITTED_POLICY}
    changed = {name: value for name, value in made_with.items() if value != getattr(Options, name)}
    # Only an option carries over. A share or lights that a scenario states belong to that scenario.
    (share, lights), own = traffic, PolicyLink(policy.env).placement.options
    traffic = own.automated_share if share is None else share, own.lights if lights is None else lights
    return policy.env.scenario if scenario is None else scenario, traffic, changed | options


def checked_episodes(episodes: int, *scenarios: Scenario, name: str = "episodes") -> int:
    """Call it before a policy is loaded or a cluster joined, which may take long."""
    episodes = whole_number(name, episodes, 1, MOST_EPISODES)
    for scenario in scenarios:
        check_trips(episodes, "episodes", scenario)
    return episodes


def check_options(options: Mapping[str, Any], *own_options: str) -> None:
    whole_number("num_threads", options.get("num_threads", 1), 1, MOST_THREADS)
    common = {key: value for key, value in options.items() if key != "num_threads"}
    parse_options(
        common, "episodes", "seed", "env", "name", "policy_factory", "jobs", "ray", "num_threads", *own_options
    )


class Trial(NamedTuple):
    """One policy on the first episodes of a seed."""

    contestant: Contestant
    scenario: Scenario
    episodes: int
    seed: int
    options: Mapping[str, Any]

    def checked(self) -> "Trial":
        """Raise now what playing would raise at its start."""
        trial = self._replace(
            scenario=self.contestant.as_it_needs(self.scenario),
            episodes=checked_episodes(self.episodes, self.scenario),
            seed=whole_number("seed", self.seed, 0),
        )
        try:
            env = trial.sample_environment()
            if self.contestant.builtin not in (None, self.contestant.name):  # its options are checked as it is made
                self.contestant.factory(env)
        except InputError as error:
            if self.contestant.builtin is None:
                raise
            raise InputError(f"{self.contestant.name}: {error}") from None
        return trial

    def sample_environment(self) -> Batch:
        return self.contestant.environment(self.scenario, 1, self.options)

    def rules(self) -> str:
        return self.options.get("rules", self.contestant.rules)

    def batches(self) -> list[range]:
        messages = Options(**{name: self.options[name] for name in MESSAGE_OPTIONS if name in self.options})
        channel = messages.channel(self.scenario.step_length)
        return list(batches(range(self.episodes), self.scenario, self.options.get("slots"), channel))

    def report(
        self,
        trips: list[np.ndarray],
        bound: bool = False,
        decision_ms: float | None = None,
        logs: Sequence[np.ndarray] = (),
        lights_on: bool = False,
        approach_totals: Sequence[np.ndarray] = (),
    ) -> Report:
        provenance = self.provenance(lights_on)
        heading = Heading(self.contestant.name, self.rules(), self.scenario, self.seed, self.options, provenance)
        return Report(heading, trips, bound, decision_ms, logs, approach_totals)

    def provenance(self, lights_on: bool = False) -> Provenance:
        """A user's factory may switch the lights on too. Only playing shows that, and `lights_on` says if it did."""
        lights_on = lights_on or self.scenario.lights or is_signal(self.contestant.builtin)
        return Provenance.of(self.scenario, self.contestant.observation(self.options).name, lights_on)

    def played_by(self, contestant: Contestant) -> "Trial":
        """The same arrivals for another. A signal drives every vehicle itself, so the simulator must drive none."""
        scenario = with_share(self.scenario, 1.0) if is_signal(contestant.builtin) else self.scenario
        return self._replace(contestant=contestant, scenario=scenario)

    def with_builtin(self, name: str) -> "Trial":
        """Return this for a yardstick, which has its own rules, observation and actions, and may need more slots."""
        options = {key: value for key, value in self.options.items() if key not in _NOT_FOR_A_BUILTIN}
        return self._replace(contestant=Contestant.of(name), options=options)

    def is_of(self, builtin: str) -> bool:
        return self.contestant.builtin == self.contestant.name == builtin and not self.options.get("discrete")

    def yardsticks(self) -> list[str]:
        """The policies that its score is shown beside. Under the shield, even full throttle does well."""
        return ["expert", "full-throttle"] if self.options.get("shield") else ["expert"]


def scoreboard(
    contestants: Sequence[Contestant],
    scenarios: Sequence[Scenario],
    episodes: int,
    seed: int,
    options: Mapping[str, Any],
    bound: bool = False,
    workers: Workers | None = None,
    progress: Progress | None = None,
    against: Contestant | None = None,
    sweeps: Sweeps | None = None,
) -> list[Report]:
    """A report for each scenario, each contestant and each of the sweeps' cases, beside its yardsticks and `against`.

    Those are played too, in the same case, unless they are among the contestants. A signal is played once, and stands
    beside the others in the case with the highest automated share.
    """
    trials: list[Trial] = []
    rows: list[_Row] = []
    for scenario in scenarios:
        if bound:
            check_searchable(scenario)
        lineup = _Lineup(trials, Trial(contestants[0], scenario, episodes, seed, options), sweeps or {})
        rows += lineup.rows(contestants, against)
    played = play_trials(trials, bound, workers, progress)
    return [
        played[own].beside(*(played[each] for each in yardsticks), against=None if chosen is None else played[chosen])
        for own, yardsticks, chosen in rows
    ]


class _Row(NamedTuple):
    """Of a scoreboard, as indices of trials."""

    own: int
    yardsticks: list[int]
    against: int | None


class _Lineup:
    """Adds the trials of one scenario to a list, each once. `plain` has the settings that they share."""

    def __init__(self, trials: list[Trial], plain: Trial, sweeps: Sweeps) -> None:
        self._trials, self._plain = trials, plain
        self._cases = cases_of(plain.scenario, plain.options, sweeps)
        self._entered: dict[int | None, list[int]] = collections.defaultdict(list)  # by case; None for the signals

    def rows(self, contestants: Sequence[Contestant], against: Contestant | None) -> list["_Row"]:
        entries = [(each, case) for each in contestants for case in self._cases_of(each)]
        own = [self._enter(*entry) for entry in entries]
        chosen = [None if against is None else self._enter(against, case) for _, case in entries]
        yardsticks = [[self._yardstick(name, case) for name in self._plain.yardsticks()] for _, case in entries]
        return list(map(_Row, own, yardsticks, chosen))

    def _cases_of(self, contestant: Contestant) -> list[int]:
        """Return the cases in which a contestant is played, leaving out those that would only repeat another."""
        every = list(range(len(self._cases)))
        if is_signal(contestant.builtin):
            return [max(every, key=lambda case: self._cases[case].scenario.automated_share)]
        lit = [case for case in every if self._cases[case].scenario.lights]
        return lit if lit and needs_lights(contestant.builtin) else every

    def _enter(self, contestant: Contestant, case: int) -> int:
        own_case = None if is_signal(contestant.builtin) else case
        for index in self._entered[own_case]:
            if self._trials[index].contestant is contestant:
                return index
        trial = (self._plain if own_case is None else self._in_case(case)).played_by(contestant)
        return self._add(trial, own_case)

    def _yardstick(self, name: str, case: int) -> int:
        for index in self._entered[case]:
            if self._trials[index].is_of(name):
                return index
        return self._add(self._in_case(case).with_builtin(name), case)

    def _in_case(self, case: int) -> Trial:
        return self._plain._replace(scenario=self._cases[case].scenario, options=self._cases[case].options)

    def _add(self, trial: Trial, case: int | None) -> int:
        self._entered[case].append(len(self._trials))
        self._trials.append(trial.checked())
        return len(self._trials) - 1


def play_trials(
    trials: Sequence[Trial], bound: bool = False, workers: Workers | None = None, progress: Progress | None = None
) -> list[Report]:
    tasks = [functools.partial(_play_batch, trial, batch) for trial in trials for batch in trial.batches()]
    results = (workers or Workers()).map(tasks)
    reports, done, total = [], 0, sum(trial.episodes for trial in trials)
    for trial in trials:
        trips: list[np.ndarray] = []
        logs: list[np.ndarray] = []
        totals: list[np.ndarray] = []
        seconds, decisions, lights_on = 0.0, 0, False
        for batch in trial.batches():
            played = next(results)
            trips += played.trips
            logs += played.logs
            totals += played.approach_totals
            lights_on |= played.lights_on
            seconds, decisions, done = seconds + played.seconds, decisions + played.decisions, done + len(batch)
            if progress is not None:
                progress(done, total)
        reports.append(trial.report(trips, bound, 1e3 * seconds / decisions, logs, lights_on, totals))
    return reports


class _Played(NamedTuple):
    trips: list[np.ndarray]
    logs: list[np.ndarray]
    approach_totals: list[np.ndarray]
    seconds: float  # that the policy took
    decisions: int  # steps, summed over the episodes
    lights_on: bool


def _play_batch(trial: Trial, batch: range) -> _Played:
    with Stopwatch(trial.contestant.factory) as stopwatch:
        timed = trial.contestant._replace(factory=stopwatch)
        (last,) = collections.deque(steps(timed, trial.scenario, trial.seed, batch, trial.options), maxlen=1)
    episodes = last.trips(), last.log.by_world(), last.approach_totals()
    return _Played(*episodes, stopwatch.seconds, stopwatch.decisions, last.env.view.lights.are_on)
