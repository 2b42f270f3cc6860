"""Search for the signal timings of the named scenarios, and store them in baselines/signal_table.py."""

import sys
from pathlib import Path

import tyro

from cav_env import Scenario
from cav_env.baselines import signal_table
from cav_env.baselines.signals import SIGNAL_POLICIES, searched_timing
from cav_env.world.scenario import NAMED_DEMANDS

_HEADING = '''"""What the search finds for the named scenarios. Written by benchmarks/time_signals.py."""

# By policy and scenario: the cycle, the main road's greens and the offsets, in seconds.
TIMINGS: dict[str, dict[str, tuple[int, tuple[int, ...], tuple[int, ...]]]] = {'''


def main(check: bool = False) -> None:
    """With --check, write nothing, and fail if the stored table is not what the search finds."""
    lines = [_HEADING]
    for policy in SIGNAL_POLICIES:
        lines.append(f'    "{policy}": {{')
        for name in NAMED_DEMANDS:
            timing = searched_timing(policy, Scenario(name))
            print(f"{policy:<17}{name:<17}{timing}", flush=True)
            lines.append(f'        "{name}": {tuple(timing)},')
        lines.append("    },")
    text, file = "\n".join([*lines, "}\n"]), Path(signal_table.__file__)
    if not check:
        file.write_text(text)
    elif file.read_text() != text:
        sys.exit(f"{file} is out of date")


if __name__ == "__main__":
    tyro.cli(main)
