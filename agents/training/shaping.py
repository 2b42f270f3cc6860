"""What PPO is paid, and which steps it need not look at. It is read from -v1's features, whatever the policy reads."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cav_env.agents.training.environments import Environments
from cav_env.agents.training.recipe import Recipe, at
from cav_env.envs.terms import COSTS, FORCED_BRAKING
from cav_env.sim.arrays import DRIVING, NOBODY
from cav_env.sim.observing.versions import V1
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.utils.jit import Record, inlined, threaded_kernel
from cav_env.world.network import OUTSIDE, limits_on
from cav_env.world.zone_times import fastest_over

REWARD_SCALE = 0.1  # for the critic's sake
_INCIDENTS = {"collision": 40.0, "unfinished": 40.0} | dict.fromkeys(
    ("headway_breach", "gap_breach", FORCED_BRAKING), 25.0
)
NO_CHOICE, EASY, CONTESTED = range(3)
_NO_SLACK = 1e-3  # s
_NEAR = 1.0  # s beyond the headway
_HELD_UP = 0.3  # s beyond the headway, within which a vehicle is taken to wait for another

_CENTRES, _REACHES = np.array([(each.centre, each.reach) for each in V1.features]).T.copy()
_EARLIEST, _SLACK, _SHORTFALL, _BEHIND, _AHEAD, _LEAD, _ROOM, _WITH_EARLIER, _WITH_LATER, _DIFFERENCE = map(
    V1.feature_names.index,
    (
        *("earliest_at_boundary", "slack", "merge_speed_shortfall", "margin_behind_rivals", "margin_ahead_of_rivals"),
        *("leader_headway_margin", "leader_stopping_margin_fine", "conflict_with_earlier", "conflict_with_later"),
        "rival_0_time_difference",
    ),
)
_LEAVING, _RIVAL_WIDTH = V1.feature_names.index("on_exit_road"), V1.rival_width


class _Charges(NamedTuple):
    delay: float
    courtesy: float
    conflict: float
    share_of_the_first: float
    margin: float
    ramp: float
    slowness: float
    correction: float
    first_by_arrival: bool
    foresees_delay: bool


class Shaping:
    """`chosen` weights of the reward's terms are in seconds of delay, and replace ours."""

    def __init__(self, envs: Environments, recipe: Recipe, chosen: Mapping[str, float]) -> None:
        self._envs, self._recipe, self._chosen = envs, recipe, chosen
        self._delays = np.zeros(envs.size)  # charged so far
        self.stakes = np.zeros(envs.size, np.int8)  # NO_CHOICE, EASY or CONTESTED, for the coming step
        self.set_progress(0.0)
        self.rewards()

    def set_progress(self, share_done: float) -> None:
        recipe = self._recipe
        weights = {name: cost * at(recipe.incidents, share_done) for name, cost in _INCIDENTS.items()} | self._chosen
        delay = weights.pop("delay", 1.0)
        for core in self._envs.cores:
            core.simulator.weights = np.array([weights.get(name, 0.0) for name in COSTS])
        conflict = (
            at(recipe.conflict, share_done),
            at(recipe.share_of_the_first, share_done),
            recipe.conflict_margin,
            recipe.conflict_ramp,
        )
        numbers = (delay, delay * recipe.courtesy, *conflict, recipe.slowness, at(recipe.correction, share_done))
        self._charges = _Charges(*map(float, numbers), recipe.first_by_arrival, recipe.foresees_delay)  # type: ignore[call-arg]

    def rewards(self) -> np.ndarray:
        """By slot, for the step just made. It also sets `stakes`."""
        envs = self._envs
        rewards = np.concatenate([outputs.rewards for outputs in envs.outputs], axis=None)
        for core, outputs, span in zip(envs.cores, envs.outputs, envs.spans, strict=True):
            simulator = core.simulator
            rows = outputs.observations if core.version == V1 else simulator.observations_in(V1)
            # Among humans a vehicle must often stop and wait, which would soon cost more than a collision.
            charges = self._charges._replace(slowness=0.0) if core.has_humans else self._charges
            results = (self._delays[span], rewards[span], self.stakes[span])
            _charge(traffic_in(simulator.worlds), simulator.track, rows, outputs.neighbours, charges, *results)
        return REWARD_SCALE * rewards


