"""Short runs that between them call every kernel, with the types that real runs give it.

Each run holds the kernels that share their functions, so that no two processes compile the same ones.
"""

import importlib.util
import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from cav_env import intersections_v1
from cav_env.planning.order_request import OrderRequest
from cav_env.policies.fitting import make_policy
from cav_env.scenarios.scenario import Scenario
from cav_env.scoring.evaluation import evaluate


def can_train() -> bool:
    return importlib.util.find_spec("stable_baselines3") is not None


def first_score() -> None:
    """Every other run needs these kernels."""
    evaluate("expert", "heavy", 1)


def among_humans() -> None:
    for policy in ("expert", "human"):
        evaluate(policy, _few("urban"), 1, automated_share=0.5)
    evaluate("full-throttle", _few("urban"), 1, automated_share=0.5, shield=True)
    evaluate("signal-actuated", "all-paths-15", 1)


def backup_plans() -> None:
    evaluate("random", _few("heavy"), 1, shield=True)
    evaluate("expert", _few("heavy"), 1, actuation_noise=0.2)


def observations() -> None:
    for name in ("windows", "basic", "neighbours"):
        for loss in (0.0, 0.3):
            evaluate("full-throttle", _few("heavy"), 1, observation=name, message_loss=loss)
    intersections_v1.vector_env("heavy", num_worlds=2, num_threads=2).reset(seed=0)


def planners() -> None:
    def unchanged(request: OrderRequest) -> list[int]:
        request.delay(request.vehicles.id.tolist())
        return list(request.order)

    for policy in ("replan", "centralised", "expert:slack=2"):
        evaluate(policy, _few("heavy"), 1)
    evaluate("fifo", "heavy", 2)  # Its queues need the rear-end arc.
    evaluate("expert", _few("heavy"), 1, message_loss=0.3, message_delay=1.0)
    evaluate(make_policy("expert", intersections_v1.parallel_env(_few("heavy")), order=unchanged), episodes=1)


def networks() -> None:
    env = intersections_v1.parallel_env("arterial", lights=True)
    env.reset(seed=0)
    _ = env.view.vehicles, env.view.light_states, env.view.lights.forecast(0)(1.0)
    _ = Scenario("heavy", demand={"vehicles": 600, "rate": 4.0}).charges


def learning() -> None:
    for policy in ("learned", "learned-raw"):
        evaluate(policy, _few("heavy"), 1)
    if can_train():
        from cav_env.cli.train import Command

        intersections_v1.sb3_env("heavy", num_envs=64).reset()
        unread = io.StringIO()
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(unread), redirect_stderr(unread):
            for algorithm in ("ppo", "dagger-windows"):
                Command(
                    algorithm=algorithm, scenario=("light",), steps=1, episodes=1, out=Path(folder, algorithm)
                ).execute()


LATER_RUNS = (among_humans, backup_plans, observations, planners, learning, networks)  # The longest come first.


def _few(name: str, vehicles: int = 12) -> Scenario:
    return Scenario(name, demand={"vehicles": vehicles})
