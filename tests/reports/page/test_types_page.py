import collections

from tests.helpers import cli_json
from tests.reports.page.reading import enter_id

NAME = "<b>lorry</b>"


def test_types_have_a_table_and_share_their_routes_in_the_menu(tab, tmp_path):
    (scenario := tmp_path / "typed.toml").write_text(
        'base = "t-junction"\n[demand]\nvehicles = 30\nrate = 0.5\n'
        f'[[traffic.types]]\nname = "{NAME}"\nshare = 0.4\nvehicle_class = "trailer"'
    )
    rows = cli_json("run", "--scenario", scenario, "--report", page := tmp_path / "page.html")["vehicles"]
    tab.open(page)
    routes = collections.Counter(f"{row['origin']} → {row['destination']}" for row in rows)
    labels = {route: f"{route} ({count} vehicle{'s' * (count > 1)})" for route, count in routes.items()}
    assert sorted(tab.each("#route option")) == sorted(labels.values())
    assert (tab.each("#types td:nth-child(2)"), tab.each("#types b")) == ([NAME, "car"], [])
    for name in (NAME, "car"):
        row = next(row for row in rows if row["type"] == name)
        route = f"{row['origin']} → {row['destination']}"
        enter_id(tab, str(row["id"]))
        assert (tab.each("#journey"), tab.each("#route option:checked")) == ([f"{route} ({name})"], [labels[route]])
