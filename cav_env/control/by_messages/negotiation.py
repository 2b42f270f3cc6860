"""In the negotiation, schedules are asked for, offered and confirmed by messages.

A vehicle without a schedule asks at every step. The coordinator works out where the vehicle will be once a reply has
had time to arrive, plans from there, and repeats that offer until then. An offer that is not confirmed is withdrawn,
and a new one is made on the next request. The vehicles on one entry road are served in turn, each once the one ahead
of it has confirmed.
"""

import collections
import dataclasses
import math

import numpy as np

from cav_env.control.by_messages.holding import (
    OnBoard,
    Request,
    Senders,
    foresee,
    note_actions,
    send_requests,
    waiting_place,
)
from cav_env.control.plan_follower import Follower, start_of
from cav_env.control.tracking import Following, Span
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start, State
from cav_env.planning.trajectories.arcs import Arc
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.following import braking_distance
from cav_env.sim.messages.message_log import Link
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.records import Array, zeros

_NO_TIME = -1.0
_TOLERANCE = 0.4  # A vehicle may overrun its waiting place by this many metres.


@dataclasses.dataclass
class _Offer:
    plan: Plan
    first: int  # The offer arrives at each step from this one to the next field's, if the link is up.
    last: int
    taken_at: float = math.inf  # The vehicle received the offer at this step.


@dataclasses.dataclass
class _EntryRoad:
    ahead: Array[Arc]  # This is the trajectory of the last vehicle to confirm.
    waiting: collections.deque[Start] = dataclasses.field(default_factory=collections.deque)
    offer: _Offer | None = None  # This has been made to the first vehicle that waits.


@dataclasses.dataclass
class _Episode:
    episode_count: int
    coordinator: Coordinator
    ranks: dict[int, int] = dataclasses.field(default_factory=dict)  # This has each vehicle's place in entering.
    roads: dict[int, _EntryRoad] = dataclasses.field(default_factory=dict)  # The key is the lane.

    def roads_in_turn(self) -> list[_EntryRoad]:
        """Return the roads on which vehicles wait, sorted by when the first of those entered."""
        busy = (road for road in self.roads.values() if road.waiting)
        return sorted(busy, key=lambda road: self.ranks[road.waiting[0].vehicle])


