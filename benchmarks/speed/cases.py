"""What cav-env does in a second of CPU time, through each of its interfaces."""

import functools
import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import cav_env
from cav_env import Scenario
from cav_env.envs.batch import new_batch
from cav_env.scenarios.lists import Scenarios

HEAVY = Scenario("heavy")
STEPS = 300  # an episode of `heavy`, and the start of the next
Measurement = Callable[[], float]  # gives agent-steps a second


@functools.cache
def _recorded_actions(scenario: Scenarios, worlds: int, steps: int, **traffic: Any) -> list[np.ndarray]:
    """Return the expert's actions, without the slots that are never used, which on a network are most.

    Among humans its looking ahead would take minutes, so there the automated vehicles drive as people would.
    """
    env = new_batch(scenario, worlds, observation="basic", **traffic)
    driver = cav_env.make_policy("human" if traffic else "expert", env)
    (observations, info), actions = env.reset(seed=0), []
    for _ in range(steps):
        chosen, used = driver(observations), np.flatnonzero(info["active"].any(axis=0)).max(initial=0) + 1
        actions.append(chosen[:, :used].copy())
        observations, *_, info = env.step(chosen)
    return actions


def batch(
    worlds: int,
    scenario: Scenarios = HEAVY,
    steps: int = STEPS,
    policy: str | None = None,
    observation: str = "windows",
    counts_humans: bool = False,
    **traffic: Any,
) -> Measurement:
    """With a policy that drives, or else replaying recorded actions. The automatic resets are timed too."""
    env = new_batch(scenario, worlds, observation=observation, **traffic)
    driver = policy and cav_env.make_policy(policy, env)
    recorded = [] if driver else _recorded_actions(scenario, worlds, steps, **traffic)
    actions = np.zeros((worlds, env.slots, 1), np.float32)

    def measure() -> float:
        observations, info = env.reset(seed=0)
        seconds, count = 0.0, 0
        for step in range(steps):
            count += np.count_nonzero(info["vehicle_id"] >= 0 if counts_humans else info["active"])
            if recorded:
                actions[:, : recorded[step].shape[1]] = recorded[step]
            started = time.process_time()
            observations, _, _, _, info = env.step(driver(observations) if driver else actions)
            seconds += time.process_time() - started
        return count / seconds

    return measure


def shield_cost(worlds: int, observation: str) -> Callable[[], float]:
    """Under full throttle: a shielded step's time, over that of an unshielded one with the actions that it applied."""
    envs = [new_batch(HEAVY, worlds, observation=observation, shield=shield) for shield in (True, False)]

    def measure() -> float:
        applied, seconds = [], []
        for each in envs:
            each.reset(seed=0)
        started = time.process_time()
        for _ in range(STEPS):
            applied.append(envs[0].step(np.ones((worlds, envs[0].slots, 1), np.float32))[-1]["applied_action"].copy())
        seconds.append(time.process_time() - started)
        actions, started = [each[..., None].astype(np.float32) for each in applied], time.process_time()
        for each in actions:
            envs[1].step(each)
        return seconds[0] / (time.process_time() - started)

    return measure


def thread_gain(worlds: int) -> Callable[[], float]:
    """Two threads' speed over one's, by the clock. They take turns every ten steps, since a machine's speed drifts."""
    envs = [new_batch(HEAVY, worlds, num_threads=threads) for threads in (1, 2)]
    shape = (worlds, envs[0].slots, 1)
    padding = [[(0, 0), (0, shape[1] - each.shape[1]), (0, 0)] for each in _recorded_actions(HEAVY, worlds, STEPS)]
    recorded = list(map(np.pad, _recorded_actions(HEAVY, worlds, STEPS), padding))

    def measure() -> float:
        seconds = [0.0, 0.0]
        for env in envs:
            env.reset(seed=0)
        for first, (index, env) in itertools.product(range(0, STEPS, 10), enumerate(envs)):
            started = time.perf_counter()
            for actions in recorded[first : first + 10]:
                env.step(actions)
            seconds[index] += time.perf_counter() - started
        return seconds[0] / seconds[1]

    return measure


def pettingzoo(env: Any, episodes: int) -> Measurement:
    expert, recorded = cav_env.make_policy("expert", env), list[list[dict]]()
    for number in range(episodes):
        observations, _ = env.reset(seed=0, options={"episode": number})
        recorded.append([])
        while env.agents:
            recorded[-1].append(expert(observations))
            observations = env.step(recorded[-1][-1])[0]

    def measure() -> float:
        started = time.process_time()
        for number, episode in enumerate(recorded):
            env.reset(seed=0, options={"episode": number})
            for actions in episode:
                env.step(actions)
        return sum(len(actions) for episode in recorded for actions in episode) / (time.process_time() - started)

    return measure


def sb3_rows(rows: int) -> Measurement:
    """Rows a second, of which about nine in ten hold a vehicle."""
    env, recorded = cav_env.intersections_v1.sb3_env(HEAVY, num_envs=rows), []
    env.seed(0)
    expert, observations = cav_env.make_policy("expert", env), env.reset()
    for _ in range(STEPS):
        recorded.append(expert(observations))
        observations = env.step(recorded[-1])[0]

    def measure() -> float:
        env.seed(0)
        env.reset()
        started = time.process_time()
        for actions in recorded:
            env.step(actions)
        return rows * STEPS / (time.process_time() - started)

    return measure


def memory_limit(worlds: int, observation: str) -> Measurement:
    """If a step did nothing but copy a row into each active slot's observation."""
    batch = new_batch(HEAVY, worlds, observation=observation)
    expert, (observations, info), counts = cav_env.make_policy("expert", batch), batch.reset(seed=0), []
    for _ in range(STEPS):
        counts.append(round(np.count_nonzero(info["active"]) / worlds))
        observations, *_, info = batch.step(expert(observations))
    buffers, rows = [np.ones_like(observations) for _ in range(2)], np.ones_like(observations[0])

    def measure() -> float:
        started = time.process_time()
        for step, count in enumerate(counts):
            buffers[step % 2][:, :count] = rows[:count]
        return worlds * sum(counts) / (time.process_time() - started)

    return measure
