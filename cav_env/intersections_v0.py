"""The first version of the environments, which is frozen. New work should use `intersections_v1`."""

from typing import TYPE_CHECKING, Any

from cav_env.envs.aec import IntersectionsAECEnv
from cav_env.envs.batch import IntersectionsBatch
from cav_env.envs.parallel import IntersectionsEnv
from cav_env.envs.sizes import checked_rows
from cav_env.scenarios.scenario import DEFAULT_SCENARIO, ScenarioLike
from cav_env.observations.basic import FEATURE_NAMES as feature_names
from cav_env.utils.errors import require_extra

if TYPE_CHECKING:
    from cav_env.envs.rows.sb3 import ReservedRowsEnv

__all__ = ["env", "feature_names", "parallel_env", "sb3_env", "vector_env"]


def parallel_env(scenario: ScenarioLike = DEFAULT_SCENARIO, **options: Any) -> IntersectionsEnv:
    """A PettingZoo parallel environment, in which every vehicle is an agent.

    Args:
        scenario: A name, a TOML file's path or a `cav_env.Scenario`.
        **options: Those of `intersections_v1.parallel_env` that are not new there.

    Examples:
        >>> intersections_v0.parallel_env("light").reset(seed=0)[0]["vehicle_0"].shape
        (86,)
    """
    return IntersectionsEnv(scenario, **options)


def env(scenario: ScenarioLike = DEFAULT_SCENARIO, **options: Any) -> IntersectionsAECEnv:
    """The same, as a PettingZoo AEC environment.

    Args:
        scenario: A name, a TOML file's path or a `cav_env.Scenario`.
        **options: Those of `intersections_v1.env` that are not new there.

    Examples:
        >>> intersections_v0.env("light").max_num_agents
        60
    """
    return IntersectionsAECEnv(IntersectionsEnv(scenario, **options))


def vector_env(scenario: ScenarioLike = DEFAULT_SCENARIO, *, num_worlds: int = 1, **options: Any) -> IntersectionsBatch:
    """Many worlds at once, in arrays of (worlds, slots, ...).

    Args:
        scenario: A name, a TOML file's path or a `cav_env.Scenario`.
        num_worlds: How many.
        **options: Those of `intersections_v1.vector_env` that are not new there.

    Examples:
        >>> intersections_v0.vector_env("light", num_worlds=2).reset(seed=0)[0].shape
        (2, 60, 86)
    """
    return IntersectionsBatch(scenario, num_worlds, options.pop("num_threads", 1), **options)


def sb3_env(scenario: ScenarioLike = DEFAULT_SCENARIO, *, num_envs: int = 512, **options: Any) -> "ReservedRowsEnv":
    """A Stable-Baselines3 `VecEnv` with a row for each vehicle, so that one policy drives them all.

    Most rows are empty, and `evaluate_policy` is misled by it: use `intersections_v1.sb3_env`.

    Args:
        scenario: A name, a TOML file's path or a `cav_env.Scenario`.
        num_envs: The rows; at least one world's slots.
        **options: Those of `intersections_v1.sb3_env` that are not new there.

    Examples:
        >>> intersections_v0.sb3_env("light", num_envs=120).reset().shape
        (120, 86)
    """
    rows = checked_rows(num_envs)  # before torch, which takes seconds to import
    require_extra("stable_baselines3", "train", "sb3_env")
    from cav_env.envs.rows.sb3 import ReservedRowsEnv

    return ReservedRowsEnv(scenario, rows, **options)
