"""Our short way of compiling, against numba's own and against plain Python."""

import gc
import itertools
import math

import numba
import numpy as np
import pytest

from cav_env.utils.jit import inlined, kernel, subroutine
from cav_env.utils.threads import WorkQueue


def agree(function, cases, reference=None):
    """Each case is a function that makes the arguments, which may be written to."""
    ours, theirs = kernel(function), reference or function
    for case in cases:
        given, expected = case(), case()
        np.testing.assert_equal((ours(*given), given), (theirs(*expected), expected))


def indexing(cube, i, j, k):
    plane, row = cube[i], cube[i, j]
    cube[i, j, k] = row[k] + 100 * plane[j, k - k] + row.size + plane.size + plane.shape[0] + plane.strides[0]
    row[-1] = cube[-1, 0, np.uint32(1)]
    total = 0
    for value in plane.flat:
        total += value
    return total


@pytest.mark.parametrize("order", "CF")
def test_indices_count_from_either_end(order):
    places = itertools.product(range(-2, 2), range(-3, 3), range(-4, 4))
    agree(indexing, (lambda at=at: (np.arange(24).reshape(2, 3, 4).copy(order), *at) for at in places))


def counting(start, stop, step, seen):
    count, last = 0, -99
    for outer in range(start, stop, step):
        last = outer
        if outer == 2:
            continue
        for inner in range(outer):
            seen[count], count = 10 * outer + inner, count + 1
            if inner == 2:
                break
    return count, last


def test_ranges_go_either_way_or_nowhere():
    bounds = itertools.product((-3, 0, 5), (-2, 0, 6), (-2, -1, 1, 3))
    agree(counting, (lambda each=each: (*each, np.zeros(40, int)) for each in bounds))
    with pytest.raises(ValueError, match="must not be zero"):
        kernel(counting)(0, 1, 0, np.zeros(40, int))


def extremes(a, b, whole):
    return min(a, b), max(a, b), max(a, 0, b), min(whole, np.uint32(3)), max(np.float32(a), whole), min((a, b))


def test_min_and_max_treat_nan_zeros_and_mixed_types_as_numbas_do():
    ours, theirs = kernel(extremes), numba.njit(extremes)
    for a, b in itertools.product((-0.0, 0.0, 0.1, -math.inf, math.nan), repeat=2):
        for whole in (-1, 7):
            assert repr(ours(a, b, whole)) == repr(theirs(a, b, whole))


@subroutine
def take(queue):
    queue.taken[0] += 1
    if queue.taken[0] > 9:
        raise IndexError("used up")
    return queue.worlds[0]


@inlined
def take_from_both(first, second):
    return 10 * take(first) + take(second)


def passing_tuples(queue):
    total, before = take_from_both(queue, queue), queue
    for start in range(1, len(queue.worlds)):
        rest = WorkQueue(queue.worlds[start:], queue.taken)
        total, before = 100 * total + take_from_both(before, rest), rest
    return total


def test_a_tuple_that_is_passed_on_keeps_its_values_when_another_is_made_in_its_place():
    agree(passing_tuples, [lambda: (WorkQueue(np.arange(1, 5), np.zeros(1, int)),)])
    with pytest.raises(IndexError, match="used up"):
        kernel(passing_tuples)(WorkQueue(np.arange(1, 9), np.zeros(1, int)))


def misspelt(queue):
    return queue.world


def test_a_kernel_that_fails_to_compile_leaves_numba_and_the_collector_as_they_were():
    before = numba.types.BaseFunction.get_call_type, gc.isenabled(), gc.get_freeze_count()
    with pytest.raises(numba.TypingError, match="world"):
        kernel(misspelt)(WorkQueue(np.arange(1), np.zeros(1, int)))
    assert (numba.types.BaseFunction.get_call_type, gc.isenabled(), gc.get_freeze_count()) == before
