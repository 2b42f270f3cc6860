"""The expert's actions in worlds where vehicles have left their plans."""

import numpy as np

from cav_env.control.backup.plans import (
    ACTION,
    Desk,
    Pad,
    Ways,
    adopt,
    book_way,
    cancel_way,
    desk_at,
    exit_leg,
    present_arc,
)
from cav_env.control.backup.prioritised import (
    clear_timetable,
    lax,
    least_harmful,
    line_up,
    safe_way,
    settle,
    take_hints,
)
from cav_env.control.backup.rollout import FREE, Attempt
from cav_env.control.backup.search import ONCE, as_hinted, as_scheduled, rescheduled
from cav_env.planning.trajectories.arcs import arc_at, state_on
from cav_env.planning.trajectories.closed_form import Passage, excess_distance, write_arcs
from cav_env.sim.arrays import NOBODY
from cav_env.sim.motion import to_action
from cav_env.sim.track import Track
from cav_env.sim.view import Traffic
from cav_env.utils.jit import inlined, kernel, plain_int
from cav_env.world.corridor import CELL
from cav_env.world.limits import Limits

_WORTH_A_CHANGE = 0.1  # s


@kernel
def advise(
    traffic: Traffic,
    worlds: np.ndarray,
    learner: int,
    ways: Ways,
    track: Track,
    standard: Limits,
    pad: Pad,
    actions: np.ndarray,
) -> None:
    """Plan from the present state, with the headway of `standard`. If there is a `learner`, only it can be advised."""
    for world in worlds:
        desk = desk_at(traffic, world, ways, pad, track)
        count = line_up(desk, traffic.clocks[world], traffic.order[world], pad.queue)
        if learner == NOBODY:
            headway = settle(desk, pad, count, standard.headway)
            for place in range(count):
                _hurry(desk, pad, pad.queue[place], headway)
        else:
            _fit_in(desk, pad, count, learner, standard.headway)
        for place in range(count):
            slot = pad.queue[place]
            if learner == NOBODY or learner == desk.vehicles[slot].trip:
                actions[world, slot] = _gentlest_action(desk, pad, slot, standard)


@inlined
def _hurry(desk: Desk, pad: Pad, slot: int, headway: float) -> None:
    """Take an earlier schedule, if one has come free."""
    vehicle, arcs = desk.vehicles[slot], desk.ways.heads[slot].arcs
    for arc in range(arcs - 1):
        if desk.ways.arcs[slot, arc, ACTION] < 1.0:
            break
    else:
        return  # nothing beats full throttle throughout
    last = exit_leg(vehicle, desk.track.legs[vehicle.path])
    cancel_way(desk, slot)
    arcs = rescheduled(desk, pad, slot, FREE, headway, ONCE)
    if arcs > 0 and desk.marks[last].enters < desk.ways.marks[slot, last].enters - _WORTH_A_CHANGE:
        adopt(desk, slot, arcs)
        desk.ways.heads[slot].flagged = False
    else:
        book_way(desk, slot)


@inlined
def _fit_in(desk: Desk, pad: Pad, count: int, learner: int, headway: float) -> None:
    """The others keep their schedules, whatever the learner does."""
    clear_timetable(desk)
    own = NOBODY
    for place in range(count):
        slot = pad.queue[place]
        take_hints(desk.ways.marks[slot])
        if desk.vehicles[slot].trip == learner:
            own = slot
        else:
            adopt(desk, slot, as_hinted(desk, slot, Attempt(FREE, 0.0, lax(desk.track.limits, 0.0, 0.0))).arcs)
    if own != NOBODY:
        arcs, _ = safe_way(desk, pad, own, headway)
        desk.ways.heads[own].flagged = arcs == 0
        adopt(desk, own, arcs or least_harmful(desk, own, last_chance=arcs == 0))


@inlined
def _gentlest_action(desk: Desk, pad: Pad, slot: int, standard: Limits) -> float:
    """That of Problem 4 for the rest of the zone, if a safe way remains after it; or else that of the way."""
    vehicle, limits, step_length = desk.vehicles[slot], desk.track.limits, desk.track.step_length
    action, leg = desk.ways.arcs[slot, present_arc(desk, slot), ACTION], desk.track.legs[vehicle.path, vehicle.leg]
    now, target = desk.step * step_length, desk.ways.marks[slot, vehicle.leg + 1].target
    if action == 1.0 or leg.kind == CELL or desk.ways.heads[slot].flagged or target < now + 2.0 * step_length:
        return action
    for lowest in (min(limits.min_speed, vehicle.speed), 0.0):
        passage = Passage(now, vehicle.position, vehicle.speed, target, leg.end, limits.merge_speed, lowest)
        if excess_distance(passage, limits) == 0.0:
            break
    else:
        return action
    arcs, then = pad.arcs[1], now + step_length
    last = write_arcs(passage, limits, arcs, plain_int(0))
    gain = state_on(arcs, arc_at(arcs, plain_int(0), last + 1, then), then)[1] - vehicle.speed
    gentle = np.float64(np.float32(to_action(gain / step_length, desk.track.rules)))
    cancel_way(desk, slot)
    count = as_scheduled(desk, slot, Attempt(gentle, 0.0, standard)).arcs
    adopt(desk, slot, count)
    return gentle if count > 0 else action
