"""The time windows of docs/environment.md. Each quantity asks for those that it rests on, and tries every candidate."""

import math
from functools import cached_property
from typing import NamedTuple

from cav_env.world.legs import ENTRY, LINK
from tests.reference.simulator import Car, last_true

TIE = 0.004  # s by which a headway may fall short
FOREVER = 1024.0  # s; it is finite, so that two who can both stop can still be compared


def lowest_speed(world, distance, speed):
    """The lowest that it can brake to and still regain v_merge within the distance, or else its present one."""

    def too_slow(low):
        left = distance - (speed**2 - low**2) / (2 * world.brake)
        return low**2 + 2 * world.push * left < world.limits.merge_speed**2

    return last_true(too_slow, 0.0, speed)[1] if too_slow(0.0) else 0.0


def shortfall(world, distance, speed):
    return max(world.limits.merge_speed - math.sqrt(speed**2 + 2 * world.push * distance), 0.0)


def spare_time(world, distance, speed):
    """By how much it can put off a boundary and still pass it at v_merge. It has none if that is out of reach."""
    if shortfall(world, distance, speed):
        return 0.0
    if (low := lowest_speed(world, distance, speed)) == 0:
        return FOREVER
    slowest = (speed - low) / world.brake + (world.limits.merge_speed - low) / world.push
    return max(slowest - world.fastest(distance, speed)[0], 0.0)


def to_boundary(car):
    return car.path.starts[car.crossed + 1] - car.position


class Crossing:
    """The window at a junction that a car is in already. It has no choice there, and goes before all who have."""

    junction, priority = -1, -1e6
    time = spare = room = wait = earlier_wait = 0.0


class Arrival(NamedTuple):
    """Of a car at the cell that is the `index`-th zone of its path."""

    car: Car
    index: int
    time: float
    window: "Window | Crossing"

    @property
    def way(self):
        """The zone before the cell, the cell, and the zone after it."""
        return self.car.path.zones[self.index - 1 : self.index + 2]


class Outlook:
    """Every car's windows and arrivals at one moment."""

    def __init__(self, world):
        self.world, self.windows, self.arrivals = world, {}, {}
        for car in world.cars:
            roads, windows = self.roads_ahead(car), []
            for road in roads[:2]:
                windows.append(Window(self, car, road, windows[0] if windows else None))
            self.windows[car], self.arrivals[car] = windows, []
            for cell in world.cells_in_sight(car):
                if (roads_before := sum(road < cell for road in roads)) <= 2:
                    window = [Crossing(), *windows][roads_before]
                    self.arrivals[car].append(Arrival(car, cell, world.earliest(car, cell), window))
        self.meetings = {car: list(self.meetings_of(car)) for car in world.cars}

    def roads_ahead(self, car):
        """Where it can wait for a junction. Two junctions with 1 s or less to spare between them count as one."""
        kinds = self.world.kinds(car)
        here = [car.crossed] if kinds[car.crossed] in (ENTRY, LINK) else []
        links = [index for index in range(car.crossed + 1, len(kinds)) if kinds[index] == LINK]
        return here + [index for index in links if self.link_spare_time(car.path.zones[index]) > 1]

    def link_spare_time(self, zone):
        return spare_time(self.world, self.world.road.zones[zone].length, self.world.limits.merge_speed)

    def meetings_of(self, car):
        """Its arrival and a rival's, for each cell that they come into from different zones."""
        for mine in self.arrivals[car]:
            for other in self.world.cars:
                for theirs in self.arrivals[other]:
                    if mine.way[1] == theirs.way[1] and mine.way[0] != theirs.way[0]:
                        yield mine, theirs


