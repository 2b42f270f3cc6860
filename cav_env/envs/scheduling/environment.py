"""The Gymnasium environment whose action is the place of each entering vehicle in the crossing order."""

from typing import Any

import gymnasium
import numpy as np

from cav_env.envs.core import Core
from cav_env.envs.options import RENDER_MODES, Options
from cav_env.envs.scheduling.choices import (
    ACTIONS,
    FEATURE_NAMES,
    checked_action,
    choices_in,
    no_choices,
    observation_space,
    order_after,
)
from cav_env.envs.scheduling.scheduled_episode import ScheduledEpisode
from cav_env.planning.order_request import OrderRequest
from cav_env.scenarios.lists import Scenarios
from cav_env.scenarios.scenario import DEFAULT_SCENARIO
from cav_env.scenarios.shares import require_schedules
from cav_env.sim.arrays import NOBODY
from cav_env.utils.errors import InputError

_NAME = "Scheduling-v1"


class SchedulingEnv(gymnasium.Env):
    """This is `cav_env/Scheduling-v1`. It takes a step for each vehicle that enters, and the expert does the driving.

    Action k puts the newcomer ahead of k of the vehicles whose order can still change, so 0 is the paper. An action
    that `action_masks()` does not allow, or whose order cannot be driven, is played as 0.

    The observation describes the newcomer, and then what each action would save and whom it would hold up.

    The reward is minus the delay that the step books: the newcomer's, and any change to those of others. The last
    step also pays whatever the simulator charged beyond that, so the rewards add up to minus the episode's total cost.

    Args:
        scenario: A name, a file's path or a `Scenario`, or a list of them. Every vehicle must be automated.
        render_mode: "rgb_array" or "human".
        automated_share: 1 automates the vehicles of a scenario that has human drivers.
        lights: False switches off the lights of a scenario that has them on.
    """

    metadata = {"render_modes": list(RENDER_MODES)}  # noqa: RUF012 - Gymnasium reads this from the class

    def __init__(
        self,
        scenario: Scenarios = DEFAULT_SCENARIO,
        render_mode: str | None = None,
        automated_share: float | None = None,
        lights: bool | None = None,
        **others: Any,
    ) -> None:
        if others:
            raise InputError(
                f"{_NAME} takes scenario, render_mode, automated_share and lights, but not {', '.join(others)}"
            )
        self._core = core = Core(
            scenario, 1, Options(render_mode=render_mode, automated_share=automated_share, lights=lights)
        )
        for each in core.scenarios:
            require_schedules(each, _NAME)
        self.metadata, self.render_mode = core.metadata(name=_NAME), render_mode
        self.observation_space, self.action_space = observation_space(), gymnasium.spaces.Discrete(ACTIONS)
        self.feature_names = FEATURE_NAMES
        self._episode: ScheduledEpisode | None = None
        self._choices = no_choices()

    @property
    def scenario(self) -> Any:
        """This is the `Scenario`, or the list of them."""
        return list(self._core.scenarios) if self._core.is_a_list else self._core.scenarios[0]

    @property
    def scenario_weights(self) -> list[float]:
        """The episodes that start from now on draw their scenarios with these weights, which can be set."""
        return list(self._core.episodes.weights)

    @scenario_weights.setter
    def scenario_weights(self, weights: Any) -> None:
        self._core.change("scenario_weights", weights)

    @property
    def view(self) -> Any:
        """This is the view of the simulator, which stands at the newcomer's first step."""
        return self._core.view

    @property
    def request(self) -> OrderRequest | None:
        """The next action answers this request, as a search would be given it. After the last step there is none."""
        return None if self._episode is None else self._episode.request

    def action_masks(self) -> np.ndarray:
        """Return whether each action is allowed. Action 0 always is."""
        return self._choices.action_mask.copy()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[np.ndarray, dict]:
        core, seeded = self._core, seed is not None or self._core.episodes.seed is None
        core.reset(seed, options)
        super().reset(seed=core.episodes.seed if seeded else None)
        self._episode = ScheduledEpisode(core)
        return self._observe(), self._info()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        episode, request = self._episode, self.request
        if episode is None or request is None:
            raise RuntimeError("call reset() first" if episode is None else "the episode is over: call reset()")
        action, paid = checked_action(action), episode.cost
        is_allowed = bool(self._choices.action_mask[action])
        adopted = episode.settle(order_after(request, action if is_allowed else 0)) and is_allowed
        episode.play_to_the_next_entry()
        observation, is_over = self._observe(), episode.request is None
        info = self._info() | {"adopted": adopted}
        if is_over:
            info |= {"incidents": episode.incidents(), "fell_back": episode.fell_back}
        return observation, paid - episode.cost, is_over, False, info

    def render(self) -> Any:
        return self._core.render()

    def close(self) -> None:
        self._core.viewer.close()

    def _observe(self) -> np.ndarray:
        request = self.request
        self._choices = no_choices() if request is None else choices_in(request)
        self._core.viewer.marked = None if request is None else request.newcomer
        return self._choices.observation

    def _info(self) -> dict[str, Any]:
        request = self.request
        info = {"action_mask": self.action_masks(), "vehicle_id": NOBODY if request is None else request.newcomer}
        return info | {"scenario_index": self._core.group.scenario_index} if self._core.is_a_list else info
