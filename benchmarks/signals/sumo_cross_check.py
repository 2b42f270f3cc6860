"""The fixed-time signals here and in SUMO: the same road, arrivals, lights and drivers' parameters."""

import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

import libsumo
import numpy as np
import tyro

import cav_env
from benchmarks.roads.sumo_road import junction_id, sumo_command, write_network, write_routes
from cav_env import Scenario
from cav_env.baselines.signals.policies import timing_for
from cav_env.policies.names import rules_of
from cav_env.scenarios.scenario import NAMED_DEMANDS, draw_arrivals
from cav_env.sim.drivers.driver import TIME_GAP, drivers_at_lights
from cav_env.sim.lights.corridor_lights import cycle_start
from cav_env.utils.seeding import EVALUATION_SEED, EpisodeName
from cav_env.world.corridor import Corridor
from cav_env.world.legs import LEFT
from cav_env.world.lights import GREEN, RED, YELLOW, colour_at, fixed_lights

NO_LEFT_TURNS = "no-left-turns"
_FOUR_PATHS = tuple(name for name in NAMED_DEMANDS if name.startswith("four-paths"))
SCENARIOS = (*_FOUR_PATHS, "light", "medium", "heavy", NO_LEFT_TURNS)
_LETTERS = {GREEN: "G", YELLOW: "y", RED: "r"}
_PATIENCE = 3600.0  # s after the last arrival


class SumoEpisode(NamedTuple):
    travel_times: np.ndarray  # by vehicle
    collisions: int
    forced_stops: int  # vehicles that SUMO halted at a red light, beyond their emergency braking


def sumo_driver(policy: str, scenario: Scenario) -> dict[str, object]:
    driver = drivers_at_lights(scenario, rules_of(policy)).view(np.recarray)[0]
    return {
        "carFollowModel": "IDM",
        "accel": driver.push,
        "decel": driver.comfortable_brake,
        "emergencyDecel": driver.brake,
        "tau": TIME_GAP,
        "minGap": driver.jam_gap,
        "delta": 4,
        "stepping": scenario.step_length,
        "collisionMinGapFactor": 0,
    }


def play_in_sumo(policy: str, scenario: Scenario, episode: EpisodeName, network: Path) -> SumoEpisode:
    road, step_length, arrivals = scenario.road, scenario.step_length, draw_arrivals(scenario, episode)
    timing = timing_for(policy, scenario)
    lights = fixed_lights(timing, cycle_start(timing, episode))
    routes = write_routes(scenario, arrivals, network.parent, sumo_driver(policy, scenario))
    libsumo.start(sumo_command(scenario, network, routes))
    try:
        movements = [_movements(road, junction) for junction in range(road.junctions)]
        exits = np.full(len(arrivals.due), np.nan)
        while libsumo.simulation.getMinExpectedNumber():
            now = libsumo.simulation.getTime() - step_length  # SUMO's clock is that of the state which comes next
            if now > arrivals.due[-1] + _PATIENCE:
                raise RuntimeError(f"SUMO is gridlocked in episode {episode.number} of {scenario.name}")
            for junction, phases in enumerate(lights):
                state = "".join(_letter(colour_at(phases[phase], now), left) for phase, left in movements[junction])
                libsumo.trafficlight.setRedYellowGreenState(junction_id(junction), state)
            libsumo.simulationStep()
            # A vehicle's last estimate stands: it is made within a step of the exit.
            for name in libsumo.vehicle.getIDList():
                left = road.approach_length - libsumo.vehicle.getLanePosition(name)
                exits[int(name)] = now + step_length + min(left / max(libsumo.vehicle.getSpeed(name), 0.1), step_length)
        counts = ("stats.safety.collisions", "stats.safety.emergencyStops")
        return SumoEpisode(exits - arrivals.due, *(int(libsumo.simulation.getParameter("", key)) for key in counts))
    finally:
        libsumo.close()


def _movements(road: Corridor, junction: int) -> list[tuple[int, bool]]:
    """The phase of each of SUMO's signals, and whether it is for a left turn."""
    movements = []
    for ((source, target, _),) in libsumo.trafficlight.getControlledLinks(junction_id(junction)):
        before, after = (road.zones[int(libsumo.lane.getEdgeID(lane))].heading for lane in (source, target))
        movements.append((before % 2, (after - before) % 4 == LEFT))
    return movements


def _letter(colour: int, left: bool) -> str:
    return "g" if left and colour == GREEN else _LETTERS[colour]


def compare(policy: str, scenario: Scenario, episodes: int, seed: int) -> str:
    """A row of the table. The interval is 95%, from the differences of whole episodes."""
    report = cav_env.evaluate(policy, scenario, episodes, seed)
    summary = report.to_dict()
    if summary["crashed"] or summary["unfinished"]:
        raise RuntimeError(f"{policy} lost vehicles in {scenario.name}")
    with tempfile.TemporaryDirectory() as folder:
        network = write_network(scenario, Path(folder))
        played = [play_in_sumo(policy, scenario, EpisodeName(seed, number), network) for number in range(episodes)]
    counts = np.array([row["total"] for row in report.episodes])
    ours = counts * [row["mean_travel_time"] for row in report.episodes]
    theirs = np.array([episode.travel_times.sum() for episode in played])
    mean, difference = theirs.sum() / counts.sum(), (ours - theirs).sum() / counts.sum()
    error = np.std(ours - theirs - difference * counts, ddof=1) * np.sqrt(episodes) / counts.sum()
    return (
        f"| `{policy}` | `{scenario.name}` | {summary['mean_travel_time']:.1f} | {mean:.1f} "
        f"| {difference:+.1f} ± {1.96 * error:.1f} | {difference / mean:+.1%} "
        f"| {sum(episode.collisions for episode in played)} | {sum(episode.forced_stops for episode in played)} |"
    )


def _scenario(setting: str) -> Scenario:
    """A name, a file, or the demand of `medium` on the paths that never turn left."""
    if setting != NO_LEFT_TURNS:
        return Scenario(setting)
    paths = [path for path in Corridor().paths if LEFT not in path.turns]
    flows = [{"origin": origin, "destination": to, "per_hour": 0.6 * 3600 / len(paths)} for origin, to, *_ in paths]
    return Scenario(name=setting, demand={"flows": flows, "duration": 100.0})


def main(
    policy: tuple[Literal["signal", "signal-typical"], ...] = ("signal", "signal-typical"),
    scenario: tuple[str, ...] = SCENARIOS,
    episodes: int = 50,
    seed: int = EVALUATION_SEED,
) -> None:
    """Print the mean travel times in both simulators, in seconds."""
    print(libsumo.getVersion()[1])
    print("| policy | scenario | here | SUMO | difference | share | SUMO's collisions | SUMO's forced stops |")
    print("|---" * 8 + "|")
    for name in policy:
        for setting in scenario:
            print(compare(name, _scenario(setting), episodes, seed), flush=True)


if __name__ == "__main__":
    tyro.cli(main)
