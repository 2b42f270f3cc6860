"""One batch over many generated roads: how soon it starts, its memory, and its rate beside the roads' own batches."""

import resource
import time
import warnings

import numpy as np
import tyro

import cav_env
from cav_env import intersections_v1
from cav_env.envs.batch import Batch

_WARM_UP = 120  # A road takes about this many steps to fill.


def stepping(env: Batch, steps: int) -> tuple[int, float]:
    """Return the agent-steps and the CPU-seconds of so many steps at half throttle, once the roads have filled."""
    actions, agent_steps, seconds = np.full((env.num_worlds, env.slots, 1), 0.5, np.float32), 0, 0.0
    _, info = env.reset(seed=0)
    for step in range(_WARM_UP + steps):
        acting, started = np.count_nonzero(info["active"]), time.process_time()
        *_, info = env.step(actions)
        if step >= _WARM_UP:
            agent_steps, seconds = agent_steps + acting, seconds + time.process_time() - started
    return agent_steps, seconds


def main(roads: int = 200, worlds: int = 1024, steps: int = 40, worlds_alone: int = 8) -> None:
    """Run it twice, since the first run builds the roads. Alone, each road has a batch of `worlds_alone`."""
    warnings.simplefilter("ignore")
    started = time.process_time()
    scenarios = [cav_env.random_scenario(seed) for seed in range(roads)]
    env = intersections_v1.vector_env(scenarios, num_worlds=worlds)
    env.reset(seed=0)
    print(f"started in {time.process_time() - started:.1f} CPU-seconds, with {env.slots} slots", flush=True)
    together = stepping(env, steps)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB", flush=True)
    del env
    alone = np.sum(
        [stepping(intersections_v1.vector_env(each, num_worlds=worlds_alone), steps) for each in scenarios], 0
    )
    mixed, single = (agent_steps / seconds for agent_steps, seconds in (together, alone))
    print(f"agent-steps a second: {mixed:,.0f} in one batch, {single:,.0f} alone, a ratio of {mixed / single:.2f}")


if __name__ == "__main__":
    tyro.cli(main)
