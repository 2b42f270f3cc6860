"""cav-env train"""

import contextlib
import itertools
import signal
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cav_env.agents.saved_policy import policy_file
from cav_env.cli.evaluate import compare
from cav_env.cli.output import cell, print_json, print_summaries, progress_bar
from cav_env.world.errors import InputError, positive_number, require_extra, whole_number
from cav_env.world.files import check_writable
from cav_env.world.scenario import Scenario, as_scenario
from cav_env.world.seeding import EVALUATION_SEED

if TYPE_CHECKING:
    from cav_env.agents.ppo import Status

_LOG_EVERY = 15.0  # s


@dataclass
class Command:
    """Train one policy for all vehicles with PPO, and score it against the expert and FIFO on unseen episodes."""

    scenario: str = "light"
    """A scenario's name, or the path of a TOML file."""
    minutes: float = 3.0
    """How long to train. Ctrl-C stops sooner, and keeps the policy."""
    seed: int = 0
    """The seed of the training episodes and of the network."""
    out: Path | None = None
    """A folder for the policy, or a file that ends in .npz. By default, a new folder under runs/."""
    episodes: int = 100
    """How many episodes the closing table is over."""
    json: bool = False
    """Print JSON instead of a table."""

    def execute(self) -> None:
        scenario = as_scenario(self.scenario)
        positive_number("--minutes", self.minutes)
        whole_number("--episodes", self.episodes, 1)
        if whole_number("--seed", self.seed, 0, 2**32 - 1) == EVALUATION_SEED:
            raise InputError(f"--seed {EVALUATION_SEED} is kept for evaluation; train on another")
        out = self.out or _new_folder(scenario)
        if policy_file(out).exists():
            raise InputError(f"{policy_file(out)} already exists, and is never overwritten; choose another --out")
        check_writable(policy_file(out))
        require_extra("stable_baselines3", "train", "training")

        with _stop_on_interrupt() as stop:
            status = self._train(scenario, policy_file(out), stop)
        print(f"Saved the policy in {out}. Score it with: cav-env evaluate --policy {out}", file=sys.stderr)
        if stop.is_set():
            raise KeyboardInterrupt
        results = compare([str(out), "expert", "fifo", "full-throttle"], [scenario], self.episodes, EVALUATION_SEED)
        if self.json:
            print_json({"out": str(out), "agent_steps": status.agent_steps, "results": results})
        else:
            print_summaries([results[0] | {"policy": f"ppo ({out})"}, *results[1:]])

    def _train(self, scenario: Scenario, file: Path, stop: threading.Event) -> "Status":
        from cav_env.agents.ppo import train_ppo  # imports torch

        seconds, next_log = 60.0 * self.minutes, 0.0
        with progress_bar() as progress:
            task = progress.add_task(f"PPO on {scenario.name}", total=seconds)

            def show(status: "Status") -> None:
                nonlocal next_log
                progress.update(task, completed=status.seconds)
                if status.seconds >= next_log:
                    next_log = status.seconds + _LOG_EVERY
                    progress.console.print(_status_line(status, seconds), highlight=False)

            return train_ppo(scenario, seconds, self.seed, file, show, stop.is_set)


def _status_line(status: "Status", seconds: float) -> str:
    return (
        f"{status.seconds:4.0f} of {seconds:.0f} s  {status.agent_steps:>11,} agent-steps  "
        f"crashed {cell(status.crashed_share, '.1%'):>6}  mean cost {cell(status.mean_cost, '.1f'):>6} s"
    )


def _new_folder(scenario: Scenario) -> Path:
    folders = (Path("runs", f"{Path(scenario.name).stem}-{number}") for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


@contextlib.contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """Ctrl-C asks training to stop, so that it ends between two updates."""
    stop = threading.Event()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
