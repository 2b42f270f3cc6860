"""The environments. docs/environment.md specifies them, and the options that they all take."""

from typing import TYPE_CHECKING, Any

from cav_env.envs.aec import IntersectionsAECEnv
from cav_env.envs.batch import Batch
from cav_env.envs.fixed_agents import FixedAgentsEnv
from cav_env.envs.parallel import IntersectionsEnv
from cav_env.envs.sizes import checked_rows
from cav_env.observations.windows import WINDOWS
from cav_env.scenarios.lists import Scenarios
from cav_env.scenarios.scenario import DEFAULT_SCENARIO
from cav_env.utils.errors import require_extra, true_or_false

if TYPE_CHECKING:
    from cav_env.envs.rows.sb3 import RowsEnv

__all__ = ["env", "feature_names", "parallel_env", "ppo_settings", "sb3_env", "vector_env"]

feature_names = WINDOWS.feature_names


def parallel_env(
    scenario: Scenarios = DEFAULT_SCENARIO, *, fixed_agents: bool = False, **options: Any
) -> IntersectionsEnv:
    """A PettingZoo parallel environment. Vehicles cross junctions, and each is an agent on its trip.

    Observation: float32 values within ±1, named by `feature_names`: the vehicle's own state, route and limits, its
    leader, and the rivals nearest in time at the conflicts ahead. The infos name the `leader` and the `rivals`.

    Action: its acceleration for one step, from −1 (full braking) to 1 (full throttle), in an array of shape (1,).

    Reward: minus its cost as that accrues: delay in seconds, 20 for each kind of breach, 600 for a collision, and 300
    for being left in a gridlock. The last two charges are higher in a scenario that can build long queues.

    Ending: an agent terminates when it leaves, crashes or is in a gridlock. Only `max_cycles` truncates.

    Args:
        scenario: A name such as "light", "heavy" or "steady-heavy", a TOML file's path, or a `cav_env.Scenario`. Of a
            list of them, each episode plays one, by the attribute `scenario_weights`.
        fixed_agents: Make the slots the agents, all alive from the reset to the end. An empty one sees zeros.
        **options: `observation="neighbours"` for raw states, "basic" for 86 plainer features, or an object of your own
            that has a `space` and is called with `env.view`;
            `automated_share=0.5` for human drivers in the other vehicles, who are no agents;
            `lights=True` for traffic lights, which add five features and make passing a red a breach;
            `message_loss`, `message_burst` and `message_delay` for late and lost messages;
            `discrete=n` for n evenly spaced actions; `team_reward=True` to share the world's reward equally;
            `name_neighbours=False` for infos of numbers alone; and `shield`, `actuation_noise`, `position_noise`,
            `speed_noise`, `observe_plan`, `reward_weights`, `reward_fn`, `max_cycles`, `slots`, `rules` and
            `render_mode`.

    Examples:
        >>> env = intersections_v1.parallel_env("light", discrete=3)
        >>> observations, infos = env.reset(seed=0)
        >>> observations, rewards, terminations, truncations, infos = env.step({agent: 2 for agent in env.agents})
        >>> env.agents
        ['vehicle_0']
    """
    return (FixedAgentsEnv if true_or_false("fixed_agents", fixed_agents) else IntersectionsEnv)(scenario, **options)


def env(scenario: Scenarios = DEFAULT_SCENARIO, **options: Any) -> IntersectionsAECEnv:
    """`parallel_env` as a PettingZoo AEC environment: the agents choose in turn, and then the road moves.

    Args:
        scenario: As for `parallel_env`.
        **options: Those of `parallel_env`.

    Examples:
        >>> env = intersections_v1.env("light")
        >>> env.reset(seed=0)
        >>> env.agent_selection
        'vehicle_0'
    """
    return IntersectionsAECEnv(parallel_env(scenario, **options))


def vector_env(
    scenario: Scenarios = DEFAULT_SCENARIO, *, num_worlds: int = 1, num_threads: int = 1, **options: Any
) -> Batch:
    """Many worlds of `parallel_env`'s decision process, in arrays. It is the fastest interface.

    Observations are (worlds, slots, features), actions (worlds, slots, 1) or with `discrete` (worlds, slots), and
    rewards and flags (worlds, slots). `info["active"]` marks the slots that act next, and `info["human"]` those with
    human drivers. It is no Gymnasium `VectorEnv`.

    Args:
        scenario: As for `parallel_env`.
        num_worlds: How many. World k of W plays episodes k, k + W, and so on.
        num_threads: How many share the worlds. It never changes a result.
        **options: Those of `parallel_env`, but for `fixed_agents` and `name_neighbours`.

    Examples:
        >>> env = intersections_v1.vector_env("light", num_worlds=8)
        >>> observations, info = env.reset(seed=0)
        >>> info["active"].shape
        (8, 60)
    """
    return Batch(scenario, num_worlds, num_threads, **options)


def sb3_env(scenario: Scenarios = DEFAULT_SCENARIO, *, num_envs: int | None = None, **options: Any) -> "RowsEnv":
    """A Stable-Baselines3 `VecEnv` whose rows are kept full of vehicles, so that one policy drives them all.

    Rewards are multiplied by 0.01, which PPO needs. `info["episode"]["r"]` is minus a trip's cost, unscaled.

    Args:
        scenario: As for `parallel_env`.
        num_envs: The rows. By default as many as one world can ever need; `ppo_settings` are made for 512.
        **options: Those of `vector_env`, but for `num_worlds`.

    Examples:
        >>> len(intersections_v1.sb3_env("light", num_envs=512).reset())
        512
    """
    rows = None if num_envs is None else checked_rows(num_envs)  # before torch, which takes seconds to import
    require_extra("stable_baselines3", "train", "sb3_env")
    from cav_env.envs.rows.sb3 import RowsEnv

    return RowsEnv(scenario, rows, **options)


def ppo_settings() -> dict[str, Any]:
    """Keywords with which Stable-Baselines3's own PPO learns well on `sb3_env(num_envs=512)`.

    The learning rate falls to zero over the steps given to `learn`.

    Examples:
        >>> from stable_baselines3 import PPO
        >>> model = PPO("MlpPolicy", intersections_v1.sb3_env("light", num_envs=512), **intersections_v1.ppo_settings())
    """
    require_extra("stable_baselines3", "train", "ppo_settings")
    import torch
    from stable_baselines3.common.utils import LinearSchedule

    return {
        "learning_rate": LinearSchedule(2e-3, 0.0, 1.0),
        "n_steps": 64,
        "batch_size": 1024,
        "n_epochs": 2,
        "gamma": 0.985,
        "gae_lambda": 0.85,
        "policy_kwargs": {
            "activation_fn": torch.nn.ReLU,
            "optimizer_kwargs": {"eps": 1e-5, "fused": True},
        },
    }
