"""A quick use of each core dependency, through the code of ours that calls it. It writes into the current folder."""

import contextlib
import json
import math
import subprocess
import sys
import traceback
from pathlib import Path

import gymnasium
import numpy as np
import pettingzoo
from gymnasium.utils.env_checker import check_env
from PIL import Image, ImageSequence

import cav_env
from cav_env.agents.training.run_files import Checkpoint
from cav_env.agents.training.settings import Settings
from cav_env.parallel.start import start_workers
from cav_env.planning.trajectories.closed_form import Passage
from cav_env.planning.trajectories.qp import numerical_arcs, step_grid
from cav_env.reports.learning_curve import save_learning_curve

SCENARIO = "few.toml"


def command(text: str) -> str:
    """In a process of its own, since a solver's banner, which would spoil the JSON, goes past `sys.stdout`."""
    words = [sys.executable, "-m", "cav_env", *text.split(), "--scenario", SCENARIO]
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def numba_numpy_platformdirs_tyro_and_rich() -> None:
    assert "100.0%" in command("evaluate --policy expert --episodes 2")
    assert "100.0%" in command("evaluate --policy human --episodes 2")


def pulp_and_highspy() -> None:
    for scheduler in ("decentralised", "centralised"):
        fast, milp = (
            json.loads(command(f"schedule --json --scheduler {scheduler} --solver {each}")) for each in ("fast", "milp")
        )
        assert math.isclose(fast["mean_travel_time"], milp["mean_travel_time"], abs_tol=1e-3), scheduler
        assert milp.get("proven_optimal", True)


def daqp() -> None:
    """From 15 m/s to 15 m/s over 300 m in 20 s takes no acceleration, and in 22 s some."""
    for duration, efforts in ((20.0, (0.0, 1e-6)), (22.0, (0.3, 0.4))):
        passage = Passage(0.0, 0.0, 15.0, duration, 300.0, 15.0, 5.0)
        arcs = numerical_arcs(passage, step_grid(0.0, duration, 0.5), [], cav_env.Scenario().limits)
        assert efforts[0] <= np.abs(arcs["acceleration"]).max() <= efforts[1]


def gymnasium_and_pettingzoo() -> None:
    check_env(gymnasium.make("cav_env/Intersections-v1", scenario=SCENARIO).unwrapped, skip_render_check=True)
    for kind in ("parallel", "aec"):
        env = pettingzoo.make(kind, "cav_env/Intersections-v1", scenario=SCENARIO)
        env.reset(seed=0)
        action = np.ones(1, np.float32)
        env.step(dict.fromkeys(env.agents, action) if kind == "parallel" else action)


def pillow() -> None:
    env = cav_env.intersections_v1.parallel_env(SCENARIO, render_mode="rgb_array")
    env.reset(seed=0)
    assert env.render().std() > 0
    command("run --policy expert full-throttle --video v.gif --between 20 21 --report r.html")
    frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open("v.gif"))]
    assert len(frames) >= 20
    assert 0 < (frames[0] != frames[-1]).mean() < 0.1


def matplotlib() -> None:
    scores = [{"mean_cost": 3.0, "clean_share": 1.0, "mean_delay": 3.0}]
    run = Checkpoint(Settings("ppo", [{"name": "toll_$2_$5"}], 0), curve=[{"agent_steps": 1, "scores": scores}])
    save_learning_curve(Path("curve.png"), run, {"expert": scores})


def filelock() -> None:
    def factory(env: object) -> object:
        with contextlib.suppress(ValueError):
            cav_env.datasets.record("random", SCENARIO, 1, out="data")
        return cav_env.make_policy("expert", env)

    cav_env.datasets.record(policy_factory=factory, name="first", scenario=SCENARIO, episodes=1, out="data")
    assert cav_env.datasets.load("data").manifest["policy"] == "first"


def loky_psutil_cloudpickle_and_threadpoolctl() -> None:
    with start_workers(2) as workers:
        assert list(workers.map([lambda: 7, lambda: 8])) == [7, 8]


USES = (
    numba_numpy_platformdirs_tyro_and_rich,
    pulp_and_highspy,
    daqp,
    gymnasium_and_pettingzoo,
    pillow,
    matplotlib,
    filelock,
    loky_psutil_cloudpickle_and_threadpoolctl,
)

if __name__ == "__main__":
    Path(SCENARIO).write_text("[demand]\nvehicles = 6\nrate = 2.0")
    failed = []
    for use in USES:
        try:
            use()
        except (Exception, SystemExit):
            traceback.print_exc()
            failed.append(use.__name__)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
