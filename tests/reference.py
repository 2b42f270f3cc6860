"""A slow and obvious simulator, to hold the kernels to. It searches and samples where they solve."""

import itertools
import math

import numpy as np

from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from cav_env.world.path_table import CELL, ENTRY, EXIT, LINK

LENGTH = 4.0


def last_true(holds, low, high):
    """The boundary of a condition that holds at `low` and not at `high`."""
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high


def first_time(happens, duration):
    times = np.linspace(0, duration, 41).tolist()
    for before, time in zip([0.0, *times], times, strict=False):
        if happens(time):
            return last_true(lambda t: not happens(t), before, time)[1] if time else 0.0
    return None


class Car:
    def __init__(self, number, due, path, nominal_speed):
        self.number, self.due, self.path, self.nominal_speed = number, due, path, nominal_speed
        self.position = self.speed = self.acceleration = self.paid = 0.0
        self.outcome = self.gone_at = None
        self.breaches = set()
        self.crossed = 0

    def at(self, elapsed):
        return self.position + self.speed * elapsed + self.acceleration * elapsed**2 / 2

    def zones_touched(self, elapsed=0.0):
        """(zone, the zone before it, its start) for each zone that holds any part of the car."""
        front, zones, starts = self.at(elapsed), self.path.zones, self.path.starts
        return [
            (zone, zones[index - 1] if index else None, starts[index])
            for index, zone in enumerate(zones)
            if starts[index] <= front and front - LENGTH < starts[index + 1]
        ]

    def gap_to(self, other, elapsed=0.0):
        """Infinite unless the other is ahead, in a zone of my path that it entered from the same zone."""
        zones = self.path.zones
        for zone, came_from, start in other.zones_touched(elapsed):
            if zone in zones and came_from == (zones[zones.index(zone) - 1] if zone != zones[0] else None):
                gap = self.path.starts[zones.index(zone)] + other.at(elapsed) - start - self.at(elapsed)
                if gap > 0 and other is not self:
                    return gap
        return math.inf

    def shares_cell_with(self, other, elapsed):
        theirs = {zone: came_from for zone, came_from, _ in other.zones_touched(elapsed)}
        return any(theirs.get(zone, came_from) != came_from for zone, came_from, _ in self.zones_touched(elapsed))


