"""The simulator: many worlds of one scenario, stepped together."""

import functools
import math
import sys
from collections.abc import Mapping

import numpy as np

from cav_env.scenarios.scenario import Scenario, draw_arrivals, draw_humans
from cav_env.sim.arrays import DRIVING, IDLE, NOBODY, OVERFLOWED, are_agents, new_worlds
from cav_env.sim.drivers.humans import Humans
from cav_env.sim.messages.channel import Channel
from cav_env.sim.messages.exchange import Radio
from cav_env.sim.noise import new_noise, seed_noise
from cav_env.observations.direct import observe_anew
from cav_env.observations.catalogue import V0, Version
from cav_env.sim.outputs import ACTIVE, INFO_NAMES, LINK_DOWN, Outputs
from cav_env.sim.rewards import COST_WEIGHTS
from cav_env.sim.scratch import new_scratch
from cav_env.sim.step import load_world, step_in_v0, step_in_v1
from cav_env.sim.track import build_track
from cav_env.utils.buffer_pool import BufferPool
from cav_env.utils.errors import InputError
from cav_env.utils.records import WritableWhenUnpickled
from cav_env.utils.seeding import EpisodeName
from cav_env.utils.threads import ThreadPool, WorkQueue, work_queue
from cav_env.world.cost import BREACH_COST
from cav_env.world.path_table import capacity
from cav_env.world.rules import STANDARD

NO_CUT_OFF = sys.maxsize


def vehicle_name(vehicle_id: int) -> str:
    return f"vehicle_{vehicle_id}"


def slots_for_all(scenario: Scenario) -> int:
    return min(scenario.demand.most_vehicles, capacity(scenario.road))


