"""Schedules that are asked for, offered and confirmed by messages.

A vehicle without a schedule asks at every step. The coordinator works out where it will be once the reply has had time
to arrive, plans from there, and repeats that offer until then. An offer that is not confirmed is withdrawn, and made
anew on the next request. Those on one entry road are served in turn, each once the one ahead has confirmed.
"""

import collections
import dataclasses
import math
from typing import Any

import numpy as np

from cav_env.control.by_messages.holding import PROGRESS, REQUEST, foresee, note_progress, send_requests, waiting_place
from cav_env.control.tracking import Tracker
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.plans import Plan, Start, State
from cav_env.planning.trajectories.arcs import ARC_WIDTH
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import braking_distance
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import Entry, View
from cav_env.world.kinematics import tracking_margin

_NO_TIME = -1.0
_TOLERANCE = 0.4  # m by which a vehicle may overrun its waiting place


@dataclasses.dataclass
class _Offer:
    plan: Plan
    first: int  # the steps at which it arrives, if the link is up
    last: int
    taken_at: float = math.inf


@dataclasses.dataclass
class _EntryRoad:
    waiting: collections.deque[Entry] = dataclasses.field(default_factory=collections.deque)
    offer: _Offer | None = None  # to the first of those
    ahead: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((1, ARC_WIDTH)))  # the last confirmed


@dataclasses.dataclass
class _Episode:
    episode_count: int
    coordinator: Coordinator
    ranks: dict[int, int] = dataclasses.field(default_factory=dict)  # by vehicle, in the order of entry
    roads: dict[int, _EntryRoad] = dataclasses.field(default_factory=dict)  # by lane

    def roads_in_turn(self) -> list[_EntryRoad]:
        busy = (road for road in self.roads.values() if road.waiting)
        return sorted(busy, key=lambda road: self.ranks[road.waiting[0].vehicle])


