"""A built-in controller in charge of an environment. Each group of worlds gets a controller of its own."""

import pkgutil
from typing import Any, NamedTuple

import numpy as np

from cav_env.control.controller import Controller
from cav_env.envs.worlds.group import Group
from cav_env.envs.worlds.placement import Placement
from cav_env.policies.names import POLICIES, SIGNAL_LIGHTS
from cav_env.sim.lights.lights import Lights, LightsOff


class _InCharge(NamedTuple):
    controller: Controller
    lights: Lights


class Controllers:
    def __init__(self, placement: Placement, name: str, options: dict[str, Any]) -> None:
        self._placement, self._name, self._options = placement, name, options
        self._in_charge = {group.number: self._made_for(group) for group in placement.groups}

    @property
    def first(self) -> Controller:
        """This is the controller of the first world, which on one scenario is that of all."""
        return self._of(self._placement.holders[0]).controller

    def __call__(self) -> np.ndarray:
        """Return the (worlds, slots) actions of the whole batch."""
        return self._placement.gathered(self._actions_in)

    def flagged(self) -> np.ndarray:
        return self._placement.gathered(
            lambda group: np.zeros(group.view.shape, bool) | self._of(group).controller.flagged()
        )

    def _actions_in(self, group: Group) -> np.ndarray:
        controller, lights = self._of(group)
        if lights.are_on:  # Another signal policy may have driven since this one was made.
            group.simulator.switch_lights(lights)
        actions = controller()
        group.note_fallback(controller.fallen_back())
        group.note_privilege(controller.privileged())
        return actions

    def _of(self, group: Group) -> _InCharge:
        if group.number not in self._in_charge:
            left = {each.number for each in self._placement.groups}
            self._in_charge = {number: each for number, each in self._in_charge.items() if number in left}
            self._in_charge[group.number] = self._made_for(group)
        return self._in_charge[group.number]

    def _made_for(self, group: Group) -> _InCharge:
        builtin, lights = POLICIES[self._name], LightsOff(0)
        if builtin.is_signal:
            lights = pkgutil.resolve_name(SIGNAL_LIGHTS)(self._name, group.view)
            group.simulator.switch_lights(lights)
        return _InCharge(pkgutil.resolve_name(builtin.entry_point)(group.view, **self._options), lights)
