"""The expert's clean share and delay against actuation noise, with and without a margin on the headway."""

from pathlib import Path

import numpy as np
import tyro
from matplotlib.figure import Figure

import cav_env

NOISES = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8)
_POLICIES = {"expert": "#0072b2", "expert:margin=0.2": "#009e73", "expert:margin=0.5": "#d55e00"}
_PANELS = {"clean_share": ("clean vehicles, %", 100.0), "mean_delay": ("mean delay, s", 1.0)}


def main(out: Path = Path("docs/noise.png"), scenario: str = "medium", episodes: int = 100) -> None:
    figure = Figure(figsize=(9.0, 3.4), layout="constrained")
    panels = figure.subplots(1, 2)
    for policy, colour in _POLICIES.items():
        results = [cav_env.evaluate(policy, scenario, episodes, actuation_noise=noise).to_dict() for noise in NOISES]
        for axes, (key, (label, scale)) in zip(panels, _PANELS.items(), strict=True):
            values = scale * np.array([(result[key], *result["intervals"][key]) for result in results]).T
            axes.plot(NOISES, values[0], "o-", color=colour, label=policy, markersize=4)
            axes.fill_between(NOISES, values[1], values[2], color=colour, alpha=0.15, linewidth=0)
            axes.set(xlabel="actuation_noise", ylabel=label)
            axes.grid(alpha=0.3)
            print(f"{policy:<20}{label:<20}", *(f"{value:7.2f}" for value in values[0]), flush=True)
    panels[0].legend()
    figure.savefig(out, dpi=100)


if __name__ == "__main__":
    tyro.cli(main)