class Simulator(WritableWhenUnpickled):
    """Fill in `actions`, or let `take_actions` replace them, and then `step`."""

    def __init__(
        self,
        scenario: Scenario,
        world_count: int,
        slots: int | None = None,
        rules: str = STANDARD,
        threads: int = 1,
        version: Version = V0,
        channel: Channel | None = None,
    ) -> None:
        self.scenario, self.version = scenario, version
        self.world_count = world_count
        self.slots = slots or slots_for_all(scenario)
        self.weights = np.array((*COST_WEIGHTS, BREACH_COST))
        self.track = build_track(scenario, rules)
        self.has_a_lone_learner = False  # as in the Gymnasium environment,
        self.learner = NOBODY  # where this is the one vehicle that the user drives
        self.backup_plans: tuple[np.ndarray, ...] = ()  # what a shield holds, if there is one
        self.noise = new_noise(world_count, self.slots)
        lanes_swept = scenario.path_table.most_legs_touched(scenario.path_table.top_speed * scenario.step_length)
        self.worlds = new_worlds(
            world_count, self.slots, scenario.demand.most_vehicles, scenario.path_table, lanes_swept
        )
        self.episodes: list[EpisodeName | None] = [None] * world_count
        self.actions = np.zeros((world_count, self.slots), np.float32)
        self._observations = BufferPool((world_count, self.slots, len(version.feature_names)), np.float32)
        columns = len(INFO_NAMES) + (version != V0) + (channel is not None)
        self._infos = BufferPool((world_count, self.slots, columns), np.float64)
        self.threads = ThreadPool(min(threads, world_count))
        self.moving = np.arange(world_count)  # the worlds that a step takes on; it leaves the others' outputs alone
        self._taken = np.zeros(1, np.int64)  # of a lone thread's queue
        self.scratches = [new_scratch(self.slots, scenario.path_table, lanes_swept) for _ in range(self.threads.size)]
        self.humans = Humans(self.scenario, self.actions.shape, self.threads) if scenario.automated_share < 1 else None
        self.radio = channel and Radio(channel, self.actions.shape, scenario.path_table, lanes_swept, self.threads)

    def new_outputs(self) -> Outputs:
        """Arrays that nobody else holds, for a step to fill."""
        shape = (self.world_count, self.slots)
        small = (np.empty(shape), np.empty((4, *shape), bool), np.empty(shape, np.int32))
        return Outputs(*self._observations.lend(), *self._infos.lend(), *small, self._new_neighbours(self.version))

    def observations_in(self, version: Version) -> np.ndarray:
        """(worlds, slots, features): what the vehicles that act next would see in any version."""
        observations = np.zeros((self.world_count, self.slots, len(version.feature_names)), np.float32)
        self._observe_anew(observations, self._new_neighbours(version))
        return observations

    def show_again(self, outputs: Outputs) -> None:
        """Fill in the vehicles that act next, without a step."""
        vehicles = self.worlds.vehicles
        driving = vehicles["status"] == DRIVING
        outputs.observations[:] = outputs.infos[:] = outputs.rewards[:] = outputs.flags[:] = 0
        outputs.observations_written[:], outputs.neighbours[:] = self.slots, NOBODY
        self._observe_anew(outputs.observations, outputs.neighbours)
        outputs.observations[~driving] = 0.0
        outputs.flags[ACTIVE] = are_agents(vehicles)
        if self.radio is not None:
            outputs.infos_written[:], outputs.infos[:, :, LINK_DOWN] = (
                self.slots,
                self.radio.airwaves.links["down"] & driving,
            )
        outputs.vehicle_ids[:] = np.where(driving, vehicles["trip"], NOBODY)

    def _observe_anew(self, observations: np.ndarray, neighbours: np.ndarray) -> None:
        if self.radio is None:
            named = neighbours if neighbours.size else None
            observe_anew(self.worlds, self.track, self.noise, self.scratches[0], observations, named)
        else:
            everyone = np.arange(self.world_count)
            self.radio.observe(self.worlds, everyone, self.track, self.noise, observations, neighbours)

    def _new_neighbours(self, version: Version) -> np.ndarray:
        return np.empty((self.world_count, self.slots, 0 if version == V0 else 1 + version.rivals), np.int32)

    def take_actions(self, actions: np.ndarray) -> None:
        """From a (worlds, slots) array. Only the agents' count, so only theirs may not be NaN."""
        if math.isnan(actions.max()):
            for world, slot in np.argwhere(np.isnan(actions) & are_agents(self.worlds.vehicles))[:1]:
                place = f" (world {world}, slot {slot})" if self.world_count > 1 else ""
                name = vehicle_name(self.worlds.vehicles["trip"][world, slot])
                raise InputError(f"the action of {name}{place} is NaN")
        if actions.dtype != np.float32:
            actions = np.clip(actions, -1.0, 1.0)  # first, lest they overflow
        self.actions = np.require(actions, np.float32, ["C", "A"])  # a copy would keep the helper threads waiting

    def step(self, outputs: Outputs, starting: Mapping[int, EpisodeName], max_cycles: int = NO_CUT_OFF) -> None:
        """The worlds in `starting` begin those episodes instead of moving."""
        if self.humans is not None:
            self.humans.decide(self.worlds, self.moving, self.actions, self.track)
        if self.threads.size == 1:
            self._load(starting)
            self._taken[0] = 0
            fitted = self._step_queue(WorkQueue(self.moving, self._taken), outputs, max_cycles, 0)
        else:
            fitted = self._step_together(outputs, starting, max_cycles)
        if not fitted:
            world = np.flatnonzero(self.worlds.clocks["phase"] == OVERFLOWED)[0]
            self.worlds.clocks["phase"] = IDLE
            raise InputError(
                f"world {world} needs more than slots={self.slots}; leave the option out for "
                f"{slots_for_all(self.scenario)}, which always suffice"
            )
        if self.radio is not None:
            written = (outputs.observations, outputs.neighbours, outputs.infos)
            self.radio.observe(self.worlds, self.moving, self.track, self.noise, *written)

    def trips(self, world: int) -> np.ndarray:
        """A copy of the record of every vehicle in a world's episode."""
        return self.worlds.trips[world, : self.worlds.clocks["trips"][world]].copy()

    def _step_together(self, outputs: Outputs, starting: Mapping[int, EpisodeName], max_cycles: int) -> bool:
        """Drawing arrivals needs the interpreter, so this thread starts episodes while the helpers step the rest."""
        fresh, goes_on = np.fromiter(starting, np.intp), np.ones(self.world_count, bool)
        goes_on[fresh] = False
        running = self.moving[goes_on[self.moving]]

        def start() -> bool:
            self._load(starting)
            return not starting or self._step_queue(work_queue(fresh), outputs, max_cycles, 0)

        return self.threads.all(functools.partial(self._step_queue, work_queue(running), outputs, max_cycles), start)

    def _load(self, starting: Mapping[int, EpisodeName]) -> None:
        for world, episode in starting.items():
            road = self.scenario.road
            arrivals = draw_arrivals(self.scenario, episode)
            humans = draw_humans(self.scenario, episode, len(arrivals.due))
            load_world(self.worlds, world, *arrivals, humans, road.path_origins, road.off_map_times)
            seed_noise(self.noise, world, episode)
            self.episodes[world] = episode
            if self.humans is not None:
                self.humans.drivers.start(world, episode)
            if self.radio is not None:
                self.radio.start(world, episode)

    def _step_queue(self, queue: WorkQueue, outputs: Outputs, max_cycles: int, member: int) -> bool:
        setting = (self.radio is None, self.weights, self.track, self.noise, self.scratches[member])
        step, neighbours = (step_in_v0, None) if self.version is V0 else (step_in_v1, outputs.neighbours)
        return step(self.worlds, queue, self.actions, max_cycles, *setting, outputs, neighbours)
