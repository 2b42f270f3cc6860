"""How often the 95% intervals hold the true figure, and how wide they are.

The truth is the mean of many episodes, from which each try draws a few. Beside each interval stand the plain
bootstrap's, and the oracle's width: that of the central 95% of the tries' estimates.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import tyro

from cav_env.reports.table_formats import markdown_table
from cav_env.scenarios.scenario import as_scenario
from cav_env.scoring.aggregation import resampled_over_seeds
from cav_env.scoring.evaluation import Trial, play_trials
from cav_env.scoring.rare_incidents import ExtraPair, extra_pairs, paired_difference, reweighted
from cav_env.scoring.report import figure_statistics
from cav_env.scoring.runner import Contestant
from cav_env.scoring.statistics import Tally, central_95, interval, resampled
from cav_env.world.cost import Charges

SEED = 7
POPULATIONS = {
    ("ppo", "light"): 4_000,
    ("ppo", "heavy"): 4_000,
    ("dagger", "light"): 2_000,
    ("dagger", "heavy"): 1_000,
    ("bc", "light"): 1_000,
    ("expert", "light"): 1_000,
    ("full-throttle", "light"): 1_000,
}
DIFFERENCES = (("ppo", "expert", "light"), ("ppo", "dagger", "light"), ("ppo", "dagger", "heavy"))
_SCALES = {"mean_cost": 1.0, "clean_share": 100.0, "crash_share": 100.0}
_COLUMNS = ("truth", "covered", "plain bootstrap", "width", "plain width", "oracle width")


def population(policy: str, scenario: str, cache: Path) -> list[np.ndarray]:
    file = cache / f"{policy}-{scenario}.npz"
    if not file.exists():
        trial = Trial(Contestant.of(policy), as_scenario(scenario), POPULATIONS[policy, scenario], SEED, {})
        trips = play_trials([trial])[0].trips
        cache.mkdir(parents=True, exist_ok=True)
        np.savez(file, trips=np.concatenate(trips), ends=np.cumsum([len(each) for each in trips]))
    with np.load(file) as stored:
        return np.split(stored["trips"], stored["ends"][:-1])


def _cells(truth: float, tried: np.ndarray) -> list[str]:
    """A try is a row: the estimate, our interval's ends, and the plain bootstrap's."""
    estimates, lows, highs = tried[:, 0], tried[:, 1::2], tried[:, 2::2]
    covered, widths = ((lows <= truth) & (truth <= highs)).mean(axis=0), (highs - lows).mean(axis=0)
    oracle = np.ptp(central_95(estimates))
    return [f"{truth:.2f}", *(f"{share:.1%}" for share in covered), *(f"{each:.2f}" for each in (*widths, oracle))]


def policy_rows(sides: Sequence[list[np.ndarray]], charges: Charges, tries: int) -> Iterator[list[str]]:
    """Of one policy's episodes, or of the difference between two."""
    size = min(map(len, sides))
    tallies = [[each[key] for key in _SCALES] for each in (figure_statistics(side[:size]) for side in sides)]
    signs = np.array([1.0, -1.0][: len(sides)])
    truths = signs @ [[tally.mean() for tally in side] for side in tallies]
    for episodes in (20, 100):
        tried = []
        for picks in np.random.default_rng(episodes).integers(size, size=(tries, episodes)):
            drawn = [Tally(tally.sums[picks], tally.counts[picks]) for side in tallies for tally in side]
            pairs = [pair for side in sides for pair in extra_pairs([side[pick] for pick in picks], charges).values()]
            ours = np.split(reweighted(list(zip(drawn, pairs, strict=True)), episodes), len(sides))
            ours = ours[0] if len(sides) == 1 else list(map(paired_difference, *ours))
            plain = np.tensordot(signs, np.split(resampled(drawn, episodes), len(sides)), 1)
            estimates = signs @ np.reshape([tally.mean() for tally in drawn], (len(sides), -1))
            tried.append(
                [
                    (mean, *interval(new, mean), *central_95(old))
                    for mean, new, old in zip(estimates, ours, plain, strict=True)
                ]
            )
        for index, (key, scale) in enumerate(_SCALES.items()):
            yield [key, str(episodes), *_cells(scale * truths[index], scale * np.array(tried)[:, index])]


def seed_rows(tries: int, episodes: int = 100, vehicles: int = 60) -> Iterator[list[str]]:
    """Of made-up training seeds: a delay of 1 s, and crashed pairs at a log-normal rate, median 0.1 an episode."""
    random, pair, counts = np.random.default_rng(0), ExtraPair(621.0, 1.0, 2), np.full(episodes, float(vehicles))

    def trimmed(scores: np.ndarray, share: float) -> np.ndarray:
        cut = int(share * scores.shape[-1])
        return np.sort(scores)[..., cut : scores.shape[-1] - cut].mean(axis=-1)

    def rates(seeds: int) -> np.ndarray:
        return 0.1 * random.lognormal(0.0, 0.7, seeds)

    for statistic, share in (("iqm", 0.25), ("mean", 0.0)):
        truth = trimmed(1.0 + 1240.0 * rates(1_000_000) / vehicles, share)
        for seeds in (2, 3, 5, 10):
            tried = []
            for _ in range(tries):
                tallies = [Tally(counts + 1240.0 * random.poisson(rate, episodes), counts) for rate in rates(seeds)]
                scores = np.array([tally.mean() for tally in tallies])
                draws = reweighted([(tally, pair) for tally in tallies], episodes)
                ours, estimate = (
                    resampled_over_seeds(scores[None], draws[None], share).clip(0.0),
                    trimmed(scores, share),
                )
                plain = trimmed(random.choice(scores, (4000, seeds)), share)
                tried.append((estimate, *interval(ours, estimate), *central_95(plain)))
            yield [statistic, str(seeds), *_cells(truth, np.array(tried))]


def main(cache: Path = Path("build/coverage"), tries: int = 1000) -> None:
    """Played episodes are kept in `cache`; empty it when a policy changes."""
    rows = []
    for *policies, scenario in (*POPULATIONS, *DIFFERENCES):
        sides = [population(policy, scenario, cache) for policy in policies]
        rows += [
            [" − ".join(policies), scenario, *row] for row in policy_rows(sides, as_scenario(scenario).charges, tries)
        ]
    print(markdown_table(("policy", "scenario", "figure", "episodes", *_COLUMNS), rows, text_columns=2), flush=True)
    print(markdown_table(("statistic", "seeds", *_COLUMNS), seed_rows(tries), text_columns=1))


if __name__ == "__main__":
    tyro.cli(main)
