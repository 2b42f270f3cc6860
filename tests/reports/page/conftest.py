import pytest

from tests.helpers import cli_json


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


@pytest.fixture
def page(tab, heavy):
    return tab.open(heavy[0])