class Negotiation:
    """It stands in for a `PlanFollower`, and must be asked at every step. The options are the coordinator's."""

    def __init__(self, view: View, margin: float, **options: Any) -> None:
        self._view, self._tracker, self._delay, scenario = view, Tracker(view), view.channel.delay, view.scenario
        self._options: dict[str, Any] = options | {
            "margin": margin + tracking_margin(scenario.limits, scenario.step_length)
        }
        # To wait for one outage to end costs less than to ask again, unless it outlasts a round trip.
        self._repeats = round(min(view.channel.mean_outage, 2 * self._delay)) if view.channel.loss else 0
        self._episodes: dict[int, _Episode] = {}
        self._asked_at = np.full((2, view.shape[0]), -1)  # the clocks' loads and steps
        self._progress, self._holding = np.zeros(view.shape, PROGRESS), np.zeros(view.shape, np.float32)
        self._sent = np.zeros((*view.shape, self._delay + 2), REQUEST)
        self._rearmost = np.zeros(scenario.path_table.lane_count, np.int64)
        self.times = np.zeros((*view.shape, scenario.road.most_legs))

    def follow(self, skipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The actions in all but the skipped worlds, and by world whether the plans have just ceased to hold."""
        view, traffic = self._view, self._view.traffic()
        now = np.array([traffic.clocks["episode_count"], traffic.clocks["step"]])
        due = np.flatnonzero((now != self._asked_at).any(axis=0) & ~skipped & (traffic.clocks["driving"] > 0))
        self._asked_at, straying, links = now, np.zeros(len(skipped), bool), view.links()
        for world in due.tolist():
            straying[world] = not self._welcome(world, traffic)
        working = (self._progress, self._rearmost, self._sent, self._holding, straying)
        send_requests(traffic, links, due, view.track, *working)
        for world in due[~straying[due]].tolist():
            for road in self._episodes[world].roads_in_turn():
                while road.waiting and self._is_settled(road, world, now.item(1, world), links):
                    road.waiting.popleft()
                    road.offer = None
        actions = np.where(self._progress["has_plan"], self._tracker.actions(traffic, skipped)[0], self._holding)
        actions[traffic.vehicles["status"] != DRIVING] = 0.0
        note_progress(traffic, due, view.track, actions, self._progress)
        return actions, straying

    def _welcome(self, world: int, traffic: Traffic) -> bool:
        """Queue up those that have entered. Returns whether each has the room to wait."""
        view, track, episode_count = self._view, self._view.track, traffic.clocks["episode_count"].item(world)
        if world not in self._episodes or self._episodes[world].episode_count != episode_count:
            self._episodes[world] = _Episode(episode_count, Coordinator(view.scenario, **self._options))
        episode, has_room = self._episodes[world], True
        if len(episode.ranks) == traffic.clocks["entered"].item(world):
            return True
        for entry in view.entries(world, len(episode.ranks)):
            episode.ranks[entry.vehicle] = len(episode.ranks)
            if (slot := view.slot_of(world, entry.vehicle)) == NOBODY:
                continue
            road, state = track.legs[track.first_legs[entry.path]].view(np.recarray), State(*entry[3:])
            stop = entry.position + braking_distance(entry.speed, -track.limits.min_acceleration, track.step_length)
            has_room &= stop <= waiting_place(road, track) + _TOLERANCE
            episode.roads.setdefault(int(road.lane), _EntryRoad()).waiting.append(entry)
            self._progress[world, slot] = (round(entry.time / track.step_length), *state[1:], False, False)
            self.times[world, slot], self.times[world, slot, 0] = _NO_TIME, entry.entered
            self._tracker.enter(world, slot, state)
            self._tracker.assign(world, slot, np.array([[*state, 0.0, 0.0]]))
        return has_room

    def _is_settled(self, road: _EntryRoad, world: int, step: int, links: np.ndarray) -> bool:
        """Carry on with the first who waits. Returns whether the coordinator is done with it."""
        entry, coordinator = road.waiting[0], self._episodes[world].coordinator
        slot, offer = self._view.slot_of(world, entry.vehicle), road.offer
        if offer is not None and offer.taken_at == math.inf and step > offer.last + self._delay:
            coordinator.withdraw(entry.vehicle)
            offer = road.offer = None
        if offer is None and slot != NOBODY:
            offer = road.offer = self._answer(road, world, slot, step)
        if offer is None:
            return slot == NOBODY
        on_offer = offer.taken_at == math.inf and offer.first <= step <= offer.last
        if on_offer and slot != NOBODY and not links["down"].item(world, slot):
            offer.taken_at = step
            self._adopt(offer.plan, world, slot, step)
        if step < offer.taken_at + self._delay:
            return False
        road.ahead = offer.plan.arcs
        return True

    def _answer(self, road: _EntryRoad, world: int, slot: int, step: int) -> _Offer | None:
        """To the request that arrives now, if one does."""
        entry, episode, track = road.waiting[0], self._episodes[world], self._view.track
        request = self._sent[world, slot, (step + 1) % (self._delay + 1)].copy()
        if (request["episode_count"], request["trip"], request["step"]) != (
            episode.episode_count,
            entry.vehicle,
            step - self._delay,
        ):
            return None
        first, last = step + self._delay, step + self._delay + self._repeats
        until_then, legs = np.zeros((last - request["step"], ARC_WIDTH)), track.legs[track.first_legs[entry.path] :]
        foresee(request, legs, road.ahead, np.array([0, len(road.ahead)]), track, until_then)
        state = State(last * track.step_length, float(request["position"]), float(request["speed"]))
        plan = episode.coordinator.offer(Start(*entry[:3], state), step * track.step_length, until_then)
        return plan and _Offer(plan, first, last)

    def _adopt(self, plan: Plan, world: int, slot: int, step: int) -> None:
        own = self._progress[world, slot]
        self._tracker.enter(world, slot, State(step * self._view.track.step_length, own["position"], own["speed"]))
        self._tracker.assign(world, slot, plan.arcs)
        own["has_plan"], self.times[world, slot, : len(plan.times)] = True, plan.times
