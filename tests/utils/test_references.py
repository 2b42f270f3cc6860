"""Kernels, their helpers and their references, against plain Python."""

import gc
import pickle
from typing import NamedTuple

import numba
import numpy as np
import pytest

from cav_env.utils.jit import inlined, kernel, subroutine
from cav_env.utils.records import read_only
from cav_env.utils.references import passed_by_reference, reference_to


@passed_by_reference
class Till(NamedTuple):
    is_open: bool
    takings: np.ndarray
    price: float


@passed_by_reference
class Shop(NamedTuple):
    first: Till
    second: Till


@subroutine
def sell(till, count):
    till.takings[0] += till.is_open * count * till.price
    return till.takings[0]


@inlined
def sell_at_both(shop, count):
    return 100.0 * sell(shop.first, count) + sell(shop.second, 2)


def trade(shop, days):
    total = sell_at_both(shop, 1)
    for day in range(len(days)):
        total += sell(reference_to(Till(day != 1, days[day:], shop.first.price + day)), day + 1)
    return total


def new_shop():
    takings = np.zeros(1)  # Both tills write to this one array.
    return Shop(Till(True, takings, 1.5), Till(True, takings, 4.0))


def test_a_reference_reads_as_its_tuple_does(monkeypatch):
    given, expected = ((new_shop(), np.arange(4.0)) for _ in range(2))
    total = kernel(trade)(*given)
    monkeypatch.setitem(globals(), "reference_to", lambda group: group)
    np.testing.assert_equal((total, given), (trade(*expected), expected))


def test_a_helper_is_compiled_once_for_all_its_callers_and_constants():
    @subroutine
    def price_of(till, count):
        return till.price * count

    @inlined
    def twice(till):
        return price_of(till, 2)

    both, till = numba.njit(lambda till: price_of(till, 1) + twice(till)), new_shop().first
    assert both(till) == both(till._replace(takings=read_only(till.takings))) == 4.5
    assert len(price_of.compiled.signatures) == 1


def test_a_helper_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(sell)) is sell


@subroutine
def escape(takings):
    return reference_to(Till(True, takings, 1.0))


def dangling(takings):
    return escape(takings).price


def test_a_reference_cannot_be_returned():
    with pytest.raises(TypeError, match="cannot be returned"):
        kernel(dangling)(np.zeros(1))


def misspelt(till):
    return till.prize


def test_a_kernel_that_fails_to_compile_leaves_numba_and_the_collector_as_they_were():
    before = dict(vars(numba.config)), gc.isenabled(), gc.get_freeze_count()
    with pytest.raises(numba.TypingError, match="prize"):
        kernel(misspelt)(new_shop().first)
    assert (vars(numba.config), gc.isenabled(), gc.get_freeze_count()) == before
