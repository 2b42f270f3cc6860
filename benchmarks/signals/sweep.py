"""The signal policies in every burst: incidents, entries on red, and braking beyond comfort."""

import sys
from unittest import mock

import numpy as np
import tyro

from benchmarks.safety_sweep import BURSTS, INCIDENTS
from cav_env import Scenario
from cav_env.baselines.signals.policies import SIGNAL_POLICIES, timing_for
from cav_env.baselines.signals.timing_search import timed_signals
from cav_env.envs.batch import Batch
from cav_env.policies.fitting import Policy, make_policy
from cav_env.policies.names import rules_of
from cav_env.scenarios.scenario import NAMED_DEMANDS, as_scenario
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, batches, play
from cav_env.utils.seeding import EVALUATION_SEED
from cav_env.world import rules
from cav_env.world.legs import STOP_LINE
from cav_env.world.lights import RED, Timing


class Camera:
    """Makes the policy for each batch, and watches it drive."""

    def __init__(self, policy: str) -> None:
        self._policy = policy
        self.on_red = self.steps = self.uncomfortable_steps = 0

    def start(self, env: Batch) -> Policy:
        policy = make_policy(self._policy, env)
        self._view, self._before = env.view, None
        return policy

    def watch(self, env: Batch, info: dict) -> None:
        vehicles = self._view.traffic().vehicles
        if self._before is not None:
            acted, legs, lights = self._before
            worlds, slots = np.nonzero(acted & (vehicles["leg"] > legs))
            entered = self._view.track.legs[vehicles["first_leg"][worlds, slots] + legs[worlds, slots] + 1]
            colours = lights.reshape(len(lights), -1)[worlds, entered["approach"]]
            self.on_red += np.sum((entered["gate"] == STOP_LINE) & (colours == RED))
            self.steps += acted.sum()
            self.uncomfortable_steps += np.sum(
                info["acceleration"][acted] < -1.1 * self._view.track.rules.comfortable_brake
            )
        times = self._view.traffic().clocks["step"] * env.scenario.step_length
        lights = np.array([self._view.lights.forecast(world)(time) for world, time in enumerate(times.tolist())])
        self._before = info["active"].copy(), vehicles["leg"].copy(), lights


def travel_times(policy: str, scenario: Scenario, timing: Timing, episodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Each evaluation episode's total travel time under a given timing, and its number of vehicles."""
    contestant, played = timed_signals(timing, rules_of(policy), actuated=policy == "signal-actuated"), []
    for batch in batches(range(episodes), scenario):
        played += play(contestant, scenario, EVALUATION_SEED, batch, {})
    return np.array([(trips["gone"] - trips["due"]).sum() for trips in played]), np.array(list(map(len, played)))


def compare_drivers(episodes: int) -> None:
    """Print `signal`'s travel times on the four paths, with ordinary acceleration, ordinary braking or both."""
    gentle, typical = (rules._HUMAN_RULES[rules_of(policy)] for policy in ("signal", "signal-typical"))
    scenarios = [Scenario(name) for name in NAMED_DEMANDS if name.startswith("four-paths")]
    for brake in (gentle.comfortable_brake, typical.comfortable_brake):
        for push in (gentle.push, typical.push):
            changed = {rules_of("signal"): gentle._replace(push=push, comfortable_brake=brake)}
            with mock.patch.dict(rules._HUMAN_RULES, changed):
                played = [travel_times("signal", each, timing_for("signal", each), episodes) for each in scenarios]
            print(f"+{push} and -{brake} m/s²", *(f"{times.sum() / counts.sum():6.1f}" for times, counts in played))


def main(
    policy: tuple[str, ...] = SIGNAL_POLICIES,
    scenario: tuple[str, ...] = BURSTS,
    episodes: int = 200,
    drivers: bool = False,
) -> None:
    """Print a line for each policy and scenario, and fail if there was any incident or entry on red.

    With --drivers, show instead what the gentle drivers' acceleration and braking each cost.
    """
    if drivers:
        compare_drivers(episodes)
        return
    faults, scenarios = 0, [as_scenario(each) for each in scenario]
    for name in policy:
        for each in scenarios:
            camera, trips = Camera(name), []
            contestant = Contestant(name, camera.start, rules_of(name))
            for batch in batches(range(episodes), each):
                trips += play(contestant, each, EVALUATION_SEED, batch, {}, camera.watch)
            result = summarise(*trips)
            incidents = sum(result[kind] for kind in INCIDENTS)
            faults += incidents + camera.on_red
            print(
                f"{name:<17}{each.name:<17}{result['total']:>6} vehicles  {incidents} incidents  "
                f"{camera.on_red} on red  travel time {result['mean_travel_time']:6.2f} s  "
                f"braking over 10% beyond comfort in {camera.uncomfortable_steps / camera.steps:.1%} of steps",
                flush=True,
            )
    sys.exit(bool(faults))


if __name__ == "__main__":
    tyro.cli(main)
