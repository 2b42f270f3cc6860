"""Gap-out control: a green lasts while vehicles keep coming, and rests while nobody waits for the other phase."""

import math

import numpy as np

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.drivers import Minds, scene_at
from cav_env.sim.lights.light import CHANGE_TIME, LIGHT, MAIN, SHORTEST_GREEN, SIDE, YELLOW_TIME, since_green
from cav_env.sim.drivers.survey import Scene, Survey, earliest_at, take_survey
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, kernel, plain_int

LONGEST_GAP = 3.0  # s; SUMO's default


def resting_lights(junctions: int) -> np.ndarray:
    """(junctions, phases), with the main road green."""
    lights = np.zeros((junctions, 2), LIGHT)
    lights["cycle"] = lights["green"][:, MAIN] = lights["start"][:, SIDE] = math.inf
    lights["yellow"] = YELLOW_TIME
    return lights


@kernel
def actuate(
    traffic: Traffic,
    longest_greens: np.ndarray,
    minds: Minds,
    legs: np.ndarray,
    survey: Survey,
    other_brake: float,
    driver: Driver,
) -> None:
    """End each green that has gapped out or lasted its longest. A second call at the same time changes nothing."""
    for world in range(len(traffic.clocks)):
        if traffic.clocks[world].driving > 0:
            scene = scene_at(traffic, world, minds, legs, survey, other_brake, driver)
            take_survey(scene, driver.step_length)
            _end_greens(scene, longest_greens, driver)


@inlined
def _end_greens(scene: Scene, longest_greens: np.ndarray, driver: Driver) -> None:
    for junction in range(len(longest_greens)):
        phase = MAIN if scene.lights[2 * junction + MAIN].green == math.inf else SIDE
        light, other = scene.lights[2 * junction + phase], scene.lights[2 * junction + 1 - phase]
        lasted = since_green(light, scene.time)
        if not SHORTEST_GREEN <= lasted < math.inf or not _called(junction, 1 - phase, scene, driver):
            continue
        if lasted >= longest_greens[junction, phase] or _gap(junction, phase, scene, driver) > LONGEST_GAP:
            light.green = scene.time - light.start
            other.start, other.green = scene.time + CHANGE_TIME, math.inf


@inlined
def _called(junction: int, phase: int, scene: Scene, driver: Driver) -> bool:
    first = 4 * junction + phase
    return min(scene.approaches[first].head_distance, scene.approaches[first + 2].head_distance) <= driver.sight


@inlined
def _gap(junction: int, phase: int, scene: Scene, driver: Driver) -> float:
    """The time until the next vehicle can be at one of the phase's stop lines."""
    gap = math.inf
    for heading in (phase, phase + 2):
        head = scene.approaches[4 * junction + heading].head
        if head != NOBODY:
            gap = min(gap, earliest_at(scene.vehicles[head], plain_int(scene.spans[head].gate), scene, driver))
    return gap
