"""A whole episode planned in continuous time, without the simulator."""

import heapq
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_env.planning.coordinator import Coordinator, Plan, Start
from cav_env.planning.trajectory import sample
from cav_env.world.demand import Arrivals
from cav_env.world.kinematics import first_entry_try, safe_entry_speed, step_at_or_after
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.scenario import Scenario


class _Entrant(NamedTuple):
    """Sorts in order of entry; among ties the shorter path goes first."""

    instant: int
    length: float
    start: Start


def plan_arrivals(scenario: Scenario, arrivals: Arrivals, coordinator: Coordinator) -> Iterator[tuple[int, Plan]]:
    """Each vehicle's id and plan, in order of entry. They enter under the simulator's rule, and plan at once."""
    road = scenario.road
    due, paths, speeds = (column.tolist() for column in arrivals)
    queues: list[deque[int]] = [deque() for _ in road.ends]
    for vehicle, path in enumerate(paths):
        queues[road.path_origins[path]].append(vehicle)

    def entrant(vehicle: int, leader: Plan | None) -> _Entrant:
        time, speed = due[vehicle], speeds[vehicle]
        if leader is not None:
            time, speed = _entry_behind(leader, time, speed, scenario)
        start = Start(vehicle, paths[vehicle], time, time, 0.0, speed)
        return _Entrant(round(time / TIME_TOLERANCE), road.paths[start.path].length, start)

    heads = sorted(entrant(queue.popleft(), None) for queue in queues if queue)
    while heads:
        start = heapq.heappop(heads).start
        plan = coordinator.admit(start)
        yield start.vehicle, plan
        if queue := queues[road.path_origins[start.path]]:
            heapq.heappush(heads, entrant(queue.popleft(), plan))


def _entry_behind(leader: Plan, due: float, speed: float, scenario: Scenario) -> tuple[float, float]:
    """When and how fast a vehicle enters."""
    time = first_entry_try(due, float(leader.times[0]), scenario.limits)
    while time < leader.times[1]:
        position, leader_speed, _ = (float(value[0]) for value in sample(leader.arcs, np.array([time])))
        safe = safe_entry_speed(position, leader_speed, 0.0, -scenario.limits.min_acceleration, scenario.limits)
        if safe >= scenario.limits.min_speed:
            return time, min(speed, safe)
        time = step_at_or_after(time + 2 * TIME_TOLERANCE, scenario.step_length) * scenario.step_length
    return time, speed
