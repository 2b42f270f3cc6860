import base64
import itertools
import json
import re
import zlib

import pytest

from tests.helpers import cli_json
from tests.reports.own_town import TRIPS, write_town

NUMBERS = ("15", "2", "0", "night bus", "day bus")  # These are the names of the vehicles 0 to 4.


def report(folders, *arguments):
    file = folders.mktemp("page") / "report.html"
    return file, cli_json("run", *arguments, "--report", file).get("results")


@pytest.fixture(scope="session")
def heavy(tmp_path_factory):
    return report(tmp_path_factory, "--scenario", "heavy", "--policy", "signal", "full-throttle")


@pytest.fixture(scope="session")
def beside_the_expert(tmp_path_factory):
    return report(tmp_path_factory, "--scenario", "heavy", "--policy", "expert", "full-throttle")


@pytest.fixture(scope="session")
def three_policies(tmp_path_factory):
    return report(tmp_path_factory, "--policy", "expert", "signal-typical", "full-throttle")


@pytest.fixture(scope="session")
def shielded(tmp_path_factory):
    return report(tmp_path_factory, "--scenario", "all-paths-15", "--policy", "random", "--shield")


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """Its policies have long titles and many figures, and the last one fails."""
    policies = ("--policy", "expert:margin=0.25", "expert", "give-way", "full-throttle")
    messages = ("--message-loss", 0.4, "--message-burst", 4)
    return report(tmp_path_factory, "--scenario", "all-paths-30", *policies, *messages)


@pytest.fixture
def page(tab, heavy):
    return tab.open(heavy[0])


@pytest.fixture(scope="session")
def numbered(tmp_path_factory):
    trips = (*TRIPS, (60.0, "south", "north"))
    scenario = write_town(tmp_path_factory.mktemp("numbered"), trips, NUMBERS)
    return report(tmp_path_factory, "--scenario", scenario, "--policy", "expert", "full-throttle")


@pytest.fixture(scope="session")
def busy_town(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("busy") / "town.toml"
    scenario.write_text('base = "arterial"\n[demand]\nvehicles = 40\nrate = 1.5\n')
    policies = ("--policy", "full-throttle", "signal-typical")
    return report(tmp_path_factory, "--scenario", scenario, *policies, "--automated-share", 0.5)


def with_lorries(file, folder, ids):
    """Return a copy of a page in whose data some vehicles are articulated lorries."""
    text = file.read_text("utf-8")
    packed = re.search(r'octet-stream">(.*?)<', text)[1]
    data = json.loads(zlib.decompress(base64.b64decode(packed)))
    for run, vehicle in itertools.product(data["runs"], ids):
        run["vehicles"][vehicle] |= {"length": 16.5, "width": 2.55}
    copy = folder / "lorries.html"
    copy.write_text(text.replace(packed, base64.b64encode(zlib.compress(json.dumps(data).encode())).decode()), "utf-8")
    return copy
