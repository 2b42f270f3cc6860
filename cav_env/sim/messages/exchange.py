"""The messages of a simulator. They have kernels of their own, so one without them pays nothing."""

import numpy as np

from cav_env.sim.arrays import CUT_OFF, DRIVING, UNFINISHED, World, Worlds, world_at
from cav_env.sim.messages.channel import Channel
from cav_env.observations.by_messages import Desk, new_desk, observe_by_messages
from cav_env.sim.messages.message_log import Airwaves, exchange, new_airwaves
from cav_env.sim.noise import Noise, blur, unblur
from cav_env.sim.outputs import LINK_DOWN
from cav_env.sim.track import Track
from cav_env.utils.jit import inlined, plain_int, threaded_kernel
from cav_env.utils.seeding import EpisodeName, Stream, episode_key
from cav_env.utils.threads import ThreadPool, WorkQueue, take_some, work_queue
from cav_env.world.path_table import PathTable

_NO_INFOS = np.zeros((0, 0, 0))


class Radio:
    def __init__(
        self, channel: Channel, shape: tuple[int, ...], path_table: PathTable, lanes_swept: int, threads: ThreadPool
    ) -> None:
        self.channel, self._threads = channel, threads
        self.airwaves = new_airwaves(shape[0], shape[1], path_table.boundary_count, channel)
        self._desks = [new_desk(shape[1], path_table, lanes_swept) for _ in range(threads.size)]

    def start(self, world: int, episode: EpisodeName) -> None:
        self.airwaves.stations["key"][world] = episode_key(episode, Stream.MESSAGES)

    def observe(
        self,
        worlds: Worlds,
        chosen: np.ndarray,
        track: Track,
        noise: Noise,
        observations: np.ndarray,
        neighbours: np.ndarray,
        infos: np.ndarray = _NO_INFOS,
    ) -> None:
        """With `infos`, the chosen worlds have just made a step, whose messages are exchanged first."""
        given = (work_queue(chosen), worlds, self.airwaves, self.channel, track, noise, observations, neighbours, infos)
        self._threads.all(lambda member: _observe_worlds(*given, self._desks[member]))


@threaded_kernel
def _observe_worlds(
    queue: WorkQueue,
    worlds: Worlds,
    airwaves: Airwaves,
    channel: Channel,
    track: Track,
    noise: Noise,
    observations: np.ndarray,
    neighbours: np.ndarray,
    infos: np.ndarray,
    desk: Desk,
) -> bool:
    blurred = noise.position > 0.0 or noise.speed > 0.0
    while True:
        first, end = take_some(queue)
        if first >= end:
            return True
        for place in range(first, end):
            index = plain_int(queue.worlds[place])
            world = world_at(worlds, index)
            _show_those_left_over(world, True)
            if blurred:
                blur(world, index, track, noise)
            if len(infos):
                exchange(world, index, airwaves, channel, track)
                for slot in world.order[: world.clock.shown]:
                    infos[index, slot, LINK_DOWN] = airwaves.links[index, slot].down
            observe_by_messages(world, index, airwaves, channel, track, desk, observations[index], neighbours[index])
            if blurred:
                unblur(world, index, noise)
            _show_those_left_over(world, False)


@inlined
def _show_those_left_over(world: World, as_driving: bool) -> None:
    """Where an episode was ended early, their last observations are those of vehicles on the road."""
    for slot in world.order[: world.clock.shown]:
        vehicle = world.vehicles[slot]
        outcome = world.trips[vehicle.trip].outcome
        if outcome in (UNFINISHED, CUT_OFF):
            vehicle.status = DRIVING if as_driving else outcome