@threaded_kernel
def _charge(
    traffic: Traffic,
    track: Track,
    rows: np.ndarray,
    neighbours: np.ndarray,
    charges: _Charges,
    delays: np.ndarray,
    rewards: np.ndarray,
    stakes: np.ndarray,
) -> None:
    for world in range(len(rows)):
        first, now = world * rows.shape[1], traffic.clocks[world].step * track.step_length
        for slot in traffic.order[world, : traffic.clocks[world].shown]:
            vehicle, row, place = traffic.vehicles[world, slot], rows[world, slot], first + slot
            if vehicle.human:
                continue
            delay = _certain_delay(vehicle, now, track) if charges.foresees_delay else vehicle.delay_paid
            lost, delays[place] = 0.0 if vehicle.joined else delay - delays[place], delay
            rewards[place] -= charges.delay * lost + charges.correction * (vehicle.shielded and not vehicle.joined)
            if vehicle.status != DRIVING:
                continue
            stakes[place] = _stakes(row, track)
            if not vehicle.joined:
                rewards[place] -= track.step_length * _rate(row, charges)
                other = _waited_for(row, neighbours[world, slot])
                if other != NOBODY:
                    rewards[first + other] -= charges.courtesy * lost


@inlined
def _quantity(row: np.ndarray, column: int) -> float:
    return row[column] * _REACHES[column] + _CENTRES[column]


@inlined
def _certain_delay(vehicle: Record, now: float, track: Track) -> float:
    """What it will have at the next boundary if it hurries, with what it then loses in regaining v_merge."""
    legs, limits = track.legs[vehicle.first_leg :], track.limits
    leg = legs[vehicle.leg]
    if leg.kind == OUTSIDE:
        return vehicle.delay_paid
    time, speed = fastest_over(leg.end - vehicle.position, vehicle.speed, limits_on(leg, limits))
    regaining = (limits.merge_speed - speed) ** 2 / (2.0 * limits.max_acceleration * limits.merge_speed)
    return now + time + regaining - vehicle.due - vehicle.entry_release - legs[vehicle.leg + 1].free_flow_start


@inlined
def _rate(row: np.ndarray, charges: _Charges) -> float:
    behind, ahead, lead = _quantity(row, _BEHIND), _quantity(row, _AHEAD), _quantity(row, _LEAD)
    if not charges.first_by_arrival:
        behind, ahead = 1.0 - _quantity(row, _WITH_EARLIER), 1.0 - _quantity(row, _WITH_LATER)
    rivals = max(_ramp(behind, charges), charges.share_of_the_first * _ramp(ahead, charges))
    return charges.conflict * (rivals + _ramp(lead, charges)) + charges.slowness * _quantity(row, _SHORTFALL)


@inlined
def _ramp(margin: float, charges: _Charges) -> float:
    return min(max((charges.margin - margin) / charges.ramp, 0.0), 1.0)


@inlined
def _stakes(row: np.ndarray, track: Track) -> int:
    """There is no choice where the speed envelope brakes a vehicle so hard that no action can delay its arrival."""
    if _quantity(row, _SLACK) <= _NO_SLACK and _quantity(row, _EARLIEST) > track.step_length:
        return NO_CHOICE
    nearest = min(_quantity(row, _BEHIND), _quantity(row, _AHEAD), _quantity(row, _LEAD))
    return CONTESTED if nearest < (0.0 if row[_LEAVING] else _NEAR) or row[_ROOM] < 0.0 else EASY


@inlined
def _waited_for(row: np.ndarray, neighbours: np.ndarray) -> int:
    behind, lead = _quantity(row, _BEHIND), _quantity(row, _LEAD)
    if len(neighbours) > 0 and min(behind, lead) < _HELD_UP:
        if lead < behind:
            return neighbours[0]
        for rank in range(len(neighbours) - 1):
            if row[_DIFFERENCE + rank * _RIVAL_WIDTH] < 0.0:
                return neighbours[1 + rank]
    return NOBODY
