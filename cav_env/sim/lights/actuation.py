"""Gap-out control: a green lasts while vehicles keep coming, and rests while nobody waits for the other phase."""

import math

import numpy as np

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.drivers import DriverSet, scene_at
from cav_env.sim.drivers.scene import Scene
from cav_env.sim.drivers.survey import earliest_at, take_survey
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import inlined, kernel, plain_int
from cav_env.utils.records import Array
from cav_env.world.lights import CHANGE_TIME, MAIN, SHORTEST_GREEN, SIDE, YELLOW_TIME, Light, since_green

LONGEST_GAP = 3.0  # A longer gap, in seconds, ends a green. It is SUMO's default.


def resting_lights(junctions: int) -> np.ndarray:
    """Return (junctions, phases) lights at which the main road has a green without end."""
    lights = Light.zeros((junctions, 2))
    lights["cycle"] = lights["next_green"] = lights["green"][:, MAIN] = lights["start"][:, SIDE] = math.inf
    lights["yellow"], lights["is_major"] = YELLOW_TIME, True
    return lights


@kernel
def actuate(traffic: Traffic, longest_greens: Array[Array[float]], drivers: DriverSet) -> None:
    """End each green that has gapped out or lasted its longest. `longest_greens` are by junction and phase."""
    for world in range(len(traffic.clocks)):
        if traffic.clocks[world].driving > 0:
            scene = scene_at(traffic, world, drivers)
            take_survey(scene)
            _end_greens(scene, longest_greens)


@inlined
def _end_greens(scene: Scene, longest_greens: Array[Array[float]]) -> None:
    for junction in range(len(longest_greens)):
        phase = MAIN if scene.lights[2 * junction + MAIN].green == math.inf else SIDE
        light, other = scene.lights[2 * junction + phase], scene.lights[2 * junction + 1 - phase]
        lasted = since_green(light, scene.time)
        if not SHORTEST_GREEN <= lasted < math.inf or not _called(junction, 1 - phase, scene):
            continue
        if lasted >= longest_greens[junction, phase] or _gap(junction, phase, scene) > LONGEST_GAP:
            light.green = scene.time - light.start
            other.start, other.green = scene.time + CHANGE_TIME, math.inf


@inlined
def _called(junction: int, phase: int, scene: Scene) -> bool:
    """Return whether a vehicle is in sight of one of a phase's stop lines."""
    first = 4 * junction + phase
    return (
        min(scene.approaches[first].head_distance, scene.approaches[first + 2].head_distance) <= scene.drivers[-1].sight
    )


@inlined
def _gap(junction: int, phase: int, scene: Scene) -> float:
    """Return the time until the next vehicle can be at one of the phase's stop lines."""
    gap = math.inf
    for heading in (phase, phase + 2):
        head = scene.approaches[4 * junction + heading].head
        if head != NOBODY:
            gap = min(gap, earliest_at(scene.vehicles[head], plain_int(scene.spans[head].gate), scene))
    return gap
