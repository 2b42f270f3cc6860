"""The signal policies in every named scenario: incidents, entries on red, and braking beyond comfort."""

import sys

import numpy as np
import tyro
from safety_sweep import INCIDENTS

from cav_env import Scenario
from cav_env.baselines.signal_lights import RED
from cav_env.baselines.signal_routes import STOP_LINE, build_routes
from cav_env.baselines.signals import SIGNAL_POLICIES
from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.policies import Policy, make_policy, rules_of
from cav_env.scoring.report import summarise
from cav_env.scoring.runner import Contestant, batches, play
from cav_env.sim.view import View
from cav_env.world.scenario import NAMED_DEMANDS
from cav_env.world.seeding import EVALUATION_SEED


class Camera:
    """Makes the policy for each batch, and watches it drive."""

    def __init__(self, policy: str) -> None:
        self._policy = policy
        self.on_red = self.steps = self.uncomfortable_steps = 0

    def start(self, env: IntersectionsBatch) -> Policy:
        policy = make_policy(self._policy, env)
        self._signals, self._view, self._before = policy._driver, View(env._core.simulator), None
        return policy

    def watch(self, env: IntersectionsBatch, info: dict) -> None:
        vehicles, routes = self._view.traffic().vehicles, build_routes(env.scenario.road)
        if self._before is not None:
            acted, legs, lights = self._before
            worlds, slots = np.nonzero(acted & (vehicles["leg"] > legs))
            entered = routes[vehicles["path"][worlds, slots], legs[worlds, slots] + 1]
            colours = lights.reshape(len(lights), -1)[worlds, entered["approach"]]
            self.on_red += np.sum((entered["gate"] == STOP_LINE) & (colours == RED))
            self.steps += acted.sum()
            self.uncomfortable_steps += np.sum(info["acceleration"][acted] < -1.1 * self._view.rules.comfortable_brake)
        self._before = info["active"].copy(), vehicles["leg"].copy(), self._signals.lights()


def main(policy: tuple[str, ...] = SIGNAL_POLICIES, episodes: int = 200) -> None:
    """Print a line for each policy and scenario, and fail if there was any incident or entry on red."""
    faults = 0
    for name in policy:
        for scenario in map(Scenario, NAMED_DEMANDS):
            camera, trips = Camera(name), []
            contestant = Contestant(name, camera.start, rules_of(name))
            for batch in batches(range(episodes), scenario):
                trips += play(contestant, scenario, EVALUATION_SEED, batch, {}, camera.watch)
            result = summarise(np.concatenate(trips))
            incidents = sum(result[kind] for kind in INCIDENTS)
            faults += incidents + camera.on_red
            print(
                f"{name:<17}{scenario.name:<17}{result['total']:>6} vehicles  {incidents} incidents  "
                f"{camera.on_red} on red  travel time {result['mean_travel_time']:6.2f} s  "
                f"braking over 10% beyond comfort in {camera.uncomfortable_steps / camera.steps:.1%} of steps",
                flush=True,
            )
    sys.exit(bool(faults))


if __name__ == "__main__":
    tyro.cli(main)
