"""Finding a policy by name or path."""

import inspect
import os
import pkgutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from cav_env.envs.attributes import Adapter
from cav_env.observations.catalogue import AnyObservation
from cav_env.policies.sb3_models import Model
from cav_env.utils.errors import InputError, checked_keys, unknown_name
from cav_env.utils.spelling import Imported, names_code, split_options
from cav_env.world.rules import STANDARD


class Builtin(NamedTuple):
    entry_point: str  # This is called with a view and the policy's options, and returns a controller.
    rules: str = STANDARD
    drives_alone: bool = False  # The policy makes sense for one vehicle among experts.
    is_signal: bool = False  # People drive every vehicle, whatever the automated share, at lights that it brings.
    needs_lights: bool = False  # The policy is scored and recorded with the scenario's lights on.


_AT_LIGHTS = "cav_env.baselines.human:at_lights"
SIGNAL_LIGHTS = "cav_env.baselines.signals.policies:lights_for"  # It is called with a signal policy's name and a view.
POLICIES = {
    "expert": Builtin("cav_env.agents.expert:expert", drives_alone=True),
    "replan": Builtin("cav_env.agents.expert:replan"),
    "centralised": Builtin("cav_env.baselines.centralised:centralised"),
    "expert-milp": Builtin("cav_env.agents.expert:expert_milp", drives_alone=True),
    "fifo": Builtin("cav_env.baselines.fifo:fifo"),
    "human": Builtin("cav_env.baselines.human:human", drives_alone=True),
    "full-throttle": Builtin("cav_env.baselines.naive:FullThrottle", drives_alone=True),
    "random": Builtin("cav_env.baselines.naive:Random", drives_alone=True),
    "signal": Builtin(_AT_LIGHTS, "human-gentle", is_signal=True),
    "signal-typical": Builtin(_AT_LIGHTS, "human-typical", is_signal=True),
    "signal-actuated": Builtin(_AT_LIGHTS, "human-typical", is_signal=True),
    "signal-cav": Builtin("cav_env.agents.expert:replan", needs_lights=True),
}
_LOAD_SHIPPED = "cav_env.agents.saved_policy:load_shipped"
# Those that see only observations. Each entry point is called with the name, and returns a function of rows.
OBSERVING = {
    "give-way": "cav_env.baselines.give_way:GiveWay",
    "bc": _LOAD_SHIPPED,
    "dagger": _LOAD_SHIPPED,
    "ppo": _LOAD_SHIPPED,
    "learned": _LOAD_SHIPPED,
    "learned-raw": _LOAD_SHIPPED,
}
SHIPPED = tuple(name for name, entry_point in OBSERVING.items() if entry_point == _LOAD_SHIPPED)
# These return the file of a shipped policy's name, and that of a saved policy's path.
SHIPPED_FILE, POLICY_FILE = "cav_env.agents.saved_policy:shipped_file", "cav_env.agents.saved_policy:policy_file"
_SAVED_POLICY_LOADER = "cav_env.agents.saved_policy:load_policy"


class Fitted:
    """What `make_policy` returns, which may be given wherever a policy is taken."""

    source: Any
    options: dict[str, Any]
    name: str
    env: Adapter


def loaded(policy: Any, /, **options: Any) -> tuple[Any, dict[str, Any]]:
    """A name in POLICIES or a function of observations, and its checked options."""
    if isinstance(policy, Fitted):
        policy, options = policy.source, policy.options | options
    if isinstance(policy, str) and (spelt := split_options(policy)):
        policy, options = spelt[0], spelt[1] | options
    if builtin := builtin_of(policy):
        _check_options(policy, options, pkgutil.resolve_name(builtin.entry_point))
        return policy, options
    function = row_function(policy)
    _check_options(policy, options, lambda view: None)
    return function, options


def _check_options(source: Any, options: dict[str, Any], build: Callable) -> None:
    _view, *parameters = inspect.signature(build).parameters.values()
    if options and not parameters:
        raise InputError(f"{policy_name(source)} takes no options, but was given {', '.join(options)}")
    checked_keys("policy option", options, (parameter.name for parameter in parameters))
    for parameter in parameters:
        value = options.get(parameter.name, parameter.default)
        if isinstance(parameter.default, bool) and not isinstance(value, bool | np.bool_):
            raise InputError(f"{parameter.name} must be true or false, not {value!r}")


def option_default(name: str, option: str) -> Any:
    """None if the policy has no such option."""
    builtin = builtin_of(name)
    parameter = builtin and inspect.signature(pkgutil.resolve_name(builtin.entry_point)).parameters.get(option)
    return parameter.default if parameter else None


def policy_name(source: Any) -> str:
    if isinstance(source, Fitted):
        return source.name
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return getattr(source, "__name__", type(source).__name__)


def rules_of(source: Any) -> str:
    builtin = builtin_of(loaded(source)[0])
    return builtin.rules if builtin else STANDARD


@runtime_checkable
class _NeedsAnOffer(Protocol):
    """Such a policy may not hold its observation: a model names none, and a saved policy only names a user's."""

    @property
    def reads(self) -> AnyObservation | None: ...

    def offered(self, observation: AnyObservation) -> Any: ...


def in_observation(source: Any, offered: AnyObservation) -> Any:
    """Return a policy as it drives where this observation is offered."""
    model = source.function if isinstance(source, Imported) else source
    return model.offered(offered) if isinstance(model, _NeedsAnOffer) else source


def observation_read_by(source: Any) -> AnyObservation | None:
    """Return the observation that a policy names. Such a policy also gives continuous actions.

    A bare function names none, and takes the environment's own observations and gives its own actions.
    """
    reads = getattr(source, "reads", None)
    return reads if isinstance(reads, AnyObservation) else None


def builtin_of(source: Any) -> Builtin | None:
    return POLICIES.get(source) if isinstance(source, str) else None


def is_signal(source: Any) -> bool:
    builtin = builtin_of(source)
    return builtin is not None and builtin.is_signal


def needs_lights(source: Any) -> bool:
    builtin = builtin_of(source)
    return builtin is not None and builtin.needs_lights


def row_function(source: Any) -> Callable[[np.ndarray], Any]:
    """A function from (n, features) to (n, 1), for a policy that sees only observations."""
    if isinstance(source, str | os.PathLike):
        if "\0" in str(file := Path(source)):
            raise InputError(f"a policy cannot be {str(file)!r}: a path holds no NUL")
        if isinstance(source, str) and source in OBSERVING:
            return pkgutil.resolve_name(OBSERVING[source])(source)
        if isinstance(source, str) and names_code(source):
            return Imported(source, _in_memory)
        if not os.path.exists(file) and not file.suffix and len(file.parts) <= 1:
            raise InputError(unknown_name("policy", str(source), (*POLICIES, *OBSERVING)))
        return pkgutil.resolve_name(_SAVED_POLICY_LOADER)(file)
    return _in_memory(source)


def _in_memory(source: Any) -> Callable[[np.ndarray], Any]:
    if hasattr(source, "predict"):
        return Model(source)
    if callable(source):
        return source
    raise InputError(f"a policy is a name, a path, a Stable-Baselines3 model or a function, not {source!r:.60}")
