"""The simulator holds many worlds of one scenario, and steps them together."""

import functools
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.scenario import Scenario, draw_arrivals, draw_humans
from cav_env.scenarios.shares import has_humans
from cav_env.sim.arrays import DRIVING, IDLE, NOBODY, OVER, OVERFLOWED, WAITING, are_agents, new_worlds
from cav_env.sim.drivers.humans import Humans
from cav_env.sim.drivers.waiting_lines import waiting_lines
from cav_env.sim.lights.lights import Lights
from cav_env.sim.lights.own_lights import own_lights
from cav_env.sim.messages.channel import PERFECT, Channel
from cav_env.sim.messages.exchange import Shown, exchange_messages
from cav_env.sim.messages.message_log import new_message_log
from cav_env.sim.noise import Noise, disturb, seed_noise
from cav_env.sim.outputs import ACTIVE, HUMAN, LINK_DOWN, OutputPool, Outputs
from cav_env.sim.stepping.rewards import cost_weights
from cav_env.sim.stepping.scratch import Scratch, new_scratch
from cav_env.sim.stepping.step import Orders, load_world, step_worlds
from cav_env.sim.track import build_track
from cav_env.sim.traffic import traffic_in
from cav_env.utils.errors import InputError
from cav_env.utils.records import WritableWhenUnpickled, zeros
from cav_env.utils.seeding import EpisodeName, Stream, episode_key
from cav_env.utils.threads import ThreadPool, WorkQueue, work_queue
from cav_env.world.path_table import capacity
from cav_env.world.rules import STANDARD

NO_CUT_OFF = sys.maxsize


def vehicle_name(vehicle_id: int) -> str:
    return f"vehicle_{vehicle_id}"


def slots_for_all(scenario: Scenario) -> int:
    """Return a number of slots that no episode of the scenario can exceed."""
    return min(scenario.demand.most_vehicles, capacity(scenario.road))


class Settings(NamedTuple):
    """A simulator is built from a scenario and these settings, which then never change."""

    worlds: int
    slots: int
    rules: str = STANDARD
    threads: int = 1
    channel: Channel = PERFECT
    actuation_noise: float = 0.0
    position_noise: float = 0.0
    speed_noise: float = 0.0
    has_a_lone_learner: bool = False  # The user drives only one vehicle, as in the Gymnasium environment.


