"""This module describes the places that a newcomer can take in the order, and turns the choice of one into an order."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from cav_env.planning.order_request import OrderRequest, OrderSearch
from cav_env.planning.replanning import MOST_MOVABLE
from cav_env.utils.errors import InputError, whole_number

ACTIONS = MOST_MOVABLE
_BOUND = 10.0


class _Newcomer(NamedTuple):
    """These features describe the newcomer and the traffic that it meets."""

    delay: float
    time_to_junction: float
    distance_to_junction: float
    speed: float
    others: float  # This many other vehicles can still change their order.
    others_delay: float  # This is their mean delay.


class _Action(NamedTuple):
    """These features describe action k. The passed vehicle is the last of the k that the newcomer goes ahead of."""

    allowed: float
    saving: float  # The request's vehicles lose this many seconds less in all than under action 0.
    own_saving: float  # This is the newcomer's part of that.
    passed_loss: float  # The passed vehicle loses this many seconds more than under action 0.
    passed_delay: float
    passed_time_to_junction: float


_SCALES = np.array(
    [*_Newcomer(10.0, 30.0, 300.0, 25.0, 30.0, 10.0), *_Action(1.0, 1.0, 4.0, 4.0, 10.0, 30.0) * ACTIONS]
)
FEATURE_NAMES = (*_Newcomer._fields, *(f"action_{k}_{name}" for k in range(ACTIONS) for name in _Action._fields))


class Choices(NamedTuple):
    observation: np.ndarray
    action_mask: np.ndarray


def observation_space() -> Box:
    return Box(-_BOUND, _BOUND, (len(FEATURE_NAMES),), np.float32)


def no_choices() -> Choices:
    """Return what is observed when only action 0 is allowed, and there is no newcomer in the order to describe."""
    observation = np.zeros(len(FEATURE_NAMES), np.float32)
    observation[len(_Newcomer._fields)] = 1.0
    return Choices(observation, np.arange(ACTIONS) == 0)


def choices_in(request: OrderRequest) -> Choices:
    """Return the observation and the mask. An action is allowed if every vehicle has a schedule in its order."""
    if request.newcomer not in request.order:
        return no_choices()
    vehicles, place, others = request.vehicles, request.order.index(request.newcomer), len(request.order) - 1
    origins, held, times = vehicles["origin"], vehicles["delay"], vehicles["arrival"] - request.time
    present = request.delays(request.order)
    if math.isinf(present[-1]):  # A vehicle can keep to its plan, but is too near its limits to be scheduled anew.
        present = held
    actions, total = np.zeros((ACTIONS, len(_Action._fields))), present.sum()
    actions[0] = _Action(1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for action, passed in enumerate(reversed(range(place)), 1):
        if origins[passed] == origins[place]:
            break
        delays = request.delays(order_after(request, action))
        if not math.isinf(delays[-1]):
            own_saving, passed_loss = present[place] - delays[passed], delays[passed + 1] - present[passed]
            actions[action] = _Action(1.0, total - delays.sum(), own_saving, passed_loss, held[passed], times[passed])
    newcomer = _Newcomer(
        delay=held[place],
        time_to_junction=times[place],
        distance_to_junction=vehicles["distance"][place],
        speed=vehicles["speed"][place],
        others=others,
        others_delay=(held.sum() - held[place]) / max(others, 1),
    )
    observation = (np.concatenate((newcomer, actions.ravel())) / _SCALES).clip(-_BOUND, _BOUND)
    return Choices(observation.astype(np.float32), np.count_nonzero(actions, axis=1) > 0)


def order_after(request: OrderRequest, action: int) -> tuple[int, ...]:
    """Return the order in which the newcomer is ahead of so many more vehicles. There must be that many before it."""
    order = list(request.order)
    if action:
        place = order.index(request.newcomer)
        order.insert(place - action, order.pop(place))
    return tuple(order)


def checked_action(given: Any) -> int:
    """Return an action as an int. Libraries send one as a number, or in an array or a tensor that holds one."""
    action = given
    if hasattr(given, "shape"):
        if tuple(given.shape) not in ((), (1,)):
            raise InputError(f"the action must be one whole number, not an array of shape {tuple(given.shape)}")
        action = given.item()
    return whole_number("the action", action, 0, ACTIONS - 1)


class _PolicyAsOrder:
    def __init__(self, policy: Callable[[np.ndarray, np.ndarray], Any]) -> None:
        self._policy, self.__name__ = policy, getattr(policy, "__name__", type(policy).__name__)

    def __call__(self, request: OrderRequest) -> tuple[int, ...]:
        observation, action_mask = choices_in(request)
        action = checked_action(self._policy(observation, action_mask.copy()))
        return order_after(request, action if action_mask[action] else 0)


def as_order(policy: Callable[[np.ndarray, np.ndarray], Any]) -> OrderSearch:
    """Turn a policy for `cav_env/Scheduling-v1` into a search for the expert's `order`, so that it can be scored.

    Args:
        policy: A function of the observation and the action mask that returns an action.

    Examples:
        >>> order = cav_env.as_order(lambda observation, action_mask: action_mask.nonzero()[0][-1])
        >>> pushy = cav_env.make_policy("expert", intersections_v1.parallel_env("light"), order=order)
        >>> cav_env.evaluate(pushy, episodes=1).to_dict()["clean_share"]
        1.0
    """
    if not callable(policy):
        raise InputError(f"as_order takes a function of the observation and the action mask, not {policy!r:.60}")
    return _PolicyAsOrder(policy)
