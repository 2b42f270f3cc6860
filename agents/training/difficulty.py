"""The windows observation tells how difficult a vehicle's next step is. The trainers spend their time on hard steps."""

import numpy as np

from cav_env.observations.windows import WINDOWS
from cav_env.utils.jit import inlined, kernel

NO_CHOICE, EASY, CONTESTED = range(3)
_NO_SLACK = 1e-3  # s
_NEAR = 1.0  # s beyond the headway

_CENTRES, _REACHES = np.array([(each.centre, each.reach) for each in WINDOWS.features]).T.copy()
_EARLIEST, _SLACK, _LEAVING = map(WINDOWS.feature_names.index, ("earliest_at_boundary", "slack", "on_exit_road"))
_QUEUE, _RIVAL, _BEHIND, _AHEAD = map(
    WINDOWS.feature_names.index, ("queue_margin", "rival_0_present", "rival_0_margin_behind", "rival_0_margin_ahead")
)
LEAD, _ROOM = map(WINDOWS.feature_names.index, ("leader_headway_margin", "leader_stopping_margin_fine"))


@inlined
def quantity(row: np.ndarray, column: int) -> float:
    """Return one feature of a row in SI units."""
    return row[column] * _REACHES[column] + _CENTRES[column]


@inlined
def difficulty_of(row: np.ndarray, step_length: float) -> int:
    """Return `CONTESTED` if a rival or the leader is near, and otherwise `EASY`.

    A vehicle has `NO_CHOICE` if the speed envelope brakes it so hard that no action can delay its arrival.
    """
    if quantity(row, _SLACK) <= _NO_SLACK and quantity(row, _EARLIEST) > step_length:
        return NO_CHOICE
    to_a_rival = max(quantity(row, _BEHIND), quantity(row, _AHEAD)) if row[_RIVAL] else _NEAR
    nearest = min(to_a_rival, quantity(row, _QUEUE), quantity(row, LEAD))
    return CONTESTED if nearest < (0.0 if row[_LEAVING] else _NEAR) or row[_ROOM] < 0.0 else EASY


@kernel
def write_difficulties(rows: np.ndarray, step_length: float, difficulties: np.ndarray) -> None:
    for index in range(len(rows)):
        difficulties[index] = difficulty_of(rows[index], step_length)
