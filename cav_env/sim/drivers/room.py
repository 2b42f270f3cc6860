"""Whether there is room for a vehicle beyond a gate. These rules are why drivers never lock a road up.

The words are those of queues.py, and docs/network-model.md has the argument in full. A vehicle may take a gate only if

1. its berth has a place for it, and taking that place leaves no ring of full links, each waiting for the next; and
2. it leaves no circle of vehicles in transit, each waiting for the next.

By the second rule, some vehicle in transit waits for no other. It has its place, so it can go, and in the end they all
can. By the first rule, if nobody is in transit then the first vehicle of some link may go.

The first rule counts on any vehicle that leaves a link to make room for any other. So on a berth that can be part of a
ring, every place is as long as its longest vehicle. Elsewhere each vehicle takes only the room that it needs.

A policy without the shield can break either rule. The vehicles of the ring or circle that results may then move up as
far as there is road, as people would, while the rules keep all others out of it. So may one whose place was taken.
"""

from cav_env.sim.arrays import NOBODY
from cav_env.sim.drivers.gates import HOLD_SHORT, GatedLeg
from cav_env.sim.drivers.queues import is_between_links, is_full
from cav_env.sim.drivers.scene import LaneState, Scene
from cav_env.sim.event_log import STANDING
from cav_env.utils.jit import inlined, plain_int, subroutine
from cav_env.world.legs import NO_GATE, NO_LANE, cleared_at

MOST_BEHIND_TURNER = 2  # No more than this many fit between a turning vehicle and the stop line.


@subroutine
def blocked(slot: int, index: int, scene: Scene) -> bool:
    """Return whether passing the stop line at the leg `index` of a vehicle's path could lock the road up.

    On the corridor it also could if the queues behind two opposing left turns would bar each other.
    """
    gate = scene.legs[scene.vehicles[slot].first_leg + index]
    if gate.berth_lane != NO_LANE and not gate.follows_a_short_link and not _may_book(gate, scene):
        return not _is_in_a_full_ring(gate, scene) or _is_barred(slot, index, scene)
    spills = gate.link_lane != NO_LANE and is_full(gate, scene)
    if spills and not (_may_spill(gate, scene) or _has_lost_its_place(gate, scene) or _is_in_a_circle(slot, scene)):
        return True
    if scene.turns_wait_inside:
        own, oncoming = scene.approaches[gate.approach], scene.approaches[gate.approach ^ 2]
        return own.turner != NOBODY and (own.behind_turner >= MOST_BEHIND_TURNER or oncoming.behind_turner > 0)
    if scene.has_short_links and _is_barred(slot, index, scene):
        return True
    return (
        gate.leads_to_a_short_link and _closes_a_circle(slot, index, spills, scene) and not _is_in_a_circle(slot, scene)
    )


@inlined
def _may_book(gate: GatedLeg, scene: Scene) -> bool:
    """Return whether a vehicle may have a place on a gate's berth.

    It may have the last only once the berth has a first vehicle, since until then nobody knows where that is bound.
    """
    berth = scene.lanes[gate.berth_lane]
    left = berth.room - berth.queued - berth.booked - gate.berth_space
    if not 0 <= left < berth.largest or gate.berth_lane == gate.queue_lane:
        return left >= 0
    if berth.queued == 0:
        return berth.booked == 0
    link = plain_int(berth.onward)
    for _ in range(scene.touched[0]):
        if link == gate.berth_lane:
            return False
        if link == NO_LANE or link == gate.queue_lane or _has_a_place(scene.lanes[link]):
            break
        link = plain_int(scene.lanes[link].onward)
    return True


@inlined
def _has_a_place(berth: LaneState) -> bool:
    return berth.queued + berth.booked + berth.largest <= berth.room


@subroutine
def _is_in_a_full_ring(gate: GatedLeg, scene: Scene) -> bool:
    """Return whether the link before a gate and its berth are already part of a ring of full links."""
    link = plain_int(gate.berth_lane)
    for _ in range(scene.touched[0]):
        if link == NO_LANE or _has_a_place(scene.lanes[link]) or scene.lanes[link].is_being_left:
            break
        if link == gate.queue_lane:
            return scene.lanes[link].onward == gate.berth_lane
        link = plain_int(scene.lanes[link].onward)
    return False


@inlined
def _has_lost_its_place(gate: GatedLeg, scene: Scene) -> bool:
    """Return whether a vehicle in transit has come to its berth, and another has taken the place that it booked."""
    berth = scene.lanes[gate.link_lane]
    return gate.follows_a_short_link and gate.link_lane == gate.berth_lane and berth.queued + berth.booked > berth.room


@inlined
def _may_spill(gate: GatedLeg, scene: Scene) -> bool:
    """Return whether a driver is willing to follow onto a short link that is full.

    Where it would stand in the way of crossing traffic, it follows only a queue that moves and has no red.
    """
    link = scene.lanes[gate.link_lane]
    return gate.leads_to_a_short_link and (link.queued + gate.link_space <= gate.clear_room or not link.stalls)


@inlined
def _is_barred(slot: int, index: int, scene: Scene) -> bool:
    """Return whether a spilled vehicle blocks the way across a junction, other than one bound for the same link."""
    legs = scene.legs[scene.vehicles[slot].first_leg :]
    for cell in range(index, index + legs[index].cells):
        crossing, ahead = scene.lanes[legs[cell].crossing_lane].blocker, scene.lanes[legs[cell].lane].blocker
        if crossing != NOBODY and crossing != slot:
            return True
        if ahead != NOBODY and ahead != slot and not _leads_into(ahead, plain_int(legs[index].link_lane), scene):
            return True
    return False


