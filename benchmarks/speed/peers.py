"""What the peers do in a second of CPU time, on one core. They are not dependencies of cav-env: see docs/speed.md."""

import tempfile
import time
from pathlib import Path

import gymnasium
import libsumo
import numpy as np

import cav_env
from benchmarks.roads.sumo_road import sumo_command, write_network, write_routes
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName

_SIGHT = 100.0  # m, as far as our leader's gap is resolved


def _expert_accelerations(scenario: cav_env.Scenario, number: int) -> dict[str, list[float]]:
    """By SUMO's id of each vehicle, last step first."""
    env = cav_env.intersections_v1.parallel_env(scenario)
    expert, (observations, _) = cav_env.make_policy("expert", env), env.reset(seed=0, options={"episode": number})
    applied: dict[str, list[float]] = {}
    while acting := env.agents:
        observations, _, _, _, infos = env.step(expert(observations))
        for agent in acting:
            applied.setdefault(agent.removeprefix("vehicle_"), []).insert(0, infos[agent]["acceleration"])
    return applied


class Libsumo:
    """The same road and arrivals. Each step reads every position, speed and leader, and replays the expert."""

    def __init__(self, scenario: cav_env.Scenario, episodes: int) -> None:
        self._scenario, self._folder = scenario, tempfile.TemporaryDirectory()
        self._network = write_network(scenario, Path(self._folder.name), lights=False)
        self._recorded = [_expert_accelerations(scenario, number) for number in range(episodes)]

    def __call__(self) -> float:
        """Agent-steps a second. Starting SUMO is not timed."""
        steps, seconds, scenario, vehicle = 0, 0.0, self._scenario, libsumo.vehicle
        for number, recorded in enumerate(self._recorded):
            arrivals = draw_arrivals(scenario, EpisodeName(0, number))
            routes = write_routes(scenario, arrivals, Path(self._folder.name), {"sigma": 0})
            libsumo.start(sumo_command(scenario, self._network, routes))
            to_replay = {name: list(accelerations) for name, accelerations in recorded.items()}
            started = time.process_time()
            while libsumo.simulation.getMinExpectedNumber():
                libsumo.simulationStep()
                for name in libsumo.simulation.getDepartedIDList():
                    vehicle.setSpeedMode(name, 32)  # obey the acceleration, whoever has the right of way
                for name in vehicle.getIDList():
                    vehicle.getLanePosition(name), vehicle.getSpeed(name), vehicle.getLeader(name, _SIGHT)
                    left = to_replay[name]
                    vehicle.setAcceleration(name, left.pop() if left else 0.0, scenario.step_length)
                    steps += 1
            seconds += time.process_time() - started
            libsumo.close()
        return steps / seconds


def libsumo_on(config: Path, step_length: float, steps: int) -> float:
    """Agent-steps a second from a .sumocfg's beginning. Each step reads and commands as above, but SUMO drives."""
    libsumo.start(["sumo", "-c", str(config), "--step-length", str(step_length), "--no-warnings", "--no-step-log"])
    started, counted, vehicle = time.process_time(), 0, libsumo.vehicle
    for _ in range(steps):
        libsumo.simulationStep()
        for name in vehicle.getIDList():
            vehicle.getLanePosition(name), vehicle.getSpeed(name), vehicle.getLeader(name, _SIGHT)
            vehicle.setSpeed(name, -1)
            counted += 1
    seconds = time.process_time() - started
    libsumo.close()
    return counted / seconds


def highway_env_speed(steps: int) -> float:
    """Its multi-agent intersection as it comes. Every vehicle on its road counts, controlled or not; resets do not."""
    env = gymnasium.make("highway_env:intersection-multi-agent-v2", disable_env_checker=True).unwrapped
    env.reset(seed=0)
    rng, counted, seconds = np.random.default_rng(0), 0, 0.0
    for _ in range(steps):
        counted += len(env.road.vehicles)
        started = time.process_time()
        _, _, terminated, truncated, _ = env.step(tuple(rng.integers(3, size=len(env.controlled_vehicles))))
        seconds += time.process_time() - started
        if terminated or truncated:
            env.reset()
    return counted / seconds
