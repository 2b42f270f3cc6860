"""Agent-steps a second on one core, beside libsumo in the same run. docs/speed.md has the method."""

import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import tyro

from benchmarks.speed.cases import HEAVY, Measurement, batch, pettingzoo, sb3_rows, thread_gain
from benchmarks.speed.peers import Libsumo, libsumo_on
from cav_env import Scenario, intersections_v1

_WORLDS, _TOWN_WORLDS, _TOWN_STEPS = 256, 32, 1200
_NETWORKS = ("crossing", "roundabout", "grid", "arterial")
_THREADS_TARGET = 1.7


class Row(NamedTuple):
    name: str
    target: float | None  # We aim for so many times the peer's rate.
    ours: Measurement
    peer: Measurement


def rows(towns: tuple[Path, ...]) -> Iterator[Row]:
    libsumo = Libsumo(HEAVY, episodes=10)
    yield Row("the batch on heavy", 10, batch(_WORLDS), libsumo)
    yield Row("with the expert planning and driving", 8, batch(_WORLDS, policy="expert"), libsumo)
    yield Row("basic", 18, batch(_WORLDS, observation="basic"), libsumo)
    yield Row("neighbours", 12, batch(_WORLDS, observation="neighbours"), libsumo)
    yield Row("heavy and four networks", 8, batch(_WORLDS, (HEAVY, *map(Scenario, _NETWORKS))), libsumo)
    yield Row(
        "urban at a share of 0.5, agents only", 4, batch(_WORLDS, Scenario("urban"), automated_share=0.5), libsumo
    )
    yield Row("PettingZoo", 1.5, pettingzoo(intersections_v1.parallel_env(HEAVY), episodes=10), libsumo)
    yield Row("sb3_env, in rows", None, sb3_rows(512), libsumo)
    for town in towns:
        scenario = Scenario(town)
        peer = functools.partial(libsumo_on, town, scenario.step_length, _TOWN_STEPS)
        on_the_town = functools.partial(batch, _TOWN_WORLDS, scenario, _TOWN_STEPS)
        yield Row(town.stem, 12, on_the_town(), peer)
        mixed = on_the_town(counts_humans=True, automated_share=0.5, lights=True)
        yield Row(f"{town.stem}, lights and half human", 8, mixed, peer)


def main(rounds: int = 3, towns: tuple[Path, ...] = (), only: Literal["rates", "threads"] | None = None) -> None:
    """Print each figure, as the median over the rounds and their range, beside its target.

    Args:
        rounds: Each figure is measured so many times.
        towns: These are .sumocfg files.
        only: "rates" leaves the threads out, which need two idle cores, and "threads" leaves the rates out.
    """
    if only != "threads":
        print(f"{'agent-steps a second':>52}{'libsumo':>10}{'times libsumo':>22}{'target':>8}")
        for row in rows(towns):
            # A shared machine's speed changes within seconds, so the peer runs just before and just after.
            before, pairs = row.peer(), []
            for _ in range(rounds):
                rate, after = row.ours(), row.peer()
                pairs.append((rate, (before + after) / 2))
                before = after
            ours, theirs = np.array(pairs).T
            rates = f"{np.median(ours):>12,.0f}{np.median(theirs):>10,.0f}"
            print(f"{row.name:<40}{rates}{_summary(ours / theirs):>22}{row.target or '':>8}", flush=True)
    if only != "rates":
        gain = thread_gain(1024)
        print(
            f"{'two threads over one':<62}{_summary(np.array([gain() for _ in range(rounds)])):>22}{_THREADS_TARGET:>8}"
        )


def _summary(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):.2f} ({ratios.min():.1f} to {ratios.max():.1f})"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
