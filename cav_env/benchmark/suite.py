"""The suite's roads are read from `data/`, where `roads.json` has their settings and `files.zip` their SUMO files.

A site is a road with its limits, its types of vehicle and its demand. A track plays a site at a load, an automated
share and a setting of the lights of its own. So a site is in the same split on every track, and no track trains on
another's test.
"""

import functools
import json
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.road_cache import cached_road
from cav_env.scenarios.roads.road_network import RoadNetwork
from cav_env.scenarios.scenario import Scenario
from cav_env.utils.errors import InputError, unknown_name

TRACKS = ("automated", "mixed", "lights")
SPLITS = TRAIN, VALIDATION, TEST = ("train", "validation", "test")
DATA = Path(__file__).with_name("data")
ROADS_FILE, FILES = DATA / "roads.json", DATA / "files.zip"
DIGEST_LENGTH = 16  # A SUMO file is stored under this many digits of its SHA-256.


class Road(NamedTuple):
    """A road of the suite is one site on one track. It is small, and becomes a scenario only where it is played."""

    track: str
    site: str

    @property
    def name(self) -> str:
        return f"{self.track}-{self.site}"

    @property
    def split(self) -> str:
        return _sites()[self.site]["split"]

    @property
    def kind(self) -> str:
        return _sites()[self.site]["kind"]

    @property
    def is_unseen(self) -> bool:
        """This says whether the training split lacks the road's kind."""
        return self.kind not in _kinds_in_training()

    @property
    def episodes(self) -> int:
        """A score plays this many episodes of the road."""
        return _sites()[self.site]["tracks"][self.track]["episodes"]

    def scenario(self) -> Scenario:
        site = _sites()[self.site]
        recipe = json.dumps([site["settings"], site["tracks"][self.track]["settings"], self.name])
        return cached_road(recipe, self._built)

    def _built(self) -> Scenario:
        site = _sites()[self.site]
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # The notes concern no file of the user's.
            base = cached_road(json.dumps(site["settings"]), lambda: Scenario(**_with_files(site["settings"])))
            return Scenario(base, name=self.name, **site["tracks"][self.track]["settings"])


def roads(track: str, split: str) -> list[Road]:
    for what, given, known in (("track", track, TRACKS), ("split", split, SPLITS)):
        if not isinstance(given, str) or given not in known:
            raise InputError(unknown_name(what, given, known))
    return [Road(track, name) for name, site in _sites().items() if site["split"] == split and track in site["tracks"]]


def scenarios(track: str, split: str) -> list[Scenario]:
    """Return the roads of one split of the benchmark, as a list that every interface takes for its `scenario`.

    Each takes up to a second to build the first time, and then comes from the user's cache.

    Args:
        track: This is "automated", "mixed" or "lights".
        split: This is "train", "validation" or "test".

    Examples:
        >>> cav_env.benchmark.scenarios("automated", "validation")[0]
        <Scenario 'automated-validation-000'>
    """
    return [road.scenario() for road in roads(track, split)]


def road_named(name: str) -> Road | None:
    """Return the road that has a name such as "mixed-test-007", if there is one."""
    track, _, site = name.partition("-")
    return Road(track, site) if track in TRACKS and track in _sites().get(site, {}).get("tracks", ()) else None


def refuse_test_roads(given: list[Scenario]) -> None:
    """Refuse to train on a network of the test split under any demand, or on one of its corridors with its demand.

    The paper's corridor is in every split, so there only the demand tells them apart.
    """
    networks = {_sites()[road.site]["settings"]["road"].get("network"): road for road in _test_roads()}
    for scenario in given:
        if isinstance(scenario.road, RoadNetwork):
            found = networks.get(scenario.road.street_map.digest[:DIGEST_LENGTH])
        else:
            found = _test_corridors().get(_road_and_demand(scenario))
        if found is not None:
            raise InputError(
                f"scenario {scenario.name!r} is {found.site} of the benchmark's test split, which is never trained on"
            )


def _test_roads() -> list[Road]:
    return [Road(track, name) for name, site in _sites().items() if site["split"] == TEST for track in site["tracks"]]


@functools.cache
def _test_corridors() -> dict[str, Road]:
    corridors = (road for road in _test_roads() if "network" not in _sites()[road.site]["settings"]["road"])
    return {_road_and_demand(road.scenario()): road for road in corridors}


def _road_and_demand(scenario: Scenario) -> str:
    table = scenario.to_dict()
    return json.dumps([table["road"], table["demand"]], sort_keys=True)


@functools.cache
def _sites() -> dict[str, Any]:
    return json.loads(ROADS_FILE.read_bytes())["sites"]


@functools.cache
def _kinds_in_training() -> frozenset[str]:
    return frozenset(site["kind"] for site in _sites().values() if site["split"] == TRAIN)


def _with_files(settings: dict[str, Any]) -> dict[str, Any]:
    """Return a site's settings with its SUMO files in place of their digests."""
    if "network" not in settings["road"]:
        return settings
    with zipfile.ZipFile(FILES) as files:
        network = SourceFile("road.net.xml", files.read(settings["road"]["network"]))
        flows = SourceFile("flows.rou.xml", files.read(settings["demand"]["routes"]))
    return settings | {"road": {"network": network}, "demand": settings["demand"] | {"routes": flows}}
