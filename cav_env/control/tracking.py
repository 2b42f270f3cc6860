"""The tracker turns each vehicle's trajectory into an action at each step, and notices when a vehicle has strayed."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.problem import State
from cav_env.planning.trajectories.arcs import Arc, arc_at, state_on
from cav_env.sim.arrays import DRIVING
from cav_env.sim.stepping.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track, leg_of, rules_on
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.intrinsics import prefetch
from cav_env.utils.jit import inlined, kernel, threaded_kernel
from cav_env.utils.records import Array, Record, UInt32, writable_when_unpickled, zeros
from cav_env.utils.references import passed_by_reference
from cav_env.world.legs import Leg
from cav_env.world.rules import Rules

POSITION_GAIN = 1.0  # 1/s²
SPEED_GAIN = 1.75  # 1/s
_LOOK_AHEAD = 1.5  # A correction takes about this many seconds.
_FIRST_ROOM = 1024  # arcs
_STRAYED = 1e-6  # A vehicle has strayed if it is this many m or m/s off its nominal state.


class Span(Record):
    """A span says which of the shared arcs are one vehicle's trajectory."""

    start: int
    end: int
    current: int  # The vehicle has come to the arc of this index.
    foresight: bool  # `Tracker.set_foresight` says what this does.


class NominalState(Record):
    """This is where a vehicle would be at a step, had it taken every action of the tracker since it entered."""

    step: int
    position: float
    speed: float
    leg: UInt32
    action: float  # The tracker's action in that state is NaN until it has been worked out.


@writable_when_unpickled
@passed_by_reference
class Trajectories(NamedTuple):
    """The trajectories of all worlds and slots share one array, so that a kernel can follow them."""

    arcs: Array[Arc]
    used: Array[int]  # Its one element counts the arcs that are taken, including those of trajectories that are over.
    spans: Array[Array[Span]]  # The axes of this and the next are the world and the slot.
    nominal: Array[Array[NominalState]]


class Following(NamedTuple):
    actions: np.ndarray  # The axes are the world and the slot.
    straying: np.ndarray  # This says for each world whether its plans have ceased to hold.


class Tracker:
    """A tracker holds a trajectory for each slot."""

    def __init__(self, view: View) -> None:
        self._view = view
        spans, nominal = Span.zeros(view.shape), NominalState.zeros(view.shape)
        self.trajectories = Trajectories(Arc.zeros(_FIRST_ROOM), zeros(1, np.int64), spans, nominal)

    def start(self, world: int, slot: int, state: State) -> None:
        """Begin to track the vehicle in a slot from a state on its entry road, at the time of a step."""
        start_tracking(self.trajectories, world, slot, state, self._view.track.step_length)

    def assign(self, world: int, slot: int, arcs: Array[Arc]) -> None:
        """Give the vehicle in a slot a new trajectory."""
        self.make_room(len(arcs))
        claim_arcs(self.trajectories, world, slot, len(arcs))
        self.arcs_of(world, slot)[:] = arcs

    def set_foresight(self, world: int, slot: int, foresight: bool) -> None:
        """Say whether the vehicle in a slot has foresight from now on.

        With it, a vehicle that is ahead of its plan does not slow down just before a stretch at full throttle, where
        it could never regain the speed. Plans that are changed on the way swing so often that they need this.
        """
        self.trajectories.spans["foresight"][world, slot] = foresight

    def arcs_of(self, world: int, slot: int) -> Array[Arc]:
        span = self.trajectories.spans[world, slot]
        return self.trajectories.arcs[span["start"] : span["end"]]

    def make_room(self, count: int) -> bool:
        """Make room for so many more arcs, and return whether that took a new array. That drops the arcs out of use."""
        old, used, spans = self.trajectories.arcs, self.trajectories.used, self.trajectories.spans
        if used.item() + count <= len(old):
            return False
        lengths = (spans["end"] - spans["start"]).ravel()
        shifts, used[0] = spans["start"].ravel() - (lengths.cumsum() - lengths), lengths.sum()
        arcs = Arc.zeros(2 * (used.item() + count) + _FIRST_ROOM)
        old.take(np.arange(used.item()) + shifts.repeat(lengths), out=arcs[: used.item()], mode="clip")
        for field in ("start", "end", "current"):
            spans[field] -= shifts.reshape(spans.shape)
        self.trajectories = self.trajectories._replace(arcs=arcs)
        return True

    def follow(self, traffic: Traffic, skipped: np.ndarray) -> Following:
        """Return the actions in the worlds that are not `skipped`. Each driving vehicle must have a trajectory."""
        following = Following(np.zeros(self._view.shape, np.float32), np.zeros(self._view.shape[0], bool))
        _follow(traffic, skipped, self.trajectories, self._view.track, following)
        return following


