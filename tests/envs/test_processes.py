import multiprocessing

import numpy as np
import pytest

from cav_env.intersections_v0 import vector_env
from tests.helpers import assert_same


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
