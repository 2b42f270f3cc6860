"""The meter follows every vehicle from the view, for what only a score needs: its comfort, and where it lost time."""

from typing import NamedTuple

import numpy as np

from cav_env.scoring.junctions.approaches import Visit, approaches_of
from cav_env.scoring.junctions.figures import Loss, approach_totals
from cav_env.sim.arrays import DRIVING, Trip, Vehicle, Worlds
from cav_env.sim.event_log import STANDING
from cav_env.sim.view import View
from cav_env.utils.jit import inlined, threaded_kernel
from cav_env.utils.records import Array, Int32, Record
from cav_env.world.legs import Leg
from cav_env.world.rules import FORCED_BRAKING

_HARD_BRAKING = FORCED_BRAKING + 1e-3  # m/s²; a vehicle whose limit is just that does not exceed it by rounding.


class ScoredTrip(Trip):
    """A scored trip has the meter's readings too."""

    squared_jerk: float  # This is ∫ jerk² dt, as in the reward.
    stops: Int32
    hard_brakings: Int32


class _Ride(Record):
    """A ride has a vehicle's state when it was last seen, and its readings so far."""

    time: float
    position: float
    speed: float
    acceleration: float
    delay: float
    delay_before: float  # The visits that it has finished account for this much of the delay.
    off_map_delay: float
    squared_jerk: float
    first_loss: int  # Its visits have the rows of the losses from this one on.
    visit: Int32  # It has finished this many.
    stops: Int32
    hard_brakings: Int32
    is_on_the_map: bool


class _Tables(NamedTuple):
    """These are the meter's arrays, and what it reads of the road."""

    rides: Array[Array[_Ride]]  # (worlds, vehicle ids)
    losses: Array[Loss]
    visits: Array[Visit]
    first_visits: np.ndarray  # by path
    legs: Array[Leg]
    step_length: float


class Meter:
    """A meter is made after the reset of worlds that play one episode each, and must `read` after every step."""

    def __init__(self, view: View) -> None:
        self._view, self._worlds = view, view.worlds()
        self._approaches = approaches = approaches_of(view.scenario.path_table)
        trips, rides = self._worlds.trips, _Ride.zeros(self._worlds.trips.shape)
        # A driver may yet choose other lanes, but those lead through the same junctions.
        counts = approaches.counts[trips["path"]] * (np.arange(trips.shape[1]) < self._worlds.clocks["trips"][:, None])
        rides["first_loss"] = counts.cumsum().reshape(counts.shape) - counts
        losses = Loss.zeros(int(counts.sum()))
        self._tables = _Tables(
            rides, losses, approaches.visits, approaches.firsts, view.track.legs, view.scenario.step_length
        )
        self.read()

    def read(self) -> None:
        _read(self._worlds, self._tables)

    def trips(self, world: int) -> np.ndarray:
        """Return the `ScoredTrip` of every vehicle in a world's episode."""
        trips = self._view.trips(world)
        scored, rides = ScoredTrip.zeros(len(trips)), self._tables.rides[world, : len(trips)]
        for name in ScoredTrip.dtype.names or ():
            scored[name] = (trips if name in (Trip.dtype.names or ()) else rides)[name]
        return scored

    def approach_totals(self, world: int) -> np.ndarray:
        """Return the `ApproachTotals` of a finished episode. Each trip's last visit takes the rest of its delay."""
        trips = self._view.trips(world)
        rides = self._tables.rides[world, : len(trips)]
        counts = rides["visit"] + 1
        firsts = counts.cumsum() - counts
        places = np.arange(counts.sum()) - np.repeat(firsts, counts)
        losses, lasts = self._tables.losses[np.repeat(rides["first_loss"], counts) + places], firsts + rides["visit"]
        visits = np.repeat(self._approaches.firsts[trips["path"]], counts) + places
        losses["approach"] = self._approaches.visits["approach"][visits]
        losses["delay"][lasts] = trips["delay"] - rides["delay_before"]
        losses["ended"][lasts] = np.where(np.isnan(trips["entered"]), trips["due"] + trips["delay"], trips["gone"])
        losses["off_map_delay"][firsts] = np.where(rides["is_on_the_map"], rides["off_map_delay"], trips["delay"])
        return approach_totals(losses, self._approaches)


@threaded_kernel
def _read(worlds: Worlds, tables: _Tables) -> None:
    for world in range(len(worlds.clocks)):
        clock = worlds.clocks[world]
        for slot in worlds.order[world][: clock.shown]:
            vehicle = worlds.vehicles[world][slot]
            trip, ride = worlds.trips[world][vehicle.trip], tables.rides[world][vehicle.trip]
            if vehicle.joined:  # It has not been charged yet, so the ride starts from its entry.
                ride.time, ride.speed, ride.delay = trip.entered, vehicle.speed, trip.entered - trip.due
                continue
            time = clock.step * tables.step_length if vehicle.status == DRIVING else trip.gone
            _note_comfort(ride, vehicle, tables.step_length)
            _note_losses(ride, vehicle, time, tables)
            ride.time, ride.position, ride.delay = time, vehicle.position, vehicle.delay_paid
            ride.speed, ride.acceleration = vehicle.speed, vehicle.acceleration


@inlined
def _note_comfort(ride: _Ride, vehicle: Vehicle, step_length: float) -> None:
    change = vehicle.acceleration - ride.acceleration
    ride.squared_jerk += change * change / step_length
    ride.stops += (vehicle.speed < STANDING) & (ride.speed >= STANDING)
    ride.hard_brakings += (vehicle.acceleration < -_HARD_BRAKING) & (ride.acceleration >= -_HARD_BRAKING)


@inlined
def _note_losses(ride: _Ride, vehicle: Vehicle, time: float, tables: _Tables) -> None:
    """Close the visits that ended in the last step. That step's delay is shared out by distance."""
    covered, lost = vehicle.position - ride.position, vehicle.delay_paid - ride.delay
    map_start = tables.legs[vehicle.first_leg].map_start
    if not ride.is_on_the_map and vehicle.position > map_start:
        ride.is_on_the_map, ride.off_map_delay = True, ride.delay + lost * (map_start - ride.position) / covered
    visits = tables.visits[tables.first_visits[vehicle.path] :]
    while vehicle.position > visits[ride.visit].end:
        share, loss = (visits[ride.visit].end - ride.position) / covered, tables.losses[ride.first_loss + ride.visit]
        delay = ride.delay + share * lost
        loss.delay, loss.ended = delay - ride.delay_before, ride.time + share * (time - ride.time)
        ride.delay_before, ride.visit = delay, ride.visit + 1
