"""A policy fitted to an environment: to its interface, its version, its actions and its wrappers."""

import pkgutil
import warnings
from typing import Any

import gymnasium
import numpy as np

from cav_env.control.controller import Controller
from cav_env.envs.actions import as_numbers
from cav_env.policies.names import Fitted, builtin_of, loaded, policy_name, version_read_by
from cav_env.policies.sb3_models import Model
from cav_env.policies.spelling import ImportedPolicy, with_options
from cav_env.policies.wrappers import Wrapping
from cav_env.sim.view import View
from cav_env.utils.errors import InputError

_FAR_OUT_OF_BOUNDS = 3.0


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
        self._env, self._core = wrapping.env, wrapping.env._core
        self._function, self._reads = source, version_read_by(source)
        self._driver: Controller | None = None
        self._last_actions: tuple[int, np.ndarray, np.ndarray] | None = None
        if isinstance(model := source.function if isinstance(source, ImportedPolicy) else source, Model):
            self._fit_model(model)
        builtin = builtin_of(source)
        if builtin or self._reads:
            wrapping.check_actions_arrive(name)
        if builtin:
            if builtin.rules != (rules := self._core.options.rules):
                raise InputError(f"{source} needs an environment with rules={builtin.rules!r}, not {rules!r}")
            if isinstance(self._env, gymnasium.Env) and not builtin.drives_alone:
                raise InputError(f"{source} must drive every vehicle, but here the others are experts")
            if isinstance(self._env, gymnasium.Env) and options.get("slack") and not self._core.has_humans:
                raise InputError(f"{name} must drive every vehicle, but here the others leave it no slack")
            self._driver = pkgutil.resolve_name(builtin.entry_point)(View(self._core.simulator), **options)
            self._core.viewer.notice(self._driver)

    def _fit_model(self, model: Model) -> None:
        """One whose training we cannot repeat is taken to have the same wrappers here."""
        wrapping = self._wrapping
        if model.obstacle and not wrapping.may_change_anything:
            raise InputError(f"{self.name} cannot drive: {model.obstacle}")
        if model.obstacle or (wrapping.may_change_anything and not model.knows_its_training):
            self._function, self._reads = model.as_trained, None

    def __call__(self, observations: Any, info: Any = None) -> Any:
        core, wrapping = self._core, self._wrapping
        core.require_reset()
        if self._driver is not None:
            if self._driver.reads_traffic and not wrapping.may_change_observations:
                self._require_latest(observations, "reads the live environment")
            core.viewer.notice(self._driver)
            actions = self._driver()
            if np.any(worlds := self._driver.fallen_back()):
                core.note_fallback(np.reshape(worlds, -1))
            core.note_privilege(self._driver.privileged())
            return self._sent(actions)
        if self._reads is None:
            return self._env._from_rows(self._own_actions, observations)
        if observations is None or wrapping.may_change_observations or self._reads != core.version:
            return self._sent(self._from_live_observations(observations))
        return self._env._from_rows(self._nearest_actions, observations)

    @property
    def flagged(self) -> Any:
        """For whom the last call found no safe plan: booleans, laid out like the environment's rewards."""
        nobody = np.zeros(self._core.simulator.actions.shape, bool)
        flags = self._env._from_slots(nobody | (self._driver is not None and self._driver.flagged()))
        if isinstance(flags, dict):
            return {agent: bool(flag) for agent, flag in flags.items()}
        return flags is not None and flags

    def _from_live_observations(self, given: Any) -> np.ndarray:
        core, wrapping = self._core, self._wrapping
        assert self._reads is not None
        if not wrapping.may_change_observations:
            self._require_latest(given, f"reads {self._reads.name}'s features from the live environment")
        elif given is not None and not self._explained(given):
            raise InputError(
                f"{self.name} cannot see through {' or '.join(wrapping.unknown)}, which changed the observations; pass "
                "None for it to read the environment's own, or make it on the environment inside for it to read these"
            )
        acting = core.acting()
        actions = np.zeros(acting.shape, np.float32)
        if acting.any():
            actions[acting] = self._continuous_actions(core.observations_in(self._reads)[acting])
        return actions

    def _explained(self, given: Any) -> bool:
        """Whether the observations are the latest, as they are or in a form that a known wrapper gives them."""
        wrapping = self._wrapping
        return not wrapping.distorts if wrapping.recodes else self._env._are_latest(given)

    def _require_latest(self, observations: Any, why: str) -> None:
        if observations is not None and not self._env._are_latest(observations):
            raise InputError(
                f"{self.name} {why}, but these are not its latest observations; pass those unchanged, or None"
            )

    def _sent(self, actions: np.ndarray) -> Any:
        """From (worlds, slots) numbers."""
        core = self._core
        encoded = core.actions.encoded(actions)
        if self._wrapping.unknown:
            self._check_last_actions_arrived()
            acting = core.acting()
            self._last_actions = core.steps, acting, core.actions.decoded(encoded, actions.shape, "the actions")[acting]
        return self._env._from_slots(encoded)

    def _check_last_actions_arrived(self) -> None:
        """A wrapper's own `step` shows what it does to them only once it has run."""
        core = self._core
        if self._last_actions is None or core.sent is None or core.steps == self._last_actions[0]:
            return
        step, acting, actions = self._last_actions
        if core.steps > step + 1 or not np.allclose(core.sent[acting].clip(-1, 1), actions.clip(-1, 1), atol=1e-6):
            warnings.warn(
                f"the environment did not get the actions of {self.name}, once each; if that is the work of "
                f"{' or '.join(self._wrapping.unknown)}, the policy cannot see through it",
                stacklevel=4,
            )

    def _own_actions(self, rows: np.ndarray) -> np.ndarray:
        actions = self._core.actions.checked(self._function(rows), (len(rows),), "what the policy returns")
        return actions.astype(self._core.actions.dtype)

    def _nearest_actions(self, rows: np.ndarray) -> np.ndarray:
        if rows.max() > _FAR_OUT_OF_BOUNDS:
            warnings.warn(
                f"{self.name} was given observations far outside their space; if a wrapper normalises them, "
                "make the policy on the wrapped environment",
                stacklevel=4,
            )
        return self._core.actions.encoded(self._continuous_actions(rows))

    def _continuous_actions(self, rows: np.ndarray) -> np.ndarray:
        return as_numbers(self._function(rows), (len(rows), 1), "what the policy returns")[:, 0].astype(np.float32)


def make_policy(policy: Any, env: Any, **options: Any) -> Policy:
    """A policy that takes what an environment returns as observations, and returns what that takes as actions.

    It notices new episodes by itself.

    Args:
        policy: Anything that `evaluate` takes as one.
        env: Any of cav-env's environments, perhaps wrapped.
        **options: A planner's: `margin` and `slack` in seconds, `lower_merge_speed` and `scheduler`.

    Examples:
        >>> env = intersections_v1.vector_env("light", num_worlds=2)
        >>> cav_env.make_policy("expert", env, margin=0.2)(*env.reset(seed=0)).shape
        (2, 60, 1)
    """
    source, options = loaded(policy, **options)
    return Policy(source, env, options, with_options(source, options) if options else policy_name(policy))
