"""Each vehicle pays its cost as that accrues, and its trip is closed with the whole of it."""

from typing import Any

import numpy as np

from cav_env.sim.arrays import CRASHED, CUT_OFF, DRIVING, OVER, UNFINISHED, WAITING, Trip, Vehicle, World
from cav_env.sim.outputs import (
    ACCELERATION,
    ACTIVE,
    APPLIED_ACTION,
    COLLISION,
    DELAY,
    ENERGY,
    FORCED,
    FUEL,
    GAP_BREACH,
    HEADWAY_BREACH,
    HUMAN,
    JERK,
    JOINED,
    NEVER_ENTERED,
    NOT_FINISHED,
    RAN_RED,
    SHIELDED,
    TERM_NAMES,
    TERMINATED,
    TRUNCATED,
    Outputs,
)
from cav_env.sim.stepping.fuel import Spent
from cav_env.sim.track import Track, fuel_model_on
from cav_env.utils.jit import inlined, subroutine
from cav_env.utils.records import Array
from cav_env.world.cost import BREACH_COST, Charges


def cost_weights(charges: Charges) -> Any:
    """Return what a unit of each of the reward's terms adds to a vehicle's cost, in seconds."""
    weights = np.zeros(len(TERM_NAMES))
    weights[DELAY], weights[COLLISION], weights[NOT_FINISHED] = 1.0, charges.collision, charges.unfinished
    weights[[HEADWAY_BREACH, GAP_BREACH, FORCED, RAN_RED]] = BREACH_COST
    return weights


@inlined
def pay(vehicle: Vehicle, action: float, delay: float, spent: Spent, info: Array[float]) -> None:
    """Write into a vehicle's info what has accrued since its last payment. `delay` is its whole delay so far."""
    vehicle.fuel_ml += spent.fuel_ml
    vehicle.energy += spent.energy
    info[DELAY] = delay - vehicle.delay_paid
    info[HEADWAY_BREACH] = vehicle.headway_breach and not vehicle.headway_breach_paid
    info[GAP_BREACH] = vehicle.gap_breach and not vehicle.gap_breach_paid
    info[COLLISION] = vehicle.status == CRASHED
    info[FUEL] = vehicle.fuel_ml - vehicle.fuel_reported
    info[ENERGY] = spent.energy
    info[ACCELERATION] = vehicle.acceleration
    info[APPLIED_ACTION] = 0.0 if vehicle.human else min(max(action, -1.0), 1.0)
    info[SHIELDED] = vehicle.shielded
    if vehicle.forced_braking and not vehicle.forced_braking_paid:
        info[FORCED] = vehicle.forced_braking_paid = True
    if vehicle.red_light_unpaid:
        info[RAN_RED], vehicle.red_light_unpaid = 1.0, False
    vehicle.delay_paid, vehicle.fuel_reported = delay, vehicle.fuel_ml
    vehicle.headway_breach_paid, vehicle.gap_breach_paid = vehicle.headway_breach, vehicle.gap_breach


@subroutine
def close_trip(vehicle: Vehicle, trip: Trip, time: float, charges: Charges) -> None:
    trip.outcome, trip.gone, trip.delay = vehicle.status, time, vehicle.delay_paid
    trip.fuel_ml, trip.energy = vehicle.fuel_ml, vehicle.energy
    trip.headway_breach, trip.gap_breach = vehicle.headway_breach, vehicle.gap_breach
    trip.cost = trip.delay + BREACH_COST * trip.headway_breach + BREACH_COST * trip.gap_breach
    trip.forced_braking, trip.red_light = vehicle.forced_braking, vehicle.red_light
    trip.cost += BREACH_COST * trip.forced_braking + BREACH_COST * trip.red_light
    trip.cost += charges.collision * (trip.outcome == CRASHED) + charges.unfinished * (trip.outcome == UNFINISHED)


@subroutine
def end_early(world: World, gridlocked: bool, track: Track, infos: Array[Array[float]]) -> None:
    """End the episode with vehicles left over. A gridlock is charged, and a cut-off is not."""
    outcome, now = UNFINISHED if gridlocked else CUT_OFF, world.clock.step * track.step_length
    never_entered_cost = 0.0
    for index in range(world.clock.trips):
        trip = world.trips[index]
        if trip.outcome == WAITING:
            trip.outcome, trip.delay = outcome, max(now - trip.due, 0.0)
            trip.cost = trip.delay + track.charges.unfinished * gridlocked
            entry_road = track.legs[track.first_legs[trip.path]]
            if entry_road.map_start > 0.0:  # It has been idling off the map.
                trip.fuel_ml = fuel_model_on(entry_road, track).b0 * trip.delay
            never_entered_cost += trip.cost
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle = world.vehicles[slot]
        infos[slot, NEVER_ENTERED] = never_entered_cost / world.clock.shown
        if vehicle.status == DRIVING:
            vehicle.status = outcome
            infos[slot, NOT_FINISHED] = gridlocked
            close_trip(vehicle, world.trips[vehicle.trip], now, track.charges)
    world.clock.driving, world.clock.phase = 0, OVER


@inlined
def report(world: World, index: int, weights: Array[float], outputs: Outputs) -> None:
    """Write a world's rewards, flags and ids into the row `index` of the outputs.

    A vehicle that has just joined has not acted, so it pays nothing yet. A human is no agent, so it gets no reward.
    """
    written, infos, rewards, ids = 0, outputs.infos[index], outputs.rewards[index], outputs.vehicle_ids[index]
    active, joined = outputs.flags[ACTIVE, index], outputs.flags[JOINED, index]
    for rank in range(world.clock.shown):
        slot = world.order[rank]
        vehicle, info = world.vehicles[slot], infos[slot]
        ids[slot] = vehicle.trip
        written = max(written, slot + 1)
        if vehicle.human:
            outputs.flags[HUMAN, index, slot] = True
            continue
        reward = -weights[FORCED] * info[FORCED] if vehicle.forced_braking else 0.0
        if vehicle.red_light:
            reward -= weights[RAN_RED] * info[RAN_RED]
        for term in range(FORCED):
            reward -= weights[term] * info[term]
        reward -= weights[JERK] * info[JERK]
        rewards[slot], active[slot], joined[slot] = reward, vehicle.status == DRIVING, vehicle.joined
        if vehicle.status != DRIVING:
            outputs.flags[TRUNCATED if vehicle.status == CUT_OFF else TERMINATED, index, slot] = True
    outputs.infos_written[index] = written
