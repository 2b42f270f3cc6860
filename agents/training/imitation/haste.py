"""The loss of `dagger-windows` weighs too much acceleration by what it would risk, as the windows observation tells."""

import functools

import numpy as np

from cav_env.agents.training.imitation.at_the_line import SETTING_OFF
from cav_env.agents.training.recipe import Recipe
from cav_env.observations.features import LIGHT_DISTANCE_SCALE, LIGHT_FEATURES
from cav_env.observations.stops import STALLED
from cav_env.observations.windows import RIVALS, WINDOWS

_AMPLE_TIME, _AMPLE_ROOM, _LAST_STOP = 7.9, 4.0, 15.0  # s, m and m
_CLOSE = 0.15  # A margin of fewer seconds than this on a headway is as good as none.
_NEXT_STEPS = 0.7  # A vehicle is at a line if it would be committed within so many seconds.
_SOON = 1.5  # A committed vehicle must think of braking for a conflict from so many seconds before its last chance.
_SEEN_FROM = 4.0  # A light is near within so many seconds.
# With fewer m/s² than this, as on the paper's road, every vehicle is committed long before its junction.
_WEAK_BRAKES = 1.5
_RIVALS = [f"rival_{rank}_" for rank in range(RIVALS)]


def costs_of_haste(rows: np.ndarray, labels: np.ndarray, by_planner: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Return, for each row, how heavily the loss weighs too much acceleration, where too little weighs 1.

    A network that is in doubt does what costs less. Far from a junction it can still make up for haste, but it never
    wins back the time of needless braking. Vehicles that stand must go when in doubt, or they wait for each other for
    ever. A row `by_planner` is among humans or under lights, where the teacher holds back for reasons that nobody sees.
    """
    of = functools.partial(WINDOWS.quantity, rows=rows)
    waiting, is_moving, near = of("waiting_margin"), of("speed") > STALLED, _NEXT_STEPS * of("speed") + _AMPLE_ROOM
    is_near, is_at_a_gate = of("stopping_margin") < near, by_planner & (waiting < near)
    is_at_the_line = is_at_a_gate | (is_near & (is_moving | (of("stopping_margin") > 0.0)))
    is_early = (of("spare_time") > _AMPLE_TIME) & (of("leader_slowing_margin") > _AMPLE_ROOM)
    is_early &= ((waiting < 0.0) | (waiting > _LAST_STOP)) & ~by_planner
    has_a_free_way = (of("leader_slowing_margin") > _AMPLE_ROOM) & _nobody_is_coming(rows)
    is_early |= by_planner & is_near & ~is_moving & has_a_free_way
    is_close = np.minimum(of("headway_margin"), of("leader_headway_margin_fine")) < _CLOSE
    is_rash = is_moving & (of("leader_slowing_margin") < _AMPLE_ROOM) & (of("leader_closing_speed") > 0.0)
    is_rash |= (is_at_the_line & _sees_a_red(rows)) | (is_at_a_gate & (of("storage_margin") < 0.0))
    is_rash |= _meets_a_rival(rows, is_at_the_line, by_planner) & (of("braking_limit") > _WEAK_BRAKES)
    creeps = by_planner & is_near & ~is_moving & (labels > 0.0)  # To leap off is then as wrong as to stay.
    return np.select(
        (creeps, is_rash, is_early, ~is_moving | (by_planner & ~is_close & ~is_near)),
        (1.0, recipe.cost_of_rashness, recipe.cost_of_early_haste, recipe.cost_of_boldness),
        recipe.cost_of_haste,
    ).astype(np.float32)


def at_a_line_with_a_rival(rows: np.ndarray) -> np.ndarray:
    """Return whether each vehicle is about to be committed, with a rival that it would come too near."""
    of = functools.partial(WINDOWS.quantity, rows=rows)
    is_near = (of("stopping_margin") > 0.0) & (of("stopping_margin") < _NEXT_STEPS * of("speed") + _AMPLE_ROOM)
    return is_near & (np.maximum(of("rival_0_margin_behind"), of("rival_0_margin_ahead")) < 0.0)


def _sees_a_red(rows: np.ndarray) -> np.ndarray:
    """Return whether each vehicle is near a light that is red or yellow."""
    if not WINDOWS.layouts[rows.shape[1]].lights:
        return np.zeros(len(rows), bool)
    _, yellow, red, distance, _ = rows[:, -len(LIGHT_FEATURES) :].T
    near = _SEEN_FROM * WINDOWS.quantity("speed", rows) + _AMPLE_ROOM
    return (yellow + red > 0.0) & (distance * LIGHT_DISTANCE_SCALE < near)


def _nobody_is_coming(rows: np.ndarray) -> np.ndarray:
    of = functools.partial(WINDOWS.quantity, rows=rows)
    is_coming = [
        ((of(f"{rival}speed") > STALLED) | (of(f"{rival}acceleration") > SETTING_OFF))
        & (np.maximum(of(f"{rival}margin_behind"), of(f"{rival}margin_ahead")) < 0.0)
        for rival in _RIVALS
    ]
    return ~np.any(is_coming, axis=0)


def _meets_a_rival(rows: np.ndarray, is_at_the_line: np.ndarray, by_planner: np.ndarray) -> np.ndarray:
    """Return whether each vehicle must brake for a rival that is committed or is about to be, or else meet it.

    Among drivers, vehicles often stand at their lines, so a rival also counts from the step in which it sets off.
    """
    of = functools.partial(WINDOWS.quantity, rows=rows)
    meets = np.zeros(len(rows), bool)
    for rival in _RIVALS:
        margin, is_automated = of(f"{rival}stopping_margin"), of(f"{rival}human") == 0.0
        speed = np.maximum(of(f"{rival}speed"), STALLED * (by_planner & (of(f"{rival}acceleration") > SETTING_OFF)))
        commits = margin < is_automated * _NEXT_STEPS * speed
        goes_first = (of(f"{rival}time_difference") < 0.0) | ~is_automated
        comes_second = (margin < 0.0) & goes_first & (of("speed") > STALLED)
        must_brake = (is_at_the_line & commits) | (comes_second & (of(f"{rival}own_room_to_yield") < _SOON))
        must_brake |= by_planner & (of("speed") <= STALLED) & (speed >= STALLED) & (margin < 0.0)
        meets |= must_brake & (of(f"{rival}margin_behind") < 0.0) & (of(f"{rival}margin_ahead") < _CLOSE)
    return meets
