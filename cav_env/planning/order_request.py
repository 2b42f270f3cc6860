"""Whenever a vehicle enters, a search is asked in which order the vehicles that can still change theirs should go."""

import functools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_env.planning.plans import Plan
from cav_env.planning.problem import Start
from cav_env.planning.schedules.reordering import Orders
from cav_env.planning.schedules.timetable import Timetable
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError
from cav_env.utils.jit import kernel
from cav_env.utils.records import Array, Record, read_only
from cav_env.utils.seeding import EpisodeName
from cav_env.world.lines import Lines, pose_at


class MovableVehicle(Record):
    """This is a vehicle whose order can still change, where its plan has it now."""

    id: int
    origin: int  # Vehicles with the same origin share an entry road, where none can overtake.
    path: int
    position: float
    speed: float
    x: float  # This and `y` are the middle of the vehicle's front.
    y: float
    heading: float
    distance: float  # The first junction is this many metres ahead.
    arrival: float  # The vehicle's plan has it reach that junction at this time.
    delay: float  # By its plan, it leaves this many seconds later than it still could with the road to itself.


class Movable(NamedTuple):
    """A movable vehicle would plan again from this start, and holds this plan until it does."""

    start: Start
    plan: Plan


class Occasion(NamedTuple):
    """A request is made because this vehicle has entered, in this episode and this world of a batch."""

    newcomer: Start
    episode: EpisodeName
    world: int


class OrderRequest:
    """This is what a search for an order is told when a vehicle has entered and has planned as in the paper.

    Attributes:
        order: These are the ids of the vehicles whose order can still change, in their present order.
        newcomer: The vehicle with this id has just entered. It is in the order unless its junction is too near.
        time: This is the present time.
        seed: This and `episode` name the episode, as `reset` takes them.
        world: One search serves all the worlds of a batch, and their requests are interleaved.
    """

    def __init__(
        self, occasion: Occasion, movable: list[Movable], scenario: Scenario, timetable: Timetable, headway: float
    ) -> None:
        self.newcomer, self.time = occasion.newcomer.vehicle, occasion.newcomer.state.time
        self.seed, self.episode, self.world = occasion.episode.seed, occasion.episode.number, occasion.world
        self.order = tuple(each.start.vehicle for each in movable)
        self._movable, self._scenario = movable, scenario
        self._places = {vehicle: place for place, vehicle in enumerate(self.order)}
        if movable:
            self._orders = Orders(scenario, timetable, [each.start for each in movable], headway)

    @functools.cached_property
    def vehicles(self) -> np.recarray:
        """These are the states of the vehicles of `order`, as read-only records with the fields of `MovableVehicle`."""
        vehicles = MovableVehicle.zeros(len(self.order))
        if self.order:
            starts, plans = [each.start for each in self._movable], [each.plan for each in self._movable]
            vehicles["id"], vehicles["path"] = self.order, [start.path for start in starts]
            vehicles["origin"] = self._scenario.road.path_origins[vehicles["path"]]
            vehicles["position"] = [start.state.position for start in starts]
            vehicles["speed"] = [start.state.speed for start in starts]
            vehicles["distance"] = [plan.route[1]["position"] for plan in plans] - vehicles["position"]
            vehicles["arrival"] = [plan.times[1] for plan in plans]
            vehicles["delay"] = [plan.times[-1] for plan in plans] - self._soonest
            _write_poses(self._scenario.path_table.lines, vehicles)
        return read_only(vehicles.view(np.recarray))

    def delay(self, order: Sequence[int]) -> float:
        """Return the seconds that these vehicles lose in all if they go in this order, or infinity if they cannot."""
        return math.fsum(self.delays(order).tolist())

    def delays(self, order: Sequence[int]) -> np.ndarray:
        """Return how much later each of these vehicles leaves in this order than it still could on an empty road.

        Each in turn solves Problem 1 from its present state, around the vehicles that can no longer change their
        plans. Any of the request's vehicles that are left out are ignored, so a search can try the start of an order.
        The delays are infinite from the first vehicle on that has no schedule, or would overtake on its entry road.
        """
        places: Any = np.array(places_in(self, order, "the order given to request.delay"), np.int64)
        return self._orders.exit_times(places) - self._soonest[places] if len(places) else np.zeros(0)

    @functools.cached_property
    def _soonest(self) -> np.ndarray:
        return self._orders.soonest_exit_times()


OrderSearch = Callable[[OrderRequest], Any]


def annealed(request: OrderRequest, moves: int, least_saving: float) -> Sequence[int]:
    """Return the order of least `request.delay` that annealing finds, or the present one if that saves too little."""
    best = request._orders.annealed(moves)
    return request.order if best.saving < least_saving else [request.order[place] for place in best.order.tolist()]


def checked_answer(request: OrderRequest, answer: Any) -> tuple[int, ...]:
    """Return a search's answer as a tuple of ids, if it holds each of the request's vehicles once."""
    whose = f"the order returned on the entry of vehicle {request.newcomer}"
    order = tuple(request.order[place] for place in places_in(request, answer, whose))
    if len(order) < len(request.order):
        raise InputError(f"{whose} leaves out vehicle {next(each for each in request.order if each not in order)}")
    return order


def places_in(request: OrderRequest, given: Any, whose: str) -> list[int]:
    """Return where each of some vehicles stands in the request's order, if they are its own and none is repeated."""
    ids = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(ids, list | tuple | range):
        raise InputError(f"{whose} must be a list of vehicle ids, not {' '.join(repr(given).split()):.60}")
    places = []
    for vehicle in ids:
        if type(vehicle) is not int:
            if isinstance(vehicle, list | tuple | np.ndarray):
                raise InputError(f"{whose} must be a flat list of vehicle ids, but has more than one dimension")
            if isinstance(vehicle, numbers.Real) and math.isnan(vehicle):
                raise InputError(f"{whose} holds NaN")
            if isinstance(vehicle, bool) or not isinstance(vehicle, numbers.Integral):
                raise InputError(f"{whose} holds {' '.join(repr(vehicle).split()):.60}, but an id is an integer")
        if (place := request._places.get(int(vehicle))) is None:
            raise InputError(f"{whose} holds {vehicle}, which is not among the ids {list(request.order)}")
        places.append(place)
    if len(set(places)) < len(places):
        raise InputError(f"{whose} holds vehicle {request.order[max(places, key=places.count)]} more than once")
    return places


@kernel
def _write_poses(lines: Lines, vehicles: Array[MovableVehicle]) -> None:
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        pose = pose_at(lines, vehicle.path, vehicle.position)
        vehicle.x, vehicle.y, vehicle.heading = pose.x, pose.y, math.atan2(pose.north, pose.east)
