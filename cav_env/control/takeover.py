"""A planner that can take over in any state."""

import functools
import math

import numpy as np

from cav_env.control.backup.plans import BackupPlans
from cav_env.control.backup.search import new_slack
from cav_env.control.backup.store import BackupStore
from cav_env.control.by_messages.negotiation import Negotiation
from cav_env.control.controller import Planner
from cav_env.control.plan_follower import PlanFollower
from cav_env.control.recovery import recover
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.world.kinematics import tracking_margin


class Takeover(Planner):
    """Follows the plans made on entry for as long as every vehicle of a world does.

    From the first that strays to the end of that episode, it plans from the state at hand.
    """

    def __init__(
        self, view: View, follower: PlanFollower | Negotiation, margin: float = 0.0, slack: float = 0.0
    ) -> None:
        self._view, self._follower, scenario = view, follower, view.scenario
        headway = scenario.limits.headway + margin + tracking_margin(scenario.limits, scenario.step_length)
        self._standard = scenario.limits._replace(headway=headway)
        self._slack = new_slack(slack, scenario.road.most_legs)
        self._strayed_in = np.full(view.shape[0], -1)  # the episode, as counted by the clock's `loads`
        self._recovered_at = np.full(view.shape[0], -1)  # the step
        self._recovery_actions = np.zeros(view.shape, np.float32)

    @functools.cached_property
    def _store(self) -> BackupStore:
        return BackupStore(*self._view.shape, self._view.scenario.path_table)

    def _backups(self) -> BackupPlans:
        return self._store.fitted(self._view.traffic())

    def __call__(self) -> np.ndarray:
        view, traffic, shielded = self._view, self._view.traffic(), self._view.backup_plans()
        learner = NOBODY if shielded else view.learner  # a shield moves the others too
        alone = learner != NOBODY
        strayed, steps = self._strayed(), traffic.clocks["step"]
        # Around a lone learner, the others go on with the plans that they make on entry.
        actions, straying = self._follower.follow(strayed & (not alone))
        if not (strayed.any() or straying.any()):
            return actions
        for world in np.flatnonzero(straying & ~strayed).tolist():
            self._strayed_in[world], self._recovered_at[world] = traffic.clocks["episode_count"][world], -1
        due = np.flatnonzero((strayed | straying) & (self._recovered_at != steps))
        backups, (scratch,) = self._backups(), self._store.scratches
        if shielded:  # any other plans would only be overruled
            used = min(traffic.order[due].max(initial=0) + 1, self._store.room)
            known = min(used, shielded[0].shape[1])  # the shield has yet to make room for the latest to enter
            for own, theirs in zip(backups, shielded, strict=True):
                own[due, :known], own[due, known:used] = theirs[due, :known], 0
        else:
            for world in due[~strayed[due] | alone].tolist():
                self._start_from_plans(traffic, world, backups)
        recover(
            traffic, due, learner, backups, view.track, self._standard, self._slack, scratch, self._recovery_actions
        )
        self._recovered_at[due] = steps[due]
        recovering = (strayed | straying)[:, None] & (traffic.vehicles["status"] == DRIVING)
        return np.where(recovering, self._recovery_actions, actions)

    def flagged(self) -> np.ndarray:
        """(worlds, slots): at the last call, no safe plan was left for the vehicle."""
        flagged = np.zeros(self._view.shape, bool)
        if (strayed := self._strayed()).any():
            heads = self._backups().heads
            vehicles = self._view.traffic().vehicles[:, : heads.shape[1]]
            own = (vehicles["status"] == DRIVING) & (vehicles["trip"] == heads["trip"])
            flagged[:, : heads.shape[1]] = strayed[:, None] & own & heads["flagged"]
        return flagged

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """(vehicles, legs): as of the last call, when each of these is to pass each boundary still ahead of it."""
        times = self._follower.times[worlds, slots]
        if (strayed := self._strayed()[worlds]).any():
            times[strayed] = self._backups().marks["target"][worlds[strayed], slots[strayed]]
        return times

    def schedules(self, world: int) -> dict[int, np.ndarray]:
        """The same for one world, by vehicle id. Times that were passed before the last re-planning are NaN."""
        vehicles, paths = self._view.traffic().vehicles[world], self._view.scenario.road.paths
        times = self._backups().marks["target"][world] if self._strayed()[world] else self._follower.times[world]
        times = np.where(times < 0.0, math.nan, times)
        return {
            int(vehicles["trip"][slot]): times[slot, : len(paths[vehicles["path"][slot]].starts)]
            for slot in np.flatnonzero(vehicles["status"] == DRIVING).tolist()
        }

    def _strayed(self) -> np.ndarray:
        return self._strayed_in == self._view.traffic().clocks["episode_count"]

    def _start_from_plans(self, traffic: Traffic, world: int, backups: BackupPlans) -> None:
        """The schedules held so far become the hints for the first plans."""
        slots, heads = traffic.order[world, : traffic.clocks["shown"][world]], backups.heads[world]
        heads["trip"][slots], heads["episode_count"][slots] = (
            traffic.vehicles["trip"][world, slots],
            self._strayed_in[world],
        )
        heads["arcs"][slots], heads["rank"][slots], heads["flagged"][slots] = 0, np.arange(len(slots)), False
        heads["latest_start"][slots] = math.inf
        backups.marks["target"][world, slots] = self._follower.times[world, slots]
