"""What a trip costs, and what it burns."""

from typing import NamedTuple

from cav_env.utils.jit import inlined

BREACH_COST = 20.0  # s, once for each kind
GRIDLOCK_PATIENCE = 120.0  # s without progress, on top of the longest zone's release time


class Charges(NamedTuple):
    """A vehicle that fails is charged these seconds, on top of its delay so far."""

    unfinished: float = 300.0
    collision: float = 600.0  # Ramming must cost more than waiting out a gridlock.


class FuelModel(NamedTuple):
    """Coefficients of the fuel rate of Kamal et al. (2012), the paper's reference 49."""

    b0: float = 0.1569
    b1: float = 2.450e-2
    b2: float = -7.415e-4
    b3: float = 5.975e-5
    c0: float = 0.07224
    c1: float = 9.681e-2
    c2: float = 1.075e-3


@inlined
def fuel_rate(speed: float, acceleration: float, model: FuelModel) -> float:
    """In ml/s."""
    cruising = model.b0 + speed * (model.b1 + speed * (model.b2 + speed * model.b3))
    return cruising + max(acceleration, 0.0) * (model.c0 + speed * (model.c1 + speed * model.c2))


@inlined
def fuel_used(speed: float, acceleration: float, duration: float, model: FuelModel) -> float:
    """In ml. The rate is cubic in time, so Simpson's rule is exact."""
    gain = acceleration * duration
    ends = fuel_rate(speed, acceleration, model) + fuel_rate(speed + gain, acceleration, model)
    return (ends + 4.0 * fuel_rate(speed + 0.5 * gain, acceleration, model)) * duration * (1.0 / 6.0)
