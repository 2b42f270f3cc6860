"""The expert under late and lost messages: every pair of a loss and a burst, at three delays."""

import itertools
import math
import warnings
from collections import Counter

import tyro

import cav_env
from benchmarks.safety_sweep import INCIDENTS

LOSSES, BURSTS, DELAYS = (0.1, 0.3, 0.7), (1.0, 5.0), (0.0, 0.5, 2.0)


def main(scenarios: tuple[str, ...] = ("heavy", "urban"), vehicles: int = 6000) -> None:
    """Play so many vehicles in each scenario and at each setting."""
    total: Counter[str] = Counter()
    for scenario, loss, burst in itertools.product(map(cav_env.Scenario, scenarios), LOSSES, BURSTS):
        episodes, delays = math.ceil(vehicles / scenario.demand.most_vehicles), []
        for delay in DELAYS:
            options = {"message_loss": loss, "message_burst": burst, "message_delay": delay}
            result = cav_env.evaluate("expert", scenario, episodes, **options).to_dict()
            total.update({name: result[name] for name in ("total", "privileged", *INCIDENTS)})
            delays.append(f"{result['mean_delay']:.2f}" + " with incidents" * (result["clean_share"] < 1))
        print(f"{scenario.name}, loss {loss:g}, burst {burst:g} s: mean delays {', '.join(delays)}", flush=True)
    print(dict(total))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tyro.cli(main)