@kernel
def start_tracking(trajectories: Trajectories, world: int, slot: int, state: State, step_length: float) -> None:
    nominal = trajectories.nominal[world, slot]
    nominal.step, nominal.position, nominal.speed = round(state.time / step_length), state.position, state.speed
    nominal.leg, nominal.action = 0, math.nan


@kernel
def claim_arcs(trajectories: Trajectories, world: int, slot: int, count: int) -> None:
    """Make the next `count` arcs that are not taken the trajectory of a slot."""
    span, start = trajectories.spans[world, slot], trajectories.used[0]
    span.start = span.current = start
    span.end = trajectories.used[0] = start + count


@threaded_kernel
def _follow(traffic: Traffic, skipped: np.ndarray, trajectories: Trajectories, track: Track, result: Following) -> None:
    for world in range(len(traffic.clocks)):
        step, vehicles, order = traffic.clocks[world].step, traffic.vehicles[world], traffic.order[world]
        spans, nominals, actions = trajectories.spans[world], trajectories.nominal[world], result.actions[world]
        shown = order[: 0 if skipped[world] else traffic.clocks[world].shown]
        for slot in shown:  # The arcs lie far apart, and waiting for each in its turn would take most of the time.
            prefetch(trajectories.arcs[spans[slot].current :], 0, 3)
        for slot in shown:
            vehicle, span, nominal = vehicles[slot], spans[slot], nominals[slot]
            if vehicle.status == DRIVING:
                _catch_up(nominal, step, track.legs[vehicle.first_leg :], span, trajectories, track)
                if max(abs(nominal.position - vehicle.position), abs(nominal.speed - vehicle.speed)) < _STRAYED:
                    actions[slot] = nominal.action
                else:
                    state = State(step * track.step_length, vehicle.position, vehicle.speed)
                    actions[slot] = tracking_action(
                        trajectories.arcs, span, state, rules_on(leg_of(vehicle, track), track), track.step_length
                    )
                    result.straying[world] = True


@inlined
def _catch_up(
    nominal: NominalState, step: int, legs: Array[Leg], span: Span, trajectories: Trajectories, track: Track
) -> None:
    """Move a nominal state on to a step, by the tracker's actions and the simulator's own motion."""
    arcs, rules = trajectories.arcs, rules_on(legs[0], track)
    if math.isnan(nominal.action):
        state = State(nominal.step * track.step_length, nominal.position, nominal.speed)
        nominal.action = tracking_action(arcs, span, state, rules, track.step_length)
    for later in range(nominal.step + 1, step + 1):
        position, speed = after_step(nominal.action, nominal.position, nominal.speed, nominal.leg, legs, track)
        nominal.step, nominal.position, nominal.speed = later, position, speed
        while legs[nominal.leg].end <= position:
            nominal.leg += 1
        nominal.action = tracking_action(
            arcs, span, State(later * track.step_length, position, speed), rules, track.step_length
        )


@inlined
def after_step(
    action: float, position: float, speed: float, leg: int, legs: Array[Leg], track: Track
) -> tuple[float, float]:
    """Return the position and the speed to which the simulator takes a vehicle in one step with this action."""
    gain = track.step_length * trimmed_acceleration(action, position, speed, leg, legs, track)
    return position + track.step_length * (speed + 0.5 * gain), max(speed + gain, 0.0)


@inlined
def rounded_action(acceleration: float, rules: Rules) -> float:
    """Return the action for an acceleration, rounded to float32 as it will be when the simulator receives it."""
    return np.float64(np.float32(to_action(acceleration, rules)))


@inlined
def tracking_action(arcs: Array[Arc], span: Span, state: State, rules: Rules, step_length: float) -> float:
    """Return the action that gives the plan's mean acceleration over the next step, with a correction for drift."""
    span.current, then = arc_at(arcs, span.current, span.end, state.time), state.time + step_length
    planned = state_on(arcs[span.current], state.time)
    next_speed = state_on(arcs[arc_at(arcs, span.current, span.end, then)], then).speed
    behind = planned.position - state.position
    if span.foresight and behind < 0.0:
        soon = state_on(arcs[arc_at(arcs, span.current, span.end, then + _LOOK_AHEAD)], then + _LOOK_AHEAD)
        behind *= min(max(1.0 - soon.acceleration / rules.push, 0.0), 1.0)
    drift = POSITION_GAIN * behind + SPEED_GAIN * (planned.speed - state.speed)
    return rounded_action((next_speed - planned.speed) / step_length + drift, rules)