class Window:
    """Of a car at the junction that ends the `index`-th zone of its path."""

    def __init__(self, outlook, car, index, earlier):
        self.outlook, self.world, self.headway = outlook, outlook.world, outlook.world.limits.headway
        self.car, self.index, self.road = car, index, car.path.zones[index]
        self.earlier, self.junction = earlier, 1 if earlier else 0

    @cached_property
    def time(self):
        """Its earliest arrival, as if it had v_merge from its next boundary on."""
        world, car = self.world, self.car
        zones = [world.road.zones[zone] for zone in car.path.zones[car.crossed + 1 : self.index + 1]]
        onward = sum(world.fastest(zone.length, world.limits.merge_speed)[0] for zone in zones)
        return world.earliest(car, car.crossed + 1) + onward

    @cached_property
    def queue(self):
        """Those on the road come first, then those in the junction before it, then the rest."""

        def place(window):
            on_the_road = window.index == window.car.crossed
            return (-1, to_boundary(window.car)) if on_the_road else (window.junction, window.time)

        windows = [window for own in self.outlook.windows.values() for window in own]
        return sorted((window for window in windows if window.road == self.road), key=place)

    @property
    def ahead(self):
        """In its queue, the nearest first."""
        return self.queue[: self.queue.index(self)][::-1]

    @property
    def behind(self):
        return self.queue[self.queue.index(self) + 1 :]

    @cached_property
    def rivals(self):
        """By how much each is later at our cell than I am, and its window."""
        meetings = self.outlook.meetings[self.car]
        return [(theirs.time - mine.time, theirs.window) for mine, theirs in meetings if mine.window is self]

    @property
    def storage(self):
        """The time that a queue on its road takes up, from the length beyond what a stop and a run-up need."""
        world, squared = self.world, self.world.limits.merge_speed**2
        needed = squared / (2 * world.brake) + squared / (2 * world.push)
        return 0.08 * max(world.road.zones[self.road].length - needed, 0.0)

    @cached_property
    def spare(self):
        """The delay that it could take if it were alone."""
        if self.index == self.car.crossed:
            return max(0.85 * spare_time(self.world, to_boundary(self.car), self.car.speed) - 0.1, 0.0)
        return min(0.8 * self.outlook.link_spare_time(self.road), 1.15 + self.storage)

    @cached_property
    def room(self):
        most = min([self.spare] + [each.time + each.room - self.headway - self.time for each in self.behind[:1]])
        # Each rival can go behind me up to some delay of mine, and from a greater one on I am behind it.
        traps = [(later + theirs.spare - self.headway, later + self.headway - TIE) for later, theirs in self.rivals]
        traps = [(start, end) for start, end in traps if start >= -TIE]
        candidates = [most] + [start for start, _ in traps if start < most]
        return max([0.0] + [room for room in candidates if not any(start < room < end for start, end in traps)])

    @cached_property
    def priority(self):
        world, car = self.world, self.car
        cells = [arrival.time for arrival in self.outlook.arrivals[car] if arrival.window is self]
        middle = (self.time + cells[-1]) / 2 if cells else self.time
        delay = world.delay(car) if car.has_acted else 0.0  # it counts once it has been paid
        comes_from_a_link = world.road.zones[self.road].kind == LINK
        goes_on_to_a_link = self is not self.outlook.windows[car][-1]  # it sees none beyond its second junction
        own = middle + 0.5 * comes_from_a_link + 0.4 * goes_on_to_a_link - 0.15 * min(delay, 30)
        return max(own, self.ahead[0].priority + 0.01) if self.ahead and not self.earlier else own

    @property
    def earlier_wait(self):
        return self.earlier.wait if self.earlier else 0.0

    def margin_behind(self, other):
        return self.time - (other.time + other.wait) - self.headway

    @property
    def queue_margin(self):
        return self.margin_behind(self.ahead[0]) if self.ahead else math.inf

    @property
    def storage_margin(self):
        """Behind the nearest who is sure to be on this link first: it has no junction to wait at before, or cannot."""
        sure = [each for each in self.ahead if not each.earlier or each.earlier.spare == 0]
        can_hold_a_queue = self.outlook.link_spare_time(self.road) > 4
        return self.margin_behind(sure[0]) + self.storage if sure and can_hold_a_queue else math.inf

    @cached_property
    def wait(self):
        def is_in_the_way(wait):
            return any(
                later - self.headway + TIE < wait < later + self.headway and self.gives_way(theirs, later, wait)
                for later, theirs in self.rivals
            )

        least = max(self.earlier_wait, -self.queue_margin)
        candidates = [least] + [later + self.headway for later, _ in self.rivals]
        wait = min(wait for wait in candidates if wait >= least and not is_in_the_way(wait))
        return min(wait, self.earlier_wait + self.spare / 0.8)

    def gives_way(self, theirs, later, wait):
        """To a rival that is so much later at our cell, if I wait so long anyway."""
        world = self.world
        # Steps of one acceleration miss an arrival by more, where the limits are wider than the paper's.
        coarseness = (world.push + world.brake) * world.dt**2 / world.limits.merge_speed - 2 * 0.5**2 / 15
        needed = self.headway - TIE - max(coarseness, 0.0) / 2
        i_need, it_needs = later + needed - self.earlier_wait, wait + needed - later
        i_can, it_can = i_need <= self.room, it_needs <= theirs.room
        if i_can and it_can:
            return theirs.priority < self.priority
        if i_can or it_can:
            return i_can
        return i_need - self.spare - 0.5 * self.time < it_needs - theirs.spare - 0.5 * theirs.time
