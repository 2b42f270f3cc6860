"""One episode of one policy, kept so that it can be shown."""

import functools

import numpy as np

from cav_env.envs.batch import Batch
from cav_env.reports.light_record import LightRecord
from cav_env.scenarios.scenario import vehicle_names
from cav_env.scoring.driver_kinds import driven_under, share_under
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.incidents import Incident, incidents_in
from cav_env.scoring.junctions.approaches import approaches_of
from cav_env.scoring.junctions.figures import Row, approach_rows
from cav_env.scoring.report import marked_options
from cav_env.scoring.runner import Watcher, steps
from cav_env.scoring.trajectories import Trajectories, TrajectoryRecorder
from cav_env.utils.seeding import EpisodeName
from cav_env.world.rules import STANDARD


class PlayedEpisode:
    """Making one plays the episode. `watch` sees each step too. Without `keep_motion`, only results are kept."""

    def __init__(self, trial: Trial, episode: int, watch: Watcher | None = None, keep_motion: bool = True) -> None:
        self.policy, self.rules, self.scenario = trial.contestant.name, trial.rules(), trial.scenario
        self.automated_share = share_under(self.rules, self.scenario)
        self.options = marked_options(trial.options)
        self.names = vehicle_names(trial.scenario, EpisodeName(trial.seed, episode))  # on a network
        self.shielded_steps: dict[int, list[float]] = {}  # by vehicle: when each began
        self.outages: dict[int, list[list[float]]] = {}  # by vehicle: when its link went down, and came up
        self.sizes: dict[int, list[float]] = {}  # Each vehicle that entered has its length and width here.
        self._lights = lights = LightRecord(self.scenario)
        self.light_times, self.lights, self.giving_way = lights.times, lights.colours, lights.giving_way
        self._step: int | None = None
        recorder = TrajectoryRecorder()
        for step in steps(trial.contestant, trial.scenario, trial.seed, range(episode, episode + 1), trial.options):
            if keep_motion:
                recorder(step.env, step.info)
                self._note(step.env, step.info)
            if watch is not None:
                watch(step.env, step.info)
        (trips,), (self.log,) = step.trips(), step.log.by_world()
        self.trips = driven_under(self.rules, trips)
        self._approach_totals = step.approach_totals()
        self.table = recorder.table()
        self.start, self.end = float(self.trips["due"].min()), float(np.nanmax(self.trips["gone"]))

    @property
    def title(self) -> str:
        """The policy's name, with what sets its score apart from others."""
        marks = [name if value is True else f"{name} {value:g}" for name, value in self.options.items()]
        marks += [f"{100 * self.automated_share:g}% automated"] * (self.scenario.automated_share < 1)
        marks += ["lights"] * self.scenario.lights
        marks += ["privileged"] * bool(self.trips["privileged"].any())
        marks += ["human drivers"] * (self.rules != STANDARD)
        return f"{self.policy} ({', '.join(marks).replace('_', ' ')})" if marks else self.policy

    @functools.cached_property
    def incidents(self) -> list[Incident]:
        return incidents_in(self.log, self.trips, self.scenario)

    @functools.cached_property
    def approaches(self) -> list[Row]:
        incidents = ((self.trips, incident) for incident in self.incidents)
        return approach_rows(approaches_of(self.scenario.path_table), self._approach_totals, incidents)

    @functools.cached_property
    def trajectories(self) -> Trajectories:
        return Trajectories(self.table, self.trips)

    def _note(self, env: Batch, info: dict) -> None:
        step_length, step = self.scenario.step_length, int(env.view.traffic().clocks["step"][0])
        previous, self._step = step if self._step is None else self._step, step
        for vehicle in info["vehicle_id"][info["shielded"] > 0].tolist():
            self.shielded_steps.setdefault(vehicle, []).append(previous * step_length)
        for vehicle in info["vehicle_id"][info["link_down"] > 0].tolist() if "link_down" in info else ():
            outages = self.outages.setdefault(vehicle, [])
            if not outages or outages[-1][1] != step * step_length:
                outages.append([step * step_length] * 2)
            outages[-1][1] = (step + 1) * step_length
        if env.view.lights.are_on:
            self._lights.note(env.view.lights, previous, step)
        if env.view.traffic().clocks["entered"][0] > len(self.sizes):
            vehicles = env.view.vehicles
            for vehicle, *size in vehicles[vehicles.present][["id", "length", "width"]].tolist():
                self.sizes[vehicle] = size
