"""This module is the one place that decides which planner drives."""

import functools
from collections.abc import Callable

from cav_env.control.among_humans.planner import MixedPlanner
from cav_env.control.batch_follower import BatchFollower
from cav_env.control.by_messages.negotiation import Negotiation
from cav_env.control.controller import Planner
from cav_env.control.plan_follower import Follower, PlanFollower, PlanSource, RevisingFollower
from cav_env.control.takeover import Order, Takeover
from cav_env.planning.coordinator import DEFAULT_OPTIONS, Coordinator, Options
from cav_env.planning.link_replanning import LinkReplanner
from cav_env.planning.replanning import Replanner
from cav_env.scenarios.scenario import Scenario
from cav_env.scenarios.shares import keeps_schedules, require_schedules
from cav_env.sim.view import View
from cav_env.utils.errors import InputError, moderate_number
from cav_env.utils.seeding import EpisodeName

_LARGEST_MARGIN, _LARGEST_SLACK = 10.0, 60.0  # s


def choose_planner(
    view: View,
    options: Options = DEFAULT_OPTIONS,
    *,
    reorders: bool = False,
    by_messages: bool = False,
    keeps_plans: bool = False,
) -> Planner:
    """Check the options, and return the planner that suits them and the view's traffic.

    A planner that `reorders` lets a later vehicle go first where that saves time, or where `options.order` says so.
    One that works `by_messages` is subject to the environment's delay and loss of messages, if it has any.
    Otherwise it reads the true state. One that `keeps_plans` does not plan anew when vehicles stray, except among
    humans or under lights, where no plan can be kept.
    """
    scenario, options = view.scenario, _checked(options, view)
    by_messages = by_messages and view.channel.is_imperfect
    if not keeps_schedules(scenario):
        return MixedPlanner(view, options, by_messages=by_messages)

    planned = for_steps(options, scenario)
    follower: Follower
    order = Order.GIVEN if options.order else Order.SEARCHED if reorders else Order.BY_ENTRY
    if order is Order.GIVEN:
        follower = PlanFollower(view, functools.partial(Replanner, scenario, planned))
    elif order is Order.SEARCHED:
        follower = RevisingFollower(view, functools.partial(LinkReplanner, scenario, planned))
    elif by_messages and not keeps_plans and not view.has_a_lone_learner:
        follower = Negotiation(view, planned)
    elif planned == Options(planned.margin):
        follower = BatchFollower(view, planned.margin)
    else:
        follower = PlanFollower(view, functools.partial(Coordinator, scenario, planned))
    return follower if keeps_plans else Takeover(view, follower, options, order)


def for_steps(options: Options, scenario: Scenario) -> Options:
    """Return the options with the further margin that plans need because steps do not follow them exactly."""
    return options._replace(margin=options.margin + scenario.path_table.tracking_margin)


def expert_following(view: View, new_source: Callable[[EpisodeName, int], PlanSource]) -> Planner:
    """Return the expert that drives plans whose order is chosen elsewhere, as it would drive those of `order`."""
    return Takeover(view, PlanFollower(view, new_source), DEFAULT_OPTIONS, Order.GIVEN)


def expert_for(view: View, *, reorders: bool = False) -> Planner:
    """Return the expert that reads the true state, and can take over in any state."""
    return choose_planner(view, reorders=reorders)


def experts_around_a_learner(view: View) -> Planner:
    """Return the expert for the vehicles around a lone learner, which keep their plans whatever the learner does."""
    return choose_planner(view, keeps_plans=True)


def _checked(options: Options, view: View) -> Options:
    need_schedules = {
        "fifo": options.fifo,
        "expert-milp": options.solver == "milp",
        "a scheduler": options.scheduler is not None,
        "an order": options.order is not None,
        "lower_merge_speed": options.lower_merge_speed,
    }
    for name, is_chosen in need_schedules.items():
        if is_chosen:
            require_schedules(view.scenario, name)
    if moderate_number("margin", options.margin, _LARGEST_MARGIN) < 0:
        raise InputError(f"margin is added to the headway, so it cannot be {options.margin:g}")
    if moderate_number("slack", options.slack, _LARGEST_SLACK) < 0:
        raise InputError(f"slack is the seconds that a vehicle may take longer, so it cannot be {options.slack:g}")
    if options.scheduler is not None and not callable(options.scheduler):
        raise InputError(f"scheduler must be a function of the entering vehicle, not {options.scheduler!r:.60}")
    if options.order is not None:
        _check_order(options, view)
    return options._replace(margin=float(options.margin), slack=float(options.slack))


def _check_order(options: Options, view: View) -> None:
    if not callable(options.order):
        raise InputError(f"order must be a function that returns the ids of a request, not {options.order!r:.60}")
    for name in ("scheduler", "slack", "lower_merge_speed"):
        if getattr(options, name):
            raise InputError(f"order cannot be combined with {name}, which request.delay does not allow for")
    if view.has_a_lone_learner:
        raise InputError("an expert with an order must drive every vehicle, but here the others keep their plans")