class Negotiation(Follower):
    """This follower gets its vehicles' plans over the view's channel. It must be called at every step."""

    def __init__(self, view: View, options: Options) -> None:
        super().__init__(view)
        self._options, self._delay = options, view.channel.delay
        # To repeat an offer through one outage costs less than to be asked again, unless that outlasts a round trip.
        self._repeats = round(min(view.channel.mean_outage, 2 * self._delay)) if view.channel.loss else 0
        self._episodes: dict[int, _Episode] = {}
        # The latest call saw these counts of episodes and these steps in the worlds.
        self._episode_counts = self._steps = np.full(view.shape[0], -1)
        self._senders = Senders(
            on_board=OnBoard.zeros(view.shape),
            sent=Request.zeros((*view.shape, self._delay + 1)),
            holding_actions=np.zeros(view.shape, np.float32),
            request=Request.zeros(1),
            rearmost=zeros(view.scenario.path_table.lane_count, np.int64),
        )

    def privileged(self) -> bool:
        return False

    def follow(self, traffic: Traffic, skipped: np.ndarray) -> Following:
        view, senders = self._view, self._senders
        episode_counts, steps = traffic.clocks["episode_count"].copy(), traffic.clocks["step"].copy()
        has_moved = (episode_counts != self._episode_counts) | (steps != self._steps)
        due = np.flatnonzero(has_moved & ~skipped & (traffic.clocks["driving"] > 0))
        self._episode_counts, self._steps = episode_counts, steps
        straying, links = np.zeros(len(skipped), bool), view.links()
        for world in due.tolist():
            straying[world] = not self._welcome(world, traffic)
        send_requests(traffic, links, due, view.track, senders, straying)
        for world in due[~straying[due]].tolist():
            for road in self._episodes[world].roads_in_turn():
                while road.waiting and self._is_settled(road, world, steps.item(world), links):
                    road.waiting.popleft()
                    road.offer = None
        tracked = self._tracker.follow(traffic, skipped).actions
        actions = np.where(senders.on_board["has_plan"], tracked, senders.holding_actions)
        actions[traffic.vehicles["status"] != DRIVING] = 0.0
        note_actions(traffic, due, view.track, actions, senders)
        return Following(actions, straying)

    def _welcome(self, world: int, traffic: Traffic) -> bool:
        """Queue up the vehicles that have just entered, and return whether each has the room to wait for an offer."""
        view, track, episode_count = self._view, self._view.track, traffic.clocks["episode_count"].item(world)
        if world not in self._episodes or self._episodes[world].episode_count != episode_count:
            self._episodes[world] = _Episode(episode_count, Coordinator(view.scenario, self._options))
        episode, has_room = self._episodes[world], True
        if len(episode.ranks) == traffic.clocks["entered"].item(world):
            return True
        for start in map(start_of, view.entries(world, len(episode.ranks))):
            episode.ranks[start.vehicle] = len(episode.ranks)
            if (slot := view.slot_of(world, start.vehicle)) == NOBODY:
                continue
            road, state = track.legs[track.first_legs[start.path]], start.state
            stop = state.position + braking_distance(state.speed, -road["min_acceleration"], track.step_length)
            has_room &= stop <= waiting_place(road, track) + _TOLERANCE
            episode.roads.setdefault(int(road["lane"]), _EntryRoad(Arc.zeros(1))).waiting.append(start)
            own, cruise = self._senders.on_board[world, slot], Arc.zeros(1)
            own["step"], own["has_plan"], own["strayed"] = round(state.time / track.step_length), False, False
            own["position"], own["speed"] = state.position, state.speed
            # The tracker needs a trajectory for every vehicle, although its actions count only once there is a plan.
            cruise["time"], cruise["position"], cruise["speed"] = state.time, state.position, state.speed
            self._tracker.start(world, slot, state)
            self._tracker.assign(world, slot, cruise)
            self.times[world, slot], self.times[world, slot, 0] = _NO_TIME, start.entered
        return has_room

    def _is_settled(self, road: _EntryRoad, world: int, step: int, links: Array[Array[Link]]) -> bool:
        """Carry on negotiating with the first vehicle that waits on a road, and return whether that is over."""
        vehicle, offer = road.waiting[0].vehicle, road.offer
        slot = self._view.slot_of(world, vehicle)
        if offer is not None and offer.taken_at == math.inf and step > offer.last + self._delay:
            self._episodes[world].coordinator.withdraw(vehicle)
            offer = road.offer = None
        if offer is None and slot != NOBODY:
            offer = road.offer = self._answer(road, world, slot, step)
        if offer is None:
            return slot == NOBODY
        on_offer = offer.taken_at == math.inf and offer.first <= step <= offer.last
        if on_offer and slot != NOBODY and not links["down"].item(world, slot):
            offer.taken_at, own = step, self._senders.on_board[world, slot]
            self._tracker.start(world, slot, State(step * self._view.track.step_length, own["position"], own["speed"]))
            self._assign(world, slot, offer.plan)
            own["has_plan"] = True
        if step < offer.taken_at + self._delay:  # The confirmation has yet to arrive.
            return False
        road.ahead = offer.plan.arcs
        return True

    def _answer(self, road: _EntryRoad, world: int, slot: int, step: int) -> _Offer | None:
        """Return the offer for the request that arrives now, or None if none arrives or no plan is found."""
        start, episode, track = road.waiting[0], self._episodes[world], self._view.track
        request = self._senders.sent[world, slot, (step + 1) % (self._delay + 1)].copy()
        is_own = request["episode_count"] == episode.episode_count and request["trip"] == start.vehicle
        if not is_own or request["step"] != step - self._delay:
            return None
        first, last = step + self._delay, step + self._delay + self._repeats
        until_then, span = Arc.zeros(last - request["step"]), Span.zeros(1)[0]
        span["end"] = len(road.ahead)
        foresee(request, track.legs[track.first_legs[start.path] :], road.ahead, span, track, until_then)
        state = State(last * track.step_length, float(request["position"]), float(request["speed"]))
        plan = episode.coordinator.offer(start._replace(state=state), step * track.step_length, until_then)
        return plan and _Offer(plan, first, last)
