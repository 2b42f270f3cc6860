"""How large an environment may be, and how much memory a world of it can take."""

from cav_env.control.backup.plans import bytes_of_a_plan
from cav_env.scenarios.scenario import Scenario
from cav_env.sim.arrays import Trip
from cav_env.sim.messages.channel import PERFECT, Channel
from cav_env.sim.messages.message_log import bytes_of_a_slot
from cav_env.sim.simulator import slots_for_all
from cav_env.utils.errors import InputError, whole_number
from cav_env.world.limits import MOST_VEHICLES

MOST_WORLDS = MOST_ROWS = 1_000_000
MOST_THREADS = 1024
MOST_SLOTS = MOST_VEHICLES  # of one world
MOST_SLOTS_IN_ALL = 50_000_000
MOST_TRIPS = 100_000_000  # whose records are held at once: by an environment's worlds, or by a report

_MOST_MESSAGE_BYTES = 64 * 2**30
_SLOT_BYTES = 3000  # its vehicle, and the few copies of its observation and info that are alive at once
_LEG_BYTES = 16  # for each slot: its time in the expert's schedule, and in a dataset's label


def checked_rows(num_envs: int) -> int:
    return whole_number("num_envs", num_envs, 1, MOST_ROWS)


def check_worlds(worlds: int, slots: int, scenario: Scenario, channel: Channel) -> None:
    if worlds * slots > MOST_SLOTS_IN_ALL:
        raise InputError(f"{worlds:,} worlds of {slots:,} slots exceed the limit of {MOST_SLOTS_IN_ALL:,} slots in all")
    if worlds * slots * bytes_of_a_slot(channel) > _MOST_MESSAGE_BYTES:
        raise InputError(f"the messages of {worlds:,} worlds of {slots:,} slots exceed the limit of 64 GiB")
    check_trips(worlds, "worlds", scenario)


def check_trips(count: int, of_what: str, scenario: Scenario) -> None:
    if count * (vehicles := scenario.demand.most_vehicles) > MOST_TRIPS:
        raise InputError(
            f"{count:,} {of_what} of up to {vehicles:,} vehicles exceed the limit of {MOST_TRIPS:,} vehicles in all"
        )


def most_bytes_of_a_world(scenario: Scenario, slots: int | None = None, channel: Channel = PERFECT) -> int:
    """With every slot taken, and backup plans held by the shield, by the expert, and once more while they grow."""
    slot = _SLOT_BYTES + _LEG_BYTES * scenario.road.most_legs + 3 * bytes_of_a_plan(scenario.path_table)
    slot += bytes_of_a_slot(channel)
    return (slots or slots_for_all(scenario)) * slot + scenario.demand.most_vehicles * Trip.dtype.itemsize
