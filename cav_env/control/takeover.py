"""The takeover is the expert that can drive from any state, and not only along the plans that were made on entry."""

import enum
import functools
import math

import numpy as np

from cav_env.control.backup.plans import BackupPlans
from cav_env.control.backup.rollout import FREE
from cav_env.control.backup.store import BackupStore
from cav_env.control.controller import Planner
from cav_env.control.plan_follower import Follower
from cav_env.control.recovery import Recovery, recover
from cav_env.planning.coordinator import Options
from cav_env.planning.schedules.slack import new_grid
from cav_env.planning.trajectories.arcs import Arc
from cav_env.planning.trajectories.closed_form import MOST_ARCS
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View


class Order(enum.Enum):
    """This says who chooses the order of the vehicles: the paper's rule, `replan`'s own search, or the user."""

    BY_ENTRY, SEARCHED, GIVEN = range(3)


class Takeover(Planner):
    """This planner leaves a world to its follower for as long as all the vehicles there keep to their plans.

    From the step at which one strays to the end of that episode, it plans from the state at hand, with backup plans.
    Those go on searching for a better order if the follower did. They cannot follow an order that is given, and under
    the shield they are the shield's own, so in those cases that counts as falling back.
    """

    def __init__(self, view: View, follower: Follower, options: Options, order: Order) -> None:
        self._view, self._follower, scenario = view, follower, view.scenario
        reorders = order is Order.SEARCHED and not (view.has_backup_plans or view.has_a_lone_learner)
        self._falls_back = order is not Order.BY_ENTRY and not reorders
        headway = scenario.limits.headway + options.margin + scenario.path_table.tracking_margin
        self._recovery = Recovery(
            standard=scenario.limits._replace(headway=headway),
            slack=options.slack,
            reorders=reorders,
            free=np.full(view.shape[1], FREE, np.float32),
            grid=new_grid(scenario.road.most_legs),
            arcs=Arc.zeros(MOST_ARCS + 1),
            actions=np.zeros(view.shape, np.float32),
        )
        self._strayed_in = np.full(view.shape[0], -1)  # A vehicle strayed in each world's episode of this count.
        self._recovered_at = np.full(view.shape[0], -1)  # The recovery's actions are for this step of each world.

    def __call__(self) -> np.ndarray:
        view, traffic = self._view, self._view.traffic()
        learner = NOBODY if view.has_backup_plans else view.learner  # A shield changes the other vehicles' actions too.
        alone = learner != NOBODY
        strayed, steps = self._strayed_in == traffic.clocks["episode_count"], traffic.clocks["step"]
        # Around a lone learner, the others go on with the plans that they make on entry.
        following = self._follower.follow(traffic, strayed & (not alone))
        if not (recovering := strayed | following.straying).any():
            return following.actions
        for world in np.flatnonzero(recovering & ~strayed).tolist():
            self._strayed_in[world], self._recovered_at[world] = traffic.clocks["episode_count"][world], -1
        due = np.flatnonzero(recovering & (self._recovered_at != steps))
        self._store.fitted(traffic)
        if view.has_backup_plans:
            self._start_from_shield(traffic, due)
        else:
            for world in due[~strayed[due] | alone].tolist():
                self._start_from_follower(traffic, world)
        recover(traffic, due, learner, self._store.for_thread(0), view.track, self._recovery)
        self._recovered_at[due] = steps[due]
        is_recovered = recovering[:, None] & (traffic.vehicles["status"] == DRIVING)
        return np.where(is_recovered, self._recovery.actions, following.actions)

    def flagged(self) -> np.ndarray:
        flagged = np.zeros(self._view.shape, bool)
        if (strayed := self._strayed()).any():
            statuses = self._backups().statuses
            vehicles = self._view.traffic().vehicles[:, : self._store.room]
            own = (vehicles["status"] == DRIVING) & (vehicles["trip"] == statuses["trip"])
            flagged[:, : self._store.room] = strayed[:, None] & own & statuses["flagged"]
        return flagged

    def fallen_back(self) -> np.ndarray | bool:
        return self._falls_back and self._strayed()

    def privileged(self) -> np.ndarray | bool:
        """The recovery reads the true state, even if the follower works by messages."""
        return self._follower.privileged() or self._strayed()

    def targets(self, worlds: np.ndarray, slots: np.ndarray) -> np.ndarray:
        times = self._follower.targets(worlds, slots)
        if (strayed := self._strayed()[worlds]).any():
            times[strayed] = self._backups().timings["target"][worlds[strayed], slots[strayed]]
        return times

    @functools.cached_property
    def _store(self) -> BackupStore:
        """Most runs never stray, so the backup plans take no memory until they are needed."""
        return BackupStore(self._view.shape, self._view.scenario.path_table)

    def _backups(self) -> BackupPlans:
        return self._store.fitted(self._view.traffic())

    def _strayed(self) -> np.ndarray:
        """Return for each world whether a vehicle has strayed in its present episode."""
        return self._strayed_in == self._view.traffic().clocks["episode_count"]

    def _start_from_shield(self, traffic: Traffic, worlds: np.ndarray) -> None:
        """Copy the shield's plans for these worlds, since it would only overrule any others."""
        shields_plans = BackupPlans._make(self._view.backup_plans())
        used = min(traffic.order[worlds].max(initial=0) + 1, self._store.room)
        known = min(used, shields_plans.statuses.shape[1])  # The shield has yet to make room for the latest to enter.
        for field in BackupPlans._fields:
            own, theirs = getattr(self._store.plans, field), getattr(shields_plans, field)
            own[worlds, :known], own[worlds, known:used] = theirs[worlds, :known], 0

    def _start_from_follower(self, traffic: Traffic, world: int) -> None:
        """Let a world's first backup plans aim for the schedules that its vehicles have held so far."""
        backups, slots = self._store.plans, traffic.order[world, : traffic.clocks["shown"][world]]
        statuses = backups.statuses[world]
        statuses["trip"][slots] = traffic.vehicles["trip"][world, slots]
        statuses["episode_count"][slots], statuses["rank"][slots] = self._strayed_in[world], np.arange(len(slots))
        statuses["arc_count"][slots], statuses["flagged"][slots], statuses["latest_start"][slots] = 0, False, math.inf
        backups.timings["target"][world, slots] = self._follower.times[world, slots]
