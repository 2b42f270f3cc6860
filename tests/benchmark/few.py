"""A whole split takes too long for most tests, so they see only some of its roads."""

import pytest

from cav_env.benchmark.suite import roads as all_roads

SITES = ("train-000", "train-100", "validation-000", "validation-008", "test-000", "test-020", "test-048")


@pytest.fixture
def few_roads(monkeypatch):
    def roads(track, split):
        return [road for road in all_roads(track, split) if road.site in SITES]

    for module in ("benchmark.suite", "benchmark.results", "cli.dataset"):
        monkeypatch.setattr(f"cav_env.{module}.roads", roads)
