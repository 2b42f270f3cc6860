"""Every vehicle acts at random for 3 s, at a random moment, and then the expert takes over. How does that end?"""

import collections
import itertools
import math

import numpy as np
import tyro

import cav_env
from cav_env.envs.batch import Batch
from cav_env.scoring.report import is_clean
from cav_env.sim.arrays import CRASHED, DRIVING
from cav_env.world.limits import HEADWAY_TOLERANCE
from cav_env.world.zone_times import fastest_over, slowest_over

_STEP_GAIN = 0.005  # s in each zone, by which steps across boundaries can beat the release time
OUTCOMES = ("clean", "an incident within the 3 s", "a breach was certain by then", "neither")


def _windows(env: Batch, world: int) -> dict[int, list[tuple[float, float]]]:
    """By boundary: the earliest and the latest time at which each vehicle can pass it, alone on the road."""
    worlds, road, limits = env.view.traffic(), env.scenario.road, env.scenario.limits
    now, windows = worlds.clocks["step"][world] * env.scenario.step_length, collections.defaultdict(list)
    for vehicle in worlds.vehicles[world][worlds.vehicles["status"][world] == DRIVING]:
        path, earliest, position, speed = road.paths[vehicle["path"]], now, vehicle["position"], vehicle["speed"]
        for boundary, start in list(zip(road.boundaries(path), path.starts, strict=True))[vehicle["leg"] + 1 :]:
            time, speed = fastest_over(start - position, speed, limits)
            earliest, position = earliest + time - _STEP_GAIN, start
            windows[boundary].append(
                (earliest, now + slowest_over(start - vehicle["position"], vehicle["speed"], limits))
            )
    for boundary, passage in enumerate(worlds.passages["time"][world].tolist()):
        if passage > -math.inf:
            windows[boundary].append((passage, passage))
    return windows


def breach_is_certain(env: Batch, world: int) -> bool:
    """Whether some two or three vehicles cannot pass a boundary a headway apart in any order. It is sufficient only."""
    headway = env.scenario.limits.headway - HEADWAY_TOLERANCE

    def fits(order: tuple[tuple[float, float], ...]) -> bool:
        time = -math.inf
        return all((time := max(earliest, time + headway)) <= latest for earliest, latest in order)

    groups = (itertools.combinations(each, size) for each in _windows(env, world).values() for size in (2, 3))
    return any(not any(map(fits, itertools.permutations(group))) for group in itertools.chain(*groups))


def takeovers(episodes: int, seed: int = 0, scenario: str = "medium") -> tuple[list[str], np.ndarray, np.ndarray]:
    """Each episode's outcome, whether the expert flagged anyone in it, and the trips of all."""
    env, chance = Batch(scenario, episodes, 1, False), np.random.default_rng(seed)  # Each world plays one episode.
    expert, (observations, info) = cav_env.make_policy("expert", env), env.reset(seed=seed)
    first, outcomes, flagged = chance.integers(20, 180, episodes), ["neither"] * episodes, np.zeros(episodes, bool)
    for step in itertools.count():
        for world in np.flatnonzero(step == first + 6).tolist():
            if outcomes[world] == "neither" and breach_is_certain(env, world):
                outcomes[world] = OUTCOMES[2]
        actions, wild = expert(observations), (first <= step) & (step < first + 6)
        flagged |= expert.flagged.any(axis=1) & ~wild
        actions[wild] = chance.uniform(-1.0, 1.0, actions[wild].shape)
        observations, _, _, _, info = env.step(actions)
        for world in np.flatnonzero(wild & (info["headway_breach"] + info["gap_breach"] + info["collision"]).any(1)):
            outcomes[world] = OUTCOMES[1]
        if info["episode_over"].all():
            break
    trips = [env.view.trips(world) for world in range(episodes)]
    outcomes = ["clean" if is_clean(each).all() else outcome for each, outcome in zip(trips, outcomes, strict=True)]
    return outcomes, flagged, np.concatenate(trips)


def main(episodes: int = 1000, seed: int = 0) -> None:
    outcomes, flagged, trips = takeovers(episodes, seed)
    for outcome in OUTCOMES:
        these = np.array(outcomes) == outcome
        print(
            f"{outcome:<32}{these.mean():7.1%}, of which {np.count_nonzero(flagged & these)} of {these.sum()} flagged"
        )
    print(f"vehicles: {is_clean(trips).mean():.2%} clean, {np.mean(trips['outcome'] == CRASHED):.2%} crashed")


if __name__ == "__main__":
    tyro.cli(main)
