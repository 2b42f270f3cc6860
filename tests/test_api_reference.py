import doctest
import inspect
import re

import pytest

import cav_env
from cav_env import datasets, intersections_v1
from cav_env.policies.fitting import Policy
from cav_env.scoring.report import Report
from tests.benchmark.few import few_roads  # noqa: F401
from tests.helpers import ROOT, cli

EXPORTED = [
    getattr(each, name) for each in (cav_env, cav_env.benchmark, datasets, intersections_v1) for name in each.__all__
]
RETURNED = [Report, Policy, datasets.Dataset, cav_env.InputError]  # users never make these themselves
PUBLIC = [*dict.fromkeys([*filter(callable, EXPORTED), *RETURNED]), Report.minus]


@pytest.mark.usefixtures("few_roads")
@pytest.mark.parametrize("public", PUBLIC, ids=lambda each: f"{each.__module__}.{each.__qualname__}")
def test_it_is_in_the_reference_with_every_parameter_and_an_example_that_runs(public, tmp_path, monkeypatch):
    text, reference = inspect.getdoc(public), (ROOT / "docs/api.md").read_text()
    assert re.search(rf"::: {public.__module__}(\.{public.__qualname__.split('.')[0]})?\n", reference)
    if public not in RETURNED:
        assert re.findall(r"^    \**(\w+): ", text, re.MULTILINE) == [
            name for name in inspect.signature(public).parameters if name != "self"
        ]
    monkeypatch.chdir(tmp_path)
    names = {"cav_env": cav_env, "intersections_v1": intersections_v1}
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    )
    assert failed == 0 < attempted


def test_the_package_exports_its_version_its_error_and_its_report():
    report = cav_env.evaluate("expert", "all-paths-15", 1)
    assert isinstance(report, cav_env.Report)
    assert cli("--version")[1].split() == ["cav-env", cav_env.__version__]
    assert report.to_dict()["package_version"] == cav_env.__version__
    with pytest.raises(cav_env.InputError) as caught:
        cav_env.Scenario("hevy")
    assert isinstance(caught.value, ValueError)
    assert {"__version__", "InputError", "Report"} <= set(cav_env.__all__)
