"""A policy fitted to an environment: to its interface, its observation, its actions and its wrappers."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from cav_env.control.controller import Controller
from cav_env.envs.policy_link import PolicyLink
from cav_env.observations.features import Observation
from cav_env.policies.controllers import Controllers
from cav_env.policies.names import Builtin, Fitted, builtin_of, in_observation, loaded, observation_read_by, policy_name
from cav_env.policies.sb3_models import Model
from cav_env.policies.wrappers import Wrapping
from cav_env.scenarios.shares import keeps_schedules
from cav_env.utils.errors import InputError, as_numbers
from cav_env.utils.spelling import with_options

_FAR_OUT_OF_BOUNDS = 3.0


class _Sent(NamedTuple):
    """A policy returned these actions for the acting vehicles, when the environment had taken so many steps."""

    step: int
    acting: np.ndarray
    actions: np.ndarray


class Policy(Fitted):
    """What `make_policy` returns. Call it with the environment's latest observations.

    Examples:
        >>> env = intersections_v1.parallel_env("light")
        >>> expert = cav_env.make_policy("expert", env)
        >>> list(expert(env.reset(seed=0)[0])), expert.flagged
        (['vehicle_0'], {'vehicle_0': False})
    """

    def __init__(self, source: Any, env: Any, options: dict[str, Any], name: str) -> None:
        self.source, self.options, self.name = source, options, name
        self._wrapping = wrapping = Wrapping(env)
        self.env, self._link = wrapping.env, PolicyLink(wrapping.env)
        self._function = in_observation(source, self._link.observation)
        self._reads = observation_read_by(self._function)
        self._controllers: Controllers | None = None
        self._last_actions: _Sent | None = None
        if isinstance(self._function, Model):
            self._fit_model(self._function)
        builtin = builtin_of(source)
        if builtin or self._reads:
            wrapping.check_actions_arrive(name)
        if builtin:
            self._fit_builtin(builtin)

    def _fit_builtin(self, builtin: Builtin) -> None:
        if builtin.rules != self.env.rules:
            raise InputError(f"{self.source} needs an environment with rules={builtin.rules!r}, not {self.env.rules!r}")
        if builtin.needs_lights and not np.all(self.env.lights):
            raise InputError(f"{self.source} needs an environment with lights=True")
        for view in (group.view for group in self._link.placement.groups if group.view.has_a_lone_learner):
            if not builtin.drives_alone:
                raise InputError(f"{self.source} must drive every vehicle, but here the others are experts")
            if self.options.get("slack") and keeps_schedules(view.scenario):
                raise InputError(f"{self.name} must drive every vehicle, but here the others leave it no slack")
        self._controllers = Controllers(self._link.placement, self.source, self.options)

    @property
    def controller(self) -> Controller | None:
        """This is the built-in controller that drives the first world, if the policy is one."""
        return None if self._controllers is None else self._controllers.first

    def _fit_model(self, model: Model) -> None:
        """One whose training we cannot repeat is taken to have the same wrappers here."""
        wrapping = self._wrapping
        if model.obstacle and not wrapping.may_change_anything:
            raise InputError(f"{self.name} cannot drive: {model.obstacle}")
        if model.obstacle or (wrapping.may_change_anything and not model.knows_its_training):
            self._function, self._reads = model.as_trained, None

    def __call__(self, observations: Any, info: Any = None) -> Any:
        link, wrapping = self._link, self._wrapping
        link.require_reset()
        if self._controllers is not None:
            if self._controllers.first.reads_traffic and not wrapping.may_change_observations:
                self._require_latest(observations, "reads the live environment")
            return self._sent(self._controllers())
        if self._reads is None:
            return self._link.from_rows(self._own_actions, observations)
        if observations is None or wrapping.may_change_observations or self._reads != link.observation:
            return self._sent(self._from_live_observations(observations))
        return self._link.from_rows(self._nearest_actions, observations)

    @property
    def flagged(self) -> Any:
        """For whom the last call found no safe plan: booleans, laid out like the environment's rewards."""
        by_slot = np.zeros(self._link.shape, bool) if self._controllers is None else self._controllers.flagged()
        flags = self._link.from_slots(by_slot)
        if isinstance(flags, dict):
            return {agent: bool(flag) for agent, flag in flags.items()}
        return flags is not None and flags

    def _from_live_observations(self, given: Any) -> np.ndarray:
        link, wrapping = self._link, self._wrapping
        assert self._reads is not None
        if not wrapping.may_change_observations:
            self._require_latest(given, f"reads the {self._reads.name} observation from the live environment")
        elif given is not None and not self._explained(given):
            raise InputError(
                f"{self.name} cannot see through {' or '.join(wrapping.unknown)}, which changed the observations; pass "
                "None for it to read the environment's own, or make it on the environment inside for it to read these"
            )
        acting = link.acting()
        actions = np.zeros(acting.shape, np.float32)
        if acting.any():
            actions[acting] = self._continuous_actions(link.observations_in(self._reads)[acting])
        return actions

    def _explained(self, given: Any) -> bool:
        """Whether the observations are the latest, as they are or in a form that a known wrapper gives them."""
        wrapping = self._wrapping
        return not wrapping.distorts if wrapping.recodes else self._link.are_latest(given)

    def _require_latest(self, observations: Any, why: str) -> None:
        if observations is not None and not self._link.are_latest(observations):
            raise InputError(
                f"{self.name} {why}, but these are not its latest observations; pass those unchanged, or None"
            )

    def _sent(self, actions: np.ndarray) -> Any:
        """From (worlds, slots) numbers."""
        link = self._link
        encoded = link.actions.encoded(actions)
        if self._wrapping.unknown:
            self._check_last_actions_arrived()
            acting = link.acting()
            self._last_actions = _Sent(
                link.steps, acting, link.actions.decoded(encoded, actions.shape, "the actions")[acting]
            )
        return self._link.from_slots(encoded)

    def _check_last_actions_arrived(self) -> None:
        """A wrapper's own `step` shows what it does to them only once it has run."""
        link = self._link
        if self._last_actions is None or link.sent is None or link.steps == self._last_actions.step:
            return
        step, acting, actions = self._last_actions
        if link.steps > step + 1 or not np.allclose(link.sent[acting].clip(-1, 1), actions.clip(-1, 1), atol=1e-6):
            warnings.warn(
                f"the environment did not get the actions of {self.name}, once each; if that is the work of "
                f"{' or '.join(self._wrapping.unknown)}, the policy cannot see through it",
                stacklevel=4,
            )

    def _own_actions(self, rows: np.ndarray) -> np.ndarray:
        actions = self._link.actions.checked(self._function(rows), (len(rows),), "what the policy returns")
        return actions.astype(self._link.actions.dtype)

    def _nearest_actions(self, rows: np.ndarray) -> np.ndarray:
        if isinstance(self._reads, Observation) and rows.max() > _FAR_OUT_OF_BOUNDS:
            warnings.warn(
                f"{self.name} was given observations far outside their space; if a wrapper normalises them, "
                "make the policy on the wrapped environment",
                stacklevel=4,
            )
        return self._link.actions.encoded(self._continuous_actions(rows))

    def _continuous_actions(self, rows: np.ndarray) -> np.ndarray:
        return as_numbers(self._function(rows), (len(rows), 1), "what the policy returns")[:, 0].astype(np.float32)


def make_policy(policy: Any, env: Any, **options: Any) -> Policy:
    """A policy that takes what an environment returns as observations, and returns what that takes as actions.

    It notices new episodes by itself.

    Args:
        policy: Anything that `evaluate` takes as one.
        env: Any of cav-env's environments, perhaps wrapped.
        **options: A planner's: `margin` and `slack` in seconds, `lower_merge_speed`, `scheduler` and `order`.

    Examples:
        >>> env = intersections_v1.vector_env("light", num_worlds=2)
        >>> cav_env.make_policy("expert", env, margin=0.2)(*env.reset(seed=0)).shape
        (2, 60, 1)
    """
    source, options = loaded(policy, **options)
    return Policy(source, env, options, with_options(source, options) if options else policy_name(policy))
