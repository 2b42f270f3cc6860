"""What other libraries' wrappers do to observations and actions on their way."""

from typing import Any

import gymnasium
import pettingzoo

from cav_env.envs.attributes import Adapter
from cav_env.utils.errors import InputError

_KNOWN_LIBRARIES = ("gymnasium", "pettingzoo", "stable_baselines3")  # whose wrappers' classes say what they do
_INTERFACES = (gymnasium.Env, pettingzoo.ParallelEnv, pettingzoo.AECEnv)
# These show the latest observation in another form. Others, such as a delay or noise, may be meant for the policy.
_RECODING = (
    "VecNormalize",
    "VecFrameStack",
    "NormalizeObservation",
    "RescaleObservation",
    "ReshapeObservation",
    "FlattenObservation",
    "DtypeObservation",
    "FrameStackObservation",
    "TimeAwareObservation",
)
_REPEATING = ("StickyAction", "MaxAndSkip", "frame_skip")  # how their names begin


def layers(env: Any) -> list[Any]:
    """From the outermost to our own environment, or as far as they can be followed.

    `unwrapped` would skip the AEC environment, so they come off one by one.
    """
    found = [env]
    while not _is_ours(found[-1]):
        attributes = getattr(found[-1], "__dict__", {})
        inner = [attributes[name] for name in ("env", "venv", "aec_env", "par_env") if name in attributes]
        inner += [*attributes.get("envs", ()), *attributes.get("vec_envs", ())]
        if not inner or inner[0] is None:
            break
        found.append(inner[0])
    return found


def name_of(wrapper: Any) -> str:
    """SuperSuit has one class for many wrappers."""
    return getattr(wrapper, "__dict__", {}).get("modifier_class", type(wrapper)).__name__


def changes_observations(wrapper: Any) -> bool:
    """As far as its class tells."""
    if hasattr(type(wrapper), "normalize_obs"):
        return bool(wrapper.norm_obs)
    if _library_of(wrapper) in (*_KNOWN_LIBRARIES, "supersuit") and "obs" in name_of(wrapper).lower():
        return True
    has_hook = any(callable(getattr(type(wrapper), hook, None)) for hook in ("observation", "observations"))
    return name_of(wrapper) in _RECODING or has_hook


def changes_actions(wrapper: Any) -> bool:
    """As far as its class tells. The environment clips actions anyway."""
    has_hook = any(callable(getattr(type(wrapper), hook, None)) for hook in ("action", "actions"))
    return name_of(wrapper).startswith(_REPEATING) or (has_hook and name_of(wrapper) != "ClipAction")


class Wrapping:
    """An environment as a user holds it."""

    def __init__(self, outermost: Any) -> None:
        *self._wrappers, self.env = layers(outermost)
        if not _is_ours(self.env):
            if hasattr(outermost, "step"):
                raise InputError(f"make_policy cannot see through {name_of(self.env)} to one of cav-env's environments")
            raise InputError(f"make_policy needs one of cav-env's environments, not {outermost!r:.60}")
        self._check_interface()
        changing = [each for each in self._wrappers if changes_observations(each)]
        distorting = [each for each in changing if name_of(each) not in _RECODING]
        self.recodes, self.distorts = len(changing) > len(distorting), bool(distorting)
        # Those whose work we cannot undo, or cannot know.
        self.unknown = [
            name_of(each) for each in self._wrappers if each in distorting or _library_of(each) not in _KNOWN_LIBRARIES
        ]
        self.may_change_observations = self.recodes or bool(self.unknown)
        self.may_change_anything = self.may_change_observations or any(map(changes_actions, self._wrappers))

    def check_actions_arrive(self, policy: str) -> None:
        for wrapper in reversed(self._wrappers):
            if changes_actions(wrapper) or self._changes_agents(wrapper):
                raise InputError(
                    f"{policy} cannot see through {name_of(wrapper)}, which changes the actions; leave it out, "
                    "or make the policy on the environment inside it if that change is meant"
                )

    def _check_interface(self) -> None:
        """SuperSuit converts to AEC and back, so only the outermost counts."""
        typed = [wrapper for wrapper in self._wrappers if _interface_of(wrapper) is not None]
        if typed and _interface_of(typed[0]) != _interface_of(self.env):
            converter = [wrapper for wrapper in typed if _interface_of(wrapper) != _interface_of(self.env)][-1]
            raise InputError(
                f"make_policy cannot see through {name_of(converter)}, which changes the interface; "
                "use cav-env's own interface of that kind"
            )

    def _changes_agents(self, wrapper: Any) -> bool:
        """Their names, or their action space."""
        if _interface_of(wrapper) not in (pettingzoo.ParallelEnv, pettingzoo.AECEnv):
            return False
        agent = self.env.possible_agents[0]
        return agent not in wrapper.possible_agents or wrapper.action_space(agent) != self.env.action_space(agent)


def _is_ours(env: Any) -> bool:
    return isinstance(env, Adapter)


def _library_of(wrapper: Any) -> str:
    return type(wrapper).__module__.partition(".")[0]


def _interface_of(layer: Any) -> object:
    """None for a hand-written wrapper with no base class."""
    in_arrays = _is_ours(layer) or isinstance(layer, gymnasium.vector.VectorEnv) or hasattr(type(layer), "step_async")
    return next((kind for kind in _INTERFACES if isinstance(layer, kind)), "arrays" if in_arrays else None)