class Simulator(WritableWhenUnpickled):
    """To move the worlds on, fill in `actions` and then call `step`.

    The other inputs of a step are attributes too, and they last until they are changed.

    Attributes:
        actions: These are the (worlds, slots) actions of the next step, from −1 to 1.
        weights: The reward is minus the sum of its terms, each times its weight here.
        moving: A step moves only the worlds with these indices, and leaves the others' outputs as they are.
        rows: Each world writes into this row of the outputs, which simulators may share. A vacant one has NOBODY.
        learner: If there is a lone learner, this is the id of its vehicle. Otherwise it is NOBODY.
    """

    def __init__(self, scenario: Scenario, settings: Settings, threads: ThreadPool | None = None) -> None:
        self.scenario, self.settings, path_table = scenario, settings, scenario.path_table
        self.shape = self.world_count, self.slots = settings.worlds, settings.slots
        self.track = build_track(scenario, settings.rules, waiting_lines(scenario), settings.actuation_noise)
        self.threads = threads or ThreadPool(min(settings.threads, settings.worlds))
        self.has_humans, self.channel = has_humans(scenario), settings.channel
        self.lanes_swept = path_table.most_legs_touched(path_table.top_speed * scenario.step_length)

        self.worlds = new_worlds(*self.shape, scenario.demand.most_vehicles, path_table, self.lanes_swept)
        self.episodes: list[EpisodeName | None] = [None] * self.world_count
        keys = zeros(self.world_count, np.uint64)
        self.noise = Noise(settings.actuation_noise, settings.position_noise, settings.speed_noise, keys)
        self.messages = new_message_log(self.shape, path_table.boundary_count, self.channel)
        self.lights = own_lights(scenario, self.shape, settings.rules)

        self.actions: Any = np.zeros(self.shape, np.float32)
        self.weights = cost_weights(self.track.charges)
        self.moving: Any = np.arange(self.world_count)
        self.rows: Any = np.arange(self.world_count)
        self.learner = NOBODY

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scratches"}

    @functools.cached_property
    def _scratches(self) -> list[Scratch]:
        return [new_scratch(self.slots, self.scenario.path_table, self.lanes_swept) for _ in range(self.threads.size)]

    @functools.cached_property
    def humans(self) -> Humans:
        """Only a simulator that `has_humans` ever builds their drivers."""
        return Humans(self.scenario, self.shape, self.threads)

    def new_outputs(self) -> Outputs:
        """Return outputs with a row for each of the simulator's own worlds."""
        return OutputPool(self.shape, LINK_DOWN + self.channel.is_imperfect).lend()

    def lasting_arrays(self) -> list[np.ndarray]:
        """Return every array that carries the episodes from one step to the next."""
        worlds = [each for each in self.worlds if each is not self.worlds.incidents]
        others = (*self.messages, *self.lights.lasting_arrays(), self.noise.keys)
        drivers = self.humans.drivers.lasting_arrays() if self.has_humans else ()
        return [*worlds, *drivers, *(each for each in others if isinstance(each, np.ndarray))]

    def held(self) -> np.ndarray:
        """Return the worlds that have a row of the outputs."""
        return (self.rows != NOBODY).nonzero()[0]

    def hold(self, row: int) -> int:
        """Give a row of the outputs to a vacant world, and return that world. It is about to start an episode."""
        world = int(self.rows.argmin())
        self.rows[world] = row
        self.moving = self.held()
        return world

    def vacate(self, world: int) -> None:
        """Take a world's row away and empty its road, as if its episode were over."""
        clock = self.worlds.clocks[world]
        self.worlds.vehicles["status"][world, self.worlds.order[world, : clock["shown"]]] = WAITING
        clock["shown"] = clock["driving"] = clock["entered"] = clock["trips"] = 0
        clock["phase"], self.rows[world] = OVER, NOBODY
        self.moving = self.held()

    def show_again(self, outputs: Outputs) -> None:
        """Fill the outputs with the vehicles that act next, as if a step had charged them nothing."""
        held = self.held()
        rows, vehicles = self.rows[held], self.worlds.vehicles[held]
        driving = vehicles["status"] == DRIVING
        outputs.infos[rows] = outputs.rewards[rows] = outputs.flags[:, rows] = 0
        outputs.flags[ACTIVE, rows], outputs.flags[HUMAN, rows] = are_agents(vehicles), driving & vehicles["human"]
        outputs.vehicle_ids[rows] = np.where(driving, vehicles["trip"], NOBODY)
        outputs.over[rows] = self.worlds.clocks["phase"][held] == OVER
        if self.channel.is_imperfect:
            outputs.infos_written[rows] = self.slots
            outputs.infos[rows, :, LINK_DOWN] = self.messages.links["down"][held] & driving

    def add_actuation_noise(self) -> None:
        if self.noise.actuation:
            self.actions = self.actions.copy()  # The array may be the caller's.
            disturb(self.worlds, self.noise, self.learner, self.actions)

    def switch_lights(self, lights: Lights) -> None:
        """Have the road's lights run in this way from now on, as a signal policy does with those of its own timing."""
        if lights is not self.lights:
            self.lights = lights
            lights.update(traffic_in(self.worlds), self.episodes)

    def step(self, outputs: Outputs, starting: Mapping[int, EpisodeName], max_cycles: int = NO_CUT_OFF) -> None:
        """Move each world by one step. The worlds in `starting` begin those episodes instead."""
        if self.has_humans:
            self.humans.decide(self.worlds, self.moving, self.actions, self.track, self.lights.states)
        orders = Orders(self.actions, self.weights, self.rows, max_cycles, self.lights.states, self.lights.longest_wait)
        if self.threads.size == 1:
            self._load(starting)
            fitted = self._step_queue(work_queue(self.moving), orders, outputs, 0)
        else:
            fitted = self._step_together(starting, orders, outputs)
        if not fitted:
            world = self.rows[self.worlds.clocks["phase"] == OVERFLOWED][0]
            self.worlds.clocks["phase"] = IDLE
            raise InputError(
                f"world {world} needs more than slots={self.slots}; leave the option out for "
                f"{slots_for_all(self.scenario)}, which always suffice"
            )
        if self.channel.is_imperfect:
            traffic, queue, shown = traffic_in(self.worlds), work_queue(self.moving), Shown(outputs.infos, self.rows)
            self.threads.all(lambda _: exchange_messages(queue, traffic, self.messages, self.track, self.noise, shown))
        if self.lights.are_on:
            self.lights.update(traffic_in(self.worlds), self.episodes)

    def _step_together(self, starting: Mapping[int, EpisodeName], orders: Orders, outputs: Outputs) -> bool:
        """Drawing arrivals needs the interpreter, so this thread starts episodes while the helpers step the rest."""
        fresh, goes_on = np.fromiter(starting, np.intp), np.ones(self.world_count, bool)
        goes_on[fresh] = False
        running = work_queue(self.moving[goes_on[self.moving]])

        def start() -> bool:
            self._load(starting)
            return not starting or self._step_queue(work_queue(fresh), orders, outputs, 0)

        return self.threads.all(functools.partial(self._step_queue, running, orders, outputs), start)

    def _load(self, starting: Mapping[int, EpisodeName]) -> None:
        for world, episode in starting.items():
            road, arrivals = self.scenario.road, draw_arrivals(self.scenario, episode)
            humans = draw_humans(self.scenario, episode, len(arrivals.due))
            load_world(self.worlds, world, arrivals, humans, road.path_origins, road.off_map_times)
            seed_noise(self.noise, world, episode)
            self.episodes[world] = episode
            if self.has_humans:
                self.humans.drivers.start(world, episode)
            if self.channel.is_imperfect:
                self.messages.stations["key"][world] = episode_key(episode, Stream.MESSAGES)

    def _step_queue(self, queue: WorkQueue, orders: Orders, outputs: Outputs, thread: int) -> bool:
        return step_worlds(self.worlds, queue, orders, self.track, self._scratches[thread], outputs)
