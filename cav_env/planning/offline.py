"""A whole episode planned in continuous time, without the simulator."""

import heapq
from collections import deque

import numpy as np

from cav_env.planning.coordinator import Coordinator, Plan, Start
from cav_env.planning.trajectory import sample
from cav_env.world.demand import Arrivals
from cav_env.world.kinematics import first_entry_try, safe_entry_speed, step_at_or_after
from cav_env.world.limits import TIME_TOLERANCE
from cav_env.world.scenario import Scenario


def plan_arrivals(scenario: Scenario, arrivals: Arrivals, coordinator: Coordinator) -> list[Plan]:
    """Each vehicle's plan, by id. Vehicles enter under the simulator's rule, and plan at that very moment."""
    road, limits = scenario.road, scenario.limits
    due, paths, speeds = (column.tolist() for column in arrivals)
    queues: list[deque[int]] = [deque() for _ in road.ends]
    for vehicle, path in enumerate(paths):
        queues[road.path_origins[path]].append(vehicle)
    tries: list[tuple[int, float, int, float, float, int]] = []
    plans: dict[int, Plan] = {}

    def line_up(origin: int, leader: Plan | None) -> None:
        vehicle = queues[origin].popleft()
        time, speed = due[vehicle], speeds[vehicle]
        if leader is not None:
            time, speed = _entry_behind(leader, first_entry_try(time, float(leader.times[0]), limits), speed, scenario)
        heapq.heappush(tries, (round(time / TIME_TOLERANCE), road.paths[paths[vehicle]].length, vehicle, time, speed, origin))

    for origin, queue in enumerate(queues):
        if queue:
            line_up(origin, None)
    while tries:
        _, _, vehicle, time, speed, origin = heapq.heappop(tries)
        plans[vehicle] = coordinator.admit(Start(vehicle, paths[vehicle], time, time, 0.0, speed))
        if queues[origin]:
            line_up(origin, plans[vehicle])
    return [plans[vehicle] for vehicle in range(len(due))]


def _entry_behind(leader: Plan, time: float, speed: float, scenario: Scenario) -> tuple[float, float]:
    """When and how fast a vehicle that is first tried at `time` enters."""
    while time < leader.times[1]:
        position, leader_speed, _ = (float(value[0]) for value in sample(leader.arcs, np.array([time])))
        safe = safe_entry_speed(position, leader_speed, 0.0, scenario.limits)
        if safe >= scenario.limits.min_speed:
            return time, min(speed, safe)
        time = step_at_or_after(time + 2 * TIME_TOLERANCE, scenario.step_length) * scenario.step_length
    return time, speed
