"""Episodes at signals, recorded together with their lights."""

import functools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cav_env import make_policy
from cav_env.baselines.signals.timing_search import timed_signals
from cav_env.envs.policy_link import PolicyLink
from cav_env.policies.names import rules_of
from cav_env.scenarios.scenario import as_scenario
from cav_env.scoring.report import vehicle_rows
from cav_env.scoring.runner import Contestant, play
from cav_env.scoring.trajectories import TrajectoryRecorder
from cav_env.sim.lights.corridor_lights import FixedTimeLights, cycle_start
from cav_env.utils.seeding import EpisodeName
from cav_env.world.legs import CELL
from cav_env.world.lights import Timing

SEED = 5


class Crossing(NamedTuple):
    vehicle: int
    zone: int
    time: float
    from_road: bool


def _planner_at(timing, env):
    PolicyLink(env).switch_lights(FixedTimeLights(env.num_worlds, timing))
    return make_policy("signal-cav", env)


class Recording:
    """One episode, under the policy's own timing or the one given."""

    def __init__(self, policy, scenario, timing=None, episode=0, seed=SEED):
        self.scenario, self.lights = as_scenario(scenario), {}
        recorder = TrajectoryRecorder()

        def watch(env, info):
            recorder(env, info)
            step = int(env.view.traffic().clocks["step"][0])
            self.lights[step] = env.view.lights.forecast(0)(step * self.scenario.step_length)

        if timing is None:
            contestant = Contestant.of(policy)
        elif policy == "signal-cav":
            contestant = Contestant.of(policy)._replace(factory=functools.partial(_planner_at, timing))
        else:
            contestant = timed_signals(timing, rules_of(policy), actuated=policy == "signal-actuated")
        (trips,) = play(contestant, self.scenario, seed, range(episode, episode + 1), {}, watch)
        self.vehicles, self.rows = vehicle_rows(trips, self.scenario.road), recorder.rows()

    def crossings(self):
        """Every entry into a cell, solved from the trajectories."""
        road, by_vehicle = self.scenario.road, defaultdict(list)
        for row in self.rows:
            by_vehicle[row.vehicle].append(row)
        for vehicle in self.vehicles:
            path, rows = (
                road.paths[road.path_index(vehicle["origin"], vehicle["destination"])],
                by_vehicle[vehicle["id"]],
            )
            for index, (zone, start) in enumerate(zip(path.zones, path.starts, strict=False)):
                if road.zones[zone].kind == CELL:
                    row = rows[np.searchsorted([row.position for row in rows], start) - 1]
                    left = start - row.position
                    time = row.time + 2 * left / (row.speed + max(row.speed**2 + 2 * row.acceleration * left, 0) ** 0.5)
                    yield Crossing(vehicle["id"], zone, time, road.zones[path.zones[index - 1]].kind != CELL)

    def entry_colours(self):
        """The light under which each vehicle came into each junction."""
        zones, step_length = self.scenario.road.zones, self.scenario.step_length
        return [
            self.lights[int(time / step_length)][zones[zone].junction, zones[zone].heading]
            for _, zone, time, from_road in self.crossings()
            if from_road
        ]

    def spells(self, junction, heading):
        """Each colour that a light showed, and for how long. The first and the last are cut short."""
        colours = np.array([lights[junction, heading] for lights in self.lights.values()])
        starts = np.flatnonzero(np.diff(colours, prepend=-1))
        durations = np.diff(np.array(list(self.lights))[[*starts, -1]]) * self.scenario.step_length
        return list(zip(colours[starts].tolist(), durations.tolist(), strict=True))

    def incidents(self):
        return [
            row for row in self.vehicles if row["outcome"] != "exited" or row["headway_breach"] or row["gap_breach"]
        ]


def starting_at_zero(cycle, main_greens, offsets):
    """The timing whose offsets count from time 0 of the episode that `Recording` plays by default."""
    start = cycle_start(Timing(cycle, main_greens, offsets), EpisodeName(SEED, 0))
    return Timing(cycle, main_greens, tuple((offset - start) % cycle for offset in offsets))
