"""The queues on the links of one world: who is bound for each link, and who has no place on it yet.

A vehicle is *queued* on a link from when it takes the gate before the link until it takes the gate at its end. While
that link is a short one, the vehicle is *in transit*, and has a place *booked* on its berth. A vehicle has *spilled* if
the short link has no place for it, so that it may have to stand in the junction before. It then *blocks* each lane that
it is not sure to leave.
"""

from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.drivers.gates import HOLD_SHORT, GatedLeg
from cav_env.sim.drivers.scene import Scene, touch
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import JUNCTION, NO_GATE, NO_LANE, STOP_LINE, TURN_GATE, cleared_at
from cav_env.world.lights import NO_LIGHT, RED, colour_at

FLOWING = 2.0  # Below this speed in m/s, a vehicle stalls its link.


@subroutine
def join_queue(slot: int, index: int, scene: Scene) -> None:
    """Count a vehicle in the queue before the gate at the leg `index` of its path, which is the next that it needs."""
    vehicle, span = scene.vehicles[slot], scene.spans[slot]
    gate = scene.legs[vehicle.first_leg + index]
    span.waits_at, span.ahead, span.has_spilled = index, NOBODY, False
    if gate.gate == NO_GATE:
        return
    link = plain_int(gate.link_lane) if gate.gate == TURN_GATE else plain_int(gate.queue_lane)
    touch(link, scene)
    queue, span.distance = scene.lanes[link], gate.queue_end - span.reach
    queue.queued += gate.queue_space
    is_red = gate.light != NO_LIGHT and colour_at(scene.lights[gate.light], scene.time) == RED
    queue.stalls |= vehicle.speed < FLOWING or is_red
    if gate.gate == STOP_LINE and span.distance < queue.head_distance:
        queue.head_distance, queue.onward = span.distance, gate.berth_lane
    if not gate.follows_a_short_link:
        return
    behind, ahead = NOBODY, queue.last
    while ahead != NOBODY and scene.spans[ahead].distance > span.distance:
        behind, ahead = ahead, scene.spans[ahead].ahead
    span.ahead = ahead
    if behind == NOBODY:
        queue.last = slot
    else:
        scene.spans[behind].ahead = slot


@inlined
def book_berth(gate: GatedLeg, places: int, scene: Scene) -> None:
    if gate.berth_lane != NO_LANE:
        touch(plain_int(gate.berth_lane), scene)
        scene.lanes[gate.berth_lane].booked += places * gate.berth_space


@subroutine
def find_spilled(scene: Scene) -> None:
    """Mark each vehicle that has spilled. One that blocks the end of a link takes a place there from those behind."""
    changed = True
    while changed:
        changed = False
        for slot in scene.order:
            vehicle, span = scene.vehicles[slot], scene.spans[slot]
            if vehicle.status != DRIVING or span.has_spilled:
                continue
            gate = scene.legs[vehicle.first_leg + span.waits_at]
            if gate.follows_a_short_link:
                queue = scene.lanes[gate.queue_lane]
                taken, ahead = plain_int(queue.largest * (queue.blocker != NOBODY)), plain_int(slot)
                while ahead != NOBODY:
                    taken += scene.legs[scene.vehicles[ahead].first_leg + scene.spans[ahead].waits_at].queue_space
                    ahead = plain_int(scene.spans[ahead].ahead)
                if taken > queue.room:
                    spill(plain_int(slot), span.reach, scene)
                    changed = True


@subroutine
def spill(slot: int, reach: float, scene: Scene) -> None:
    """Have a vehicle block the lanes before the link that it is queued on, if it may stand at the position `reach`.

    It blocks an earlier link until its front is its `clearance` beyond the end of that link.
    """
    span, legs = scene.spans[slot], scene.legs[scene.vehicles[slot].first_leg :]
    span.has_spilled = True
    last = span.waits_at - 1
    while last > 0 and legs[last].cells_left == 0:  # These legs are the link, and any beyond it before the gate.
        last -= 1
    for index in range(last, -1, -1):
        leg = legs[index]
        if leg.any_held_to <= reach - leg.clearance:
            break
        if is_between_links(leg) and cleared_at(leg) > reach:
            _block(plain_int(leg.lane), slot, reach - leg.start, scene)
        if leg.gate != NO_GATE and leg.queue_end > reach - leg.clearance:
            _block(plain_int(leg.queue_lane), slot, reach - leg.queue_end, scene)


@inlined
def is_between_links(leg: GatedLeg) -> bool:
    """A turn that waits inside a junction has legs there before its gate, which no gate opens."""
    return leg.cells_left > 0 or leg.kind >= JUNCTION


@inlined
def _block(lane: int, slot: int, position: float, scene: Scene) -> None:
    touch(lane, scene)
    state = scene.lanes[lane]
    other = plain_int(state.blocker)
    if other == NOBODY or position < state.blocker_at:
        state.blocker, state.blocker_at = slot, position
    if other != NOBODY and _queue_of(other, scene) != _queue_of(slot, scene):
        _hide(plain_int(state.blocker), other + slot - state.blocker, scene)


@inlined
def _queue_of(slot: int, scene: Scene) -> int:
    return scene.legs[scene.vehicles[slot].first_leg + scene.spans[slot].waits_at].queue_lane


@subroutine
def _hide(slot: int, hidden: int, scene: Scene) -> None:
    """A lane names only its rearmost blocker, so have that one stand for a blocker that is in another queue."""
    search, row = scene.search, plain_int(scene.spans[slot].hides)
    while row != NOBODY and search.hidden[row].slot != hidden:
        row = plain_int(search.hidden[row].next)
    if row == NOBODY:
        row, search.counts[2] = search.counts[2], search.counts[2] + 1
        if row == len(search.hidden):
            raise AssertionError("more vehicles hide one another than there is room for")
        search.hidden[row].slot, search.hidden[row].next = hidden, scene.spans[slot].hides
        scene.spans[slot].hides = row


@inlined
def is_full(gate: GatedLeg, scene: Scene) -> bool:
    """Return whether a vehicle that took a gate would find no place to stand on the link beyond."""
    link = scene.lanes[gate.link_lane]
    return link.queued + link.largest * (link.blocker != NOBODY) + gate.link_space > link.room


@subroutine
def pass_on(slot: int, index: int, scene: Scene) -> None:
    """Move a vehicle that takes a stop line's gate into the next queue, for those who decide later in this step.

    The link that it leaves goes on counting it until the next survey, which errs on the safe side.
    """
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    spills = gate.leads_to_a_short_link and is_full(gate, scene)
    book_berth(gate, plain_int(gate.leads_to_a_short_link) - plain_int(gate.follows_a_short_link), scene)
    touch(plain_int(gate.queue_lane), scene)
    scene.lanes[gate.queue_lane].is_being_left = True
    join_queue(slot, index + gate.to_next_gate, scene)
    if spills:
        spill(slot, max(gate.line - HOLD_SHORT, scene.spans[slot].reach), scene)