class Reference:
    def __init__(self, scenario, seed):
        self.road, self.limits, self.dt = scenario.road, scenario.limits, scenario.step_length
        self.push, self.brake = self.limits.max_acceleration, -self.limits.min_acceleration
        due, paths, speeds = (column.tolist() for column in draw_arrivals(scenario, EpisodeName(seed, 0)))
        self.waiting = [Car(n, due[n], self.road.paths[paths[n]], speeds[n]) for n in range(len(due))]
        self.cars, self.passages, self.entries = [], {}, {}
        self.steps, self.progress = 0, 0.0
        self.patience = 120 + max(self.fastest(z.length, self.limits.merge_speed)[0] for z in self.road.zones.values())
        self.admit([])

    @property
    def now(self):
        return self.steps * self.dt

    def step(self, actions):
        """Takes actions by car number. Returns the reward of each that acted, and the cars that left."""
        acted = list(self.cars)
        for car in acted:
            car.acceleration = self.trimmed(car, actions[car.number])
        for time, _, kind, car, other in sorted(self.events(), key=lambda event: event[:2]):
            self.play(time, kind, car, other)
        for car in acted:
            duration = self.dt if car.gone_at is None else car.gone_at - self.now
            car.position, car.speed = car.at(duration), max(car.speed + car.acceleration * duration, 0.0)
        self.steps += 1
        self.cars = [car for car in acted if car.outcome is None]
        self.admit([car for car in acted if car.outcome == "crashed"])
        self.observations = {car.number: self.observe(car) for car in self.cars}
        if self.cars and self.now - self.progress >= self.patience - 1e-6:
            for car in self.cars:
                car.outcome, car.gone_at = "unfinished", self.now
            self.cars = []
        rewards = {}
        for car in acted:
            cost = self.delay(car) + 20 * len(car.breaches) + {"crashed": 600, "unfinished": 300}.get(car.outcome, 0)
            rewards[car.number], car.paid = car.paid - cost, cost
        return rewards, [car for car in acted if car.outcome]

    def envelope(self, car, position):
        starts, merge = car.path.starts, self.limits.merge_speed
        before = [merge**2 + 2 * self.brake * (start - position) for start in starts[1:] if start >= position]
        after = [merge**2 + 2 * self.push * (position - start) for start in starts[1:] if start <= position]
        return min([math.sqrt(squared) for squared in before + after] + [self.limits.max_speed])

    def trimmed(self, car, action):
        action = min(max(action, -1.0), 1.0)
        wanted = max(action * (self.push if action > 0 else self.brake), -car.speed / self.dt)

        def allowed(acceleration):
            end = car.position + car.speed * self.dt + acceleration * self.dt**2 / 2
            return car.speed + acceleration * self.dt <= self.envelope(car, end)

        return wanted if allowed(wanted) else last_true(allowed, -self.brake, wanted)[0]

    def events(self):
        for car in self.cars:
            for start in car.path.starts[1:]:
                if car.position < start <= car.at(self.dt):
                    yield first_time(lambda t, car=car, start=start: car.at(t) >= start, self.dt), 0, "cross", car, car
        for car, other in itertools.permutations(self.cars, 2):
            conditions = []
            if min(car.gap_to(other), car.gap_to(other, self.dt)) < 40:
                needed = self.limits.standstill_gap - 0.25 + self.limits.reaction_time * car.speed
                growth = self.limits.reaction_time * car.acceleration
                conditions.append(("gap", lambda t, a=car, b=other, n=needed, g=growth: a.gap_to(b, t) < n + g * t))
                conditions.append(("crash", lambda t, a=car, b=other: a.gap_to(b, t) < LENGTH))
            swept = [{zone for t in (0, self.dt) for zone, _, _ in each.zones_touched(t)} for each in (car, other)]
            if any(self.road.zones[zone].kind == CELL for zone in swept[0] & swept[1]):
                conditions.append(("crash", lambda t, a=car, b=other: a.shares_cell_with(b, t)))
            for kind, happens in conditions:
                if (time := first_time(happens, self.dt)) is not None:
                    yield time, 1, kind, car, other

    def play(self, elapsed, kind, car, other):
        time = self.now + elapsed

        def there(someone):
            return someone.gone_at is None or someone.gone_at >= time - 1e-9

        if not (there(car) and there(other)):
            return
        if kind == "gap":
            car.breaches.add("gap")
            return
        self.progress = time
        if kind == "crash":
            car.outcome, other.outcome, car.gone_at, other.gone_at = "crashed", "crashed", time, time
            return
        car.crossed += 1
        passages = self.passages.setdefault(self.boundary(car, car.crossed), [])
        for then, earlier in passages:
            if time - then < self.limits.headway - 0.02 - 1e-6:
                car.breaches.add("headway")
                if there(earlier):
                    earlier.breaches.add("headway")
        passages.append((time, car))
        if car.crossed == len(car.path.zones):
            car.outcome, car.gone_at = "exited", time

    def boundary(self, car, index):
        return car.path.zones[index] if index < len(car.path.zones) else ("out", car.path.zones[-1])

    def admit(self, wrecks):
        while self.waiting:
            heads = {car.path.origin: car for car in reversed(self.waiting)}.values()
            entrants = [entrant for car in heads if (entrant := self.try_entry(car, wrecks))]
            for time, speed, car in sorted(entrants, key=lambda e: (round(e[0], 6), e[2].path.length, e[2].number)):
                car.position, car.speed = speed * (self.now - time), speed
                self.waiting.remove(car)
                self.cars.append(car)
                self.entries[car.path.origin], self.progress = time, max(self.progress, time)
            if self.cars:
                break
            self.steps += 1
        self.observations = {car.number: self.observe(car) for car in self.cars}

    def try_entry(self, car, wrecks):
        free = self.entries.get(car.path.origin, -math.inf) + self.limits.headway
        first = car.due if car.due >= free - 1e-6 else free
        if first > self.now + 1e-6:
            return None
        for time in [first] * (self.now - self.dt + 1e-6 < first < self.now - 1e-6) + [self.now]:
            leaders = sorted(self.cars, key=car.gap_to)[:1] + [w for w in wrecks if w.gone_at > time and not w.crossed]

            def safe(speed, time=time, leaders=leaders):
                reach = speed * (self.now - time + self.limits.reaction_time) + self.limits.standstill_gap
                return all(
                    reach + max(speed**2 - leader.speed**2, 0) / (2 * self.brake) <= car.gap_to(leader)
                    for leader in leaders
                )

            speed = car.nominal_speed if safe(car.nominal_speed) else last_true(safe, 0, car.nominal_speed)[0]
            if speed >= self.limits.min_speed:
                return time, speed, car
        return None

    def fastest(self, length, speed, covered=None):
        """The time over the first `covered` metres of the fastest way to a boundary, and the speed at the boundary."""
        merge, top = self.limits.merge_speed, self.limits.max_speed

        def squared(x):
            return min(speed**2 + 2 * self.push * x, merge**2 + 2 * self.brake * (length - x), top**2)

        covered = length if covered is None else covered
        kinks = [
            (top**2 - speed**2) / (2 * self.push),
            length - (top**2 - merge**2) / (2 * self.brake),
            (merge**2 - speed**2 + 2 * self.brake * length) / (2 * (self.push + self.brake)),
        ]
        points = sorted({0.0, covered, *(x for x in kinks if 0 < x < covered)})
        pieces = itertools.pairwise(points)  # the acceleration is constant on each
        time = sum(2 * (b - a) / (math.sqrt(squared(a)) + math.sqrt(squared(b))) for a, b in pieces)
        return time, math.sqrt(squared(length))

    def delay(self, car):
        free_flow, speed = 0.0, car.nominal_speed
        for start, end in itertools.pairwise(car.path.starts):
            if start < car.position:
                time, speed = self.fastest(end - start, speed, min(car.position, end) - start)
                free_flow += time
        return (self.now if car.gone_at is None else car.gone_at) - car.due - free_flow

    def earliest(self, car, index):
        """At the start of the path's `index`-th zone."""
        if index <= car.crossed:
            return (car.path.starts[index] - car.position) / self.limits.merge_speed
        total, speed = 0.0, car.speed
        for start, end in itertools.pairwise([car.position, *car.path.starts[car.crossed + 1 : index + 1]]):
            time, speed = self.fastest(end - start, speed)
            total += time
        return total

    def latest(self, car, index):
        if index <= car.crossed:
            return self.earliest(car, index)
        left = car.speed**2 - 2 * self.brake * (car.path.starts[index] - car.position)
        return (car.speed - math.sqrt(left)) / self.brake if left > 0 else math.inf

    def cells_in_sight(self, car):
        zones = enumerate(car.path.zones)
        cells = [index for index, zone in zones if self.road.zones[zone].kind == CELL]
        return [index for index in cells if car.position - LENGTH < car.path.starts[index + 1]][:6]

    def pedal(self, car):
        return car.acceleration / (self.push if car.acceleration > 0 else self.brake)

    def observe(self, car):
        """By name, scaled but not yet clipped. Features that are left out are zero."""
        kinds = [self.road.zones[zone].kind for zone in car.path.zones]
        kind, onward = kinds[car.crossed], car.crossed + 1
        junctions_passed = sum(kind in (LINK, EXIT) for kind in kinds[:onward])
        turn, later_turn = [*car.path.turns[junctions_passed:], 0, 0][:2]
        passages = self.passages.get(self.boundary(car, onward), [(-math.inf, None)])
        features = {
            "present": 1,
            "speed": car.speed / 30,
            "acceleration": self.pedal(car),
            "on_entry_road": kind == ENTRY,
            "in_cell": kind == CELL,
            "on_link": kind == LINK,
            "on_exit_road": kind == EXIT,
            "distance_to_boundary": (car.path.starts[onward] - car.position) / 300,
            "distance_to_exit": (car.path.length - car.position) / 1000,
            "earliest_at_boundary": self.earliest(car, onward) / 30,
            "latest_at_boundary": self.latest(car, onward) / 30,
            "time_since_boundary_passed": (self.now - passages[-1][0]) / 10,
            "cells_ahead": kinds[car.crossed :].count(CELL) / 6,
            "turns_left": turn == 1,
            "turns_right": turn == -1,
            "later_turns_left": later_turn == 1,
            "later_turns_right": later_turn == -1,
            "delay": self.delay(car) / 60,
            "headway_breach": "headway" in car.breaches,
            "gap_breach": "gap" in car.breaches,
        }
        return features | self.leader_features(car), self.rivals(car)

    def leader_features(self, car):
        leader = min(self.cars, key=car.gap_to)
        if (gap := car.gap_to(leader)) == math.inf:
            return {}
        beyond = car.position + gap - car.path.starts[car.crossed + 1]
        arrival = -beyond / self.limits.merge_speed if beyond >= 0 else self.earliest(leader, leader.crossed + 1)
        needed = self.limits.standstill_gap + self.limits.reaction_time * car.speed
        return {
            "leader_present": 1,
            "leader_gap": gap / 100,
            "leader_speed": leader.speed / 30,
            "leader_acceleration": self.pedal(leader),
            "leader_time_difference": (arrival - self.earliest(car, car.crossed + 1)) / 10,
            "leader_stopping_margin": (gap - needed - (car.speed**2 - leader.speed**2) / (2 * self.brake)) / 100,
        }

    def rivals(self, car):
        """All of them, the nearest in time first."""
        rivals = []
        for other, mine in itertools.product(self.cars, self.cells_in_sight(car)):
            for theirs in self.cells_in_sight(other):
                my_way, their_way = car.path.zones[mine - 1 : mine + 2], other.path.zones[theirs - 1 : theirs + 2]
                if my_way[1] == their_way[1] and my_way[0] != their_way[0]:
                    rival = {
                        "present": 1,
                        "time_difference": (self.earliest(other, theirs) - self.earliest(car, mine)) / 10,
                        "own_earliest": self.earliest(car, mine) / 30,
                        "own_latest": self.latest(car, mine) / 30,
                        "earliest": self.earliest(other, theirs) / 30,
                        "latest": self.latest(other, theirs) / 30,
                        "entered_first": self.cars.index(other) < self.cars.index(car),
                        "acceleration": self.pedal(other),
                        "speed": other.speed / 30,
                        "merges": my_way[2] == their_way[2],
                    }
                    rivals.append(rival)
        return sorted(rivals, key=lambda rival: abs(rival["time_difference"]))
