"""The rules and the reward, and the arrival times that both observations are made of."""

import itertools
import math

import numpy as np

from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from cav_env.world.legs import CELL, EXIT, LINK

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
        self.has_acted = False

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
            car.acceleration, car.has_acted = self.trimmed(car, actions[car.number]), True
        for time, _, kind, car, other in sorted(self.events(), key=lambda event: event[:2]):
            self.play(time, kind, car, other)
        for car in acted:
            duration = self.dt if car.gone_at is None else car.gone_at - self.now
            car.position, car.speed = car.at(duration), max(car.speed + car.acceleration * duration, 0.0)
        self.steps += 1
        self.cars = [car for car in acted if car.outcome is None]
        self.admit([car for car in acted if car.outcome == "crashed"])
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

    def kinds(self, car):
        return [self.road.zones[zone].kind for zone in car.path.zones]

    def turns_ahead(self, car):
        """At the junction that it is in or comes to next, and at the one after."""
        junctions_passed = sum(kind in (LINK, EXIT) for kind in self.kinds(car)[: car.crossed + 1])
        return [*car.path.turns[junctions_passed:], 0, 0][:2]

    def since_last_passage(self, car):
        """Of anyone over its next boundary."""
        passages = self.passages.get(self.boundary(car, car.crossed + 1))
        return self.now - passages[-1][0] if passages else math.inf

    def leader(self, car):
        leader = min(self.cars, key=car.gap_to)
        return leader if car.gap_to(leader) < math.inf else None

    def lead(self, car, leader):
        """From the leader's earliest arrival at the car's next boundary to the car's own."""
        beyond = car.position + car.gap_to(leader) - car.path.starts[car.crossed + 1]
        arrival = -beyond / self.limits.merge_speed if beyond >= 0 else self.earliest(leader, leader.crossed + 1)
        return self.earliest(car, car.crossed + 1) - arrival