@inlined
def _leads_into(slot: int, link: int, scene: Scene) -> bool:
    """Return whether a vehicle is queued on a link, or blocks its end."""
    gate = scene.legs[scene.vehicles[slot].first_leg + scene.spans[slot].waits_at]
    return gate.queue_lane == link or (link != NO_LANE and scene.lanes[link].blocker == slot)


@subroutine
def _closes_a_circle(slot: int, index: int, spills: bool, scene: Scene) -> bool:
    """Return whether a vehicle that took a gate would wait, by way of others in transit, for itself.

    The search visits each vehicle that this one would wait for, and then each that those wait for.
    """
    legs, search = scene.legs[scene.vehicles[slot].first_leg :], scene.search
    gate = legs[index]
    search.counts[0] += 1
    search.counts[1], search.visited[slot] = 0, search.counts[0]
    reach = max(gate.line - HOLD_SHORT, scene.spans[slot].reach)
    for back in range((index + gate.cells - 1) * spills, 0, -1):
        leg = legs[back]
        if leg.any_held_to <= reach - leg.clearance:
            break
        if is_between_links(leg) and cleared_at(leg) > reach:
            search.blocked[leg.lane] = search.counts[0]
        if leg.gate != NO_GATE and leg.queue_end > reach - leg.clearance:
            search.blocked[leg.queue_lane] = search.counts[0]
    _visit_link(plain_int(gate.link_lane), slot, scene)
    _visit_way(slot, index + gate.to_next_gate, plain_int(NO_LANE), slot, scene)
    while search.counts[1] > 0:
        search.counts[1] -= 1
        other = plain_int(search.stack[search.counts[1]])
        if _visit_those_awaited(other, plain_int(gate.link_lane), slot, scene):
            return True
    return False


@subroutine
def _is_in_a_circle(slot: int, scene: Scene) -> bool:
    """Return whether a vehicle already waits, by way of others that stand in transit, for itself."""
    search = scene.search
    search.counts[0] += 1
    search.counts[1] = 0
    _visit_those_awaited(slot, plain_int(NO_LANE), slot, scene)
    while search.counts[1] > 0 and search.visited[slot] != search.counts[0]:
        search.counts[1] -= 1
        other = plain_int(search.stack[search.counts[1]])
        if scene.vehicles[other].speed < STANDING:
            _visit_those_awaited(other, plain_int(NO_LANE), other, scene)
    return search.visited[slot] == search.counts[0]


@subroutine
def _visit_those_awaited(slot: int, joined: int, mover: int, scene: Scene) -> bool:
    """Visit those that a vehicle waits for, if it is in transit.

    Return whether the vehicle `mover` would be among them, once it has joined the link `joined`.
    """
    span, search = scene.spans[slot], scene.search
    waits_at = scene.legs[scene.vehicles[slot].first_leg + span.waits_at]
    if not waits_at.follows_a_short_link:
        return False
    meets = _visit_way(slot, plain_int(span.waits_at), joined, mover, scene)
    _visit(plain_int(span.ahead), mover, scene)
    row = plain_int(span.hides)
    while row != NOBODY:
        _visit(plain_int(search.hidden[row].slot), mover, scene)
        row = plain_int(search.hidden[row].next)
    _visit(plain_int(scene.lanes[waits_at.queue_lane].blocker), mover, scene)
    return meets or search.blocked[waits_at.queue_lane] == search.counts[0]


@subroutine
def _visit_way(slot: int, index: int, joined: int, mover: int, scene: Scene) -> bool:
    """Visit those in a vehicle's way from the gate at the leg `index` to its berth.

    Return whether the vehicle `mover` would be among them, once it has joined the link `joined`.
    """
    legs, search, meets = scene.legs[scene.vehicles[slot].first_leg :], scene.search, False
    while legs[index].follows_a_short_link:
        first = index
        while legs[first - 1].cells_left == 0 and is_between_links(legs[first - 1]):
            first -= 1
        for cell in range(first, index + legs[index].cells):
            for lane in (plain_int(legs[cell].lane), plain_int(legs[cell].crossing_lane)):
                meets |= search.blocked[lane] == search.counts[0]
                _visit(plain_int(scene.lanes[lane].blocker), mover, scene)
        link = plain_int(legs[index].link_lane)
        meets |= link == joined or search.blocked[link] == search.counts[0]
        _visit_link(link, mover, scene)
        index += legs[index].to_next_gate
    return meets


@inlined
def _visit_link(link: int, mover: int, scene: Scene) -> None:
    _visit(plain_int(scene.lanes[link].last), mover, scene)
    _visit(plain_int(scene.lanes[link].blocker), mover, scene)


@subroutine
def _visit(slot: int, mover: int, scene: Scene) -> None:
    """Put a vehicle on the search's stack, unless it has been there. The one ahead of `mover` stands in for it."""
    search, visited = scene.search, plain_int(scene.spans[slot].ahead) if slot == mover else slot
    if visited != NOBODY and search.visited[visited] != search.counts[0]:
        search.visited[visited], search.stack[search.counts[1]] = search.counts[0], visited
        search.counts[1] += 1
