import multiprocessing
import pickle

import numpy as np
import pytest

from cav_env.intersections_v1 import sb3_env, vector_env
from tests.helpers import OBSERVATION_NAMES, assert_same


def drive(env, steps=40):
    return [env.step(np.ones((64, 60, 1)))[:2] for _ in range(steps)][-1]


def send_result(env, connection):
    connection.send(drive(env))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_threaded_batch_carries_on_in_a_worker_process(method):
    env = vector_env("heavy", num_worlds=64, num_threads=2)
    env.reset(seed=0)
    drive(env)
    context = multiprocessing.get_context(method)
    ours, theirs = context.Pipe()
    worker = context.Process(target=send_result, args=(env, theirs), daemon=True)
    worker.start()
    theirs.close()
    assert ours.poll(300), "the worker hangs"
    assert_same(ours.recv(), drive(env))
    worker.join()


@pytest.mark.parametrize("shield", [False, True])
@pytest.mark.parametrize("observation", OBSERVATION_NAMES)
@pytest.mark.parametrize("in_rows", [False, True])
def test_a_batch_unpickled_from_read_only_memory_plays_on_and_leaves_that_memory_alone(in_rows, observation, shield):
    make, size = (sb3_env, {"num_envs": 60}) if in_rows else (vector_env, {"num_worlds": 2})
    env, buffers = make("light", observation=observation, shield=shield, **size), []
    actions = np.ones_like((env.reset() if in_rows else env.reset()[0])[..., :1])
    env.step(actions)
    data = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    shared = [bytes(buffer.raw()) for buffer in buffers]
    before, other = [bytearray(memory) for memory in shared], pickle.loads(data, buffers=shared)
    for _ in range(400):
        assert_same(other.step(actions)[:3], env.step(actions)[:3])
    assert shared == before
