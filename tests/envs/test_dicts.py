import sys
import tracemalloc

import numpy as np
import pytest

from cav_env import intersections_v1
from cav_env.envs.dicts import InfoDicts, copy_plain_actions
from cav_env.sim.arrays import NOBODY


def test_infos_are_those_that_python_would_build():
    infos = np.array([[[1.5, 0.0], [-0.0, np.inf]], [[0.0, 0.0], [-2.0, 1e-300]]])
    places, labels = np.array([3, NOBODY, 1, 2, 0]), np.array([[7], [0], [0], [-1], [2**40]])
    expected = [
        {} if place == NOBODY else dict(zip("abc", [*infos.reshape(4, 2)[place].tolist(), label], strict=True))
        for place, (label,) in zip(places, labels.tolist(), strict=True)
    ]
    assert repr(InfoDicts("abc")(infos, places, labels)) == repr(expected)


def test_the_dicts_of_many_steps_leak_nothing_and_release_nothing_twice():
    env = intersections_v1.parallel_env("heavy")

    def play():
        env.reset(seed=0)
        for _ in range(60):
            env.step({agent: np.zeros(1, np.float32) for agent in env.agents})
        env.reset(seed=0)
        return tracemalloc.get_traced_memory()[0], [sys.getrefcount(each) for each in env.possible_agents]

    play()
    tracemalloc.start()
    try:
        (memory, references), nones = play(), sys.getrefcount(None)
        later_memory, later_references = [play() for _ in range(3)][-1]
    finally:
        tracemalloc.stop()
    assert later_references == references
    assert abs(sys.getrefcount(None) - nones) < 100  # about 1,500 vehicle-steps have no leader
    assert later_memory - memory < 20_000  # the steps make over 3 MB of dicts


class Subclass(np.ndarray):
    pass


HALF = np.array([0.5], np.float32)


@pytest.mark.parametrize("plain", [HALF, np.array([[9], [0.5]], np.float32)[1], np.array([9, 0.5], np.float32)[::-2]])
def test_plain_actions_are_copied(plain):
    by_slot = np.zeros((1, 3), np.float32)
    assert copy_plain_actions({"b": plain, "a": -HALF, "gone": None}, ["a", "b"], np.array([2, 0]), by_slot)
    assert by_slot.tolist() == [[0.5, 0.0, -0.5]]


@pytest.mark.parametrize(
    "unusual",
    [
        *(HALF.astype(kind) for kind in (float, ">f4", np.int32, object)),
        *(HALF[0], HALF[None], HALF.reshape(()), HALF[:0], HALF.repeat(2), HALF.view(Subclass)),
        *(HALF * np.nan, HALF * np.inf, [0.5], None, "missing"),
    ],
    ids=repr,
)
def test_any_other_is_left_to_python_and_nothing_is_written(unusual):
    by_slot, name = np.zeros((1, 2), np.float32), unusual if isinstance(unusual, str) else "b"
    assert not copy_plain_actions({"a": HALF, name: unusual}, ["a", "b"], np.arange(2), by_slot)
    assert not by_slot.any()
