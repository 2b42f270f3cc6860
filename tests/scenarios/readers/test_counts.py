import datetime
import json
import pickle
import re
import warnings

import numpy as np
import pytest

from cav_env import Scenario
from cav_env.scenarios.scenario import as_scenario, draw_arrivals
from cav_env.utils.dates import read_time
from cav_env.utils.errors import InputError
from cav_env.utils.seeding import EpisodeName
from tests.helpers import ROOT, assert_same, cli

pytestmark = pytest.mark.filterwarnings("ignore:.*csv")

COUNTS = ROOT / "tests" / "data" / "counts.csv"
TEXT = COUNTS.read_text()
HEADER, *LINES = TEXT.splitlines()[2:]
MORNING = {"intersections": [1, 2, 3], "start": "2025-03-04 07:00", "duration": 3600}


def counted(file=COUNTS, **demand):
    return Scenario(demand={"counts": file, **MORNING, **demand})


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "c.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / "c.csv"

    return save


def mean_count(scenario, origin, destination=None, during=(0, np.inf), episodes=400):
    wanted = [path.origin == origin and destination in (None, path.destination) for path in scenario.road.paths]
    drawn = (draw_arrivals(scenario, EpisodeName(0, number)) for number in range(episodes))
    return np.mean([np.sum(np.take(wanted, path) & (during[0] <= due) & (due < during[1])) for due, path, _ in drawn])


def about(mean, episodes=400):
    return pytest.approx(mean, abs=3.5 * np.sqrt(mean / episodes))


def times(form):
    return re.sub(r'="(\d\d)(\d\d)"', lambda found: form(int(found[1]), int(found[2])), TEXT)


@pytest.mark.parametrize(
    ("origin", "destination", "during", "expected"),
    [
        ("EB", None, (0, 900), 14 + 53 + 11),
        ("EB", None, (1800, 2700), 15 + 68 + 12),
        ("WB", None, (1800, 2700), 15 + 70 + 16),
        ("SB2", None, (2700, 3600), 5 + 16 + 8),
        ("EB", "NB1", (0, 900), 14),
        ("NB1", "WB", (0, 900), 9),
        ("SB1", "SB2", (900, 1800), 10 * 13 / 100),
        ("EB", "EB", (0, 900), 53 * 65 / 90 * 80 / 101),
        ("WB", "SB2", (0, 900), 52 * 13 / 87),
        ("NB2", "NB1", (2700, 3600), 8 * 16 / 106),
        ("EB", "NB2", (1800, 2700), 68 * (8 + 16) / 200),  # through the lost counts
        ("NB3", "WB", (0, 3600), 0),  # no such left turn
    ],
)
def test_arrivals_follow_the_outer_counts_and_the_turning_shares(origin, destination, during, expected):
    assert mean_count(counted(), origin, destination, during) == about(expected)


def test_scale_and_a_period_that_cuts_intervals():
    scenario = counted(intersections=[2], start="2025-03-04 17:10", duration=600, scale=2)
    assert mean_count(scenario, "EB", during=(0, 300)) == about(2 * 81 / 3)
    assert mean_count(scenario, "EB", during=(300, 700)) == about(2 * 84 / 3)


def test_intersections_are_taken_from_west_to_east_as_listed():
    assert mean_count(counted(intersections=[3, 1], duration=900), "EB") == about(12 + 80 + 9)


def test_an_interval_without_traffic_stays_empty_and_an_approach_without_counts_goes_straight_on():
    through = [0] * 7 + [40] + [0] * 4
    rows = [
        [f"2025-03-04 07:{minute}", "west", *(through if minute != "15" else [0] * 12)] for minute in ("00", "15", "30")
    ]
    rows += [[row[0], "east", *[0] * 12] for row in rows]
    scenario = counted(rows, intersections=["West", "East"], duration=2700)
    assert mean_count(scenario, "EB", "EB") == about(80)
    assert mean_count(scenario, "EB", during=(920, 1800)) == 0


def test_lost_counts_are_named_and_missing_movements_are_not():
    with pytest.warns(UserWarning, match="counts.csv") as caught:
        lost, eastbound, westbound, *_ = notes = counted().notes
    assert lost.startswith("intersection 2 lost its EBL, EBT, EBR counts from 2025-03-04 07:30 to 07:45")
    assert "230 vehicles leave intersection 1 and 290 reach 2 (+26.1%)" in eastbound  # 77 + 67 + 86, 90 + 100 + 100
    assert "280 vehicles leave intersection 2 and 333 reach 1" in westbound
    told = [str(warning.message).removeprefix("counts.csv: ") for warning in caught]
    assert told == ["dates such as 03/04/2025 are read month first, since only that fits the start", *notes]
    assert "NBL" not in str(told)
    assert "lost" not in str(counted(duration=1800).notes)


def test_a_missing_row_is_lost_and_a_blank_column_is_pointed_out(saved):
    assert counted(saved(TEXT.replace(LINES[1], ""))).notes[0].startswith("intersection 1 lost its NBL, NBT, NBR, SBL")
    with pytest.warns(UserWarning, match="c.csv") as caught:
        counted(saved(TEXT.replace("*", "")))
    assert any("intersection 3 has no NBL, SBL count in any row" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("start", ["07:00", "07:30", "07:35"])
def test_plain_data_gives_the_same_scenario_without_the_file(start):
    scenario = counted(start=f"2025-03-04 {start}", duration=600, scale=1.5)
    with warnings.catch_warnings(action="error"):
        copies = Scenario(**json.loads(json.dumps(scenario.to_dict()))), pickle.loads(pickle.dumps(scenario))
    for again in copies:
        assert (again.to_dict(), again.notes) == (scenario.to_dict(), scenario.notes)
        assert_same(draw_arrivals(again, EpisodeName(1, 2)), draw_arrivals(scenario, EpisodeName(1, 2)))


def test_a_counted_scenario_can_be_a_base():
    assert (
        Scenario(counted(), demand={"scale": 2, "duration": 900}).to_dict() == counted(scale=2, duration=900).to_dict()
    )


def test_a_file_finds_its_counts_beside_it_and_the_command_passes_on_the_notes(saved):
    file = saved(TEXT).with_name("mine.toml")
    file.write_text(
        'base = "four-paths-400"\n[road]\nlink_length = 96\n'
        '[demand]\ncounts = "c.csv"\nintersections = [1, 2, 3]\nstart = 2025-03-04 07:44:00\nscale = 0.01'
    )
    settings = as_scenario(file).to_dict()
    assert (settings["road"]["link_length"], settings["demand"]["duration"]) == ([96, 96], 960)
    with pytest.warns(UserWarning, match="c.csv") as caught:
        assert cli("run", "--scenario", file, "--policy", "full-throttle")[0] == 0
    assert any("lost its EBL" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "data",
    [
        *(
            TEXT.replace("03/04/2025", date)
            for date in (
                *("2025-03-04", "04.03.2025", "3/4/25", "4-Mar-25", "20250304", "45720", "25/03/04"),
                *('"Tuesday, March 4th, 2025"', "3/4/2025 12:00:00 AM", "2025-03-04T00:00:00"),
            )
        ),
        times(lambda hour, minute: f"{hour}{minute:02}"),
        times(lambda hour, minute: f"{hour % 12}:{minute:02}:00 {'PM' if hour > 12 else 'AM'}"),
        times(lambda hour, minute: f"{(hour + minute / 60) / 24:.6f}"),
        times(lambda hour, minute: f"{hour}:{minute:02} - {hour}:{minute + 14}"),
        times(lambda hour, minute: f"{hour}:{minute:02}").replace("2025,", "2025 ").replace("DATE,TIME", "Timestamp"),
        re.sub(r";(\d+)(?=;)", r";\1,0", TEXT.replace(",", ";")).encode("utf-16"),
        TEXT.replace("INTID", "Int ID").replace(",", "\t").lower().replace("\n", "\r\n"),
        "\n\n".join([HEADER, *reversed(LINES), HEADER, LINES[0], "Total,,,1,2,3"]),
        "\n".join(f"{number or ''},{line}" for number, line in enumerate([HEADER, *LINES])),
        TEXT.replace("*,*,*", "N/A,,-"),
        TEXT.replace('",1,', '",\uff11,'),
    ],
    ids=lambda data: "",
)
def test_files_as_people_save_them_give_the_same_scenario(saved, data):
    assert counted(saved(data)).to_dict() == counted().to_dict()


@pytest.mark.parametrize(
    ("text", "clock"),
    [
        ("0", "00:00"),
        ("15", "00:15"),
        ("0.15", "00:15"),
        ("0.25", "06:00"),
        ("12:15 am", "00:15"),
        ("12 PM", "12:00"),
        ("7h30", "07:30"),
    ],
)
def test_times_around_midnight_and_noon(text, clock):
    assert datetime.timedelta(seconds=read_time(text)) == datetime.timedelta(
        hours=int(clock[:2]), minutes=int(clock[3:])
    )


def test_the_other_dates_settle_the_order_and_the_period_crosses_midnight(saved):
    rows = [f"{when},7{',1' * 12}" for when in ("13/03/2025,0000", "12/03/2025,2330", "12/03/2025,2345")]
    demand = Scenario(road={"junctions": 1}, demand={"counts": saved("\n".join([HEADER, *rows]))}).to_dict()["demand"]
    assert (demand["start"], demand["duration"]) == ("2025-03-12 23:30", 2700)


@pytest.mark.parametrize(
    ("text", "demand", "message"),
    [
        (TEXT, {"start": None}, "03/04/2025 may be 2025-03-04 or 2025-04-03: give demand.start"),
        (TEXT + "\n".join(LINES).replace("03/04", "04/03").replace(",9,", ",8,"), {}, "start fits both"),
        (TEXT + LINES[0].replace("03/04", "03/14") + "\n" + LINES[0].replace("03/04", "14/03"), {}, "row 23: .* order"),
        (TEXT, {"start": "03/04/2025 07:00"}, "start .* is ambiguous"),
        (TEXT, {"start": "2025-03-04T07:00:00Z"}, "time zone"),
        (TEXT, {"start": "2025-03-05 07:00"}, "no counts for 2025-03-05 07:00"),
        (TEXT, {"start": "2025-03-04 06:00"}, "no counts for 2025-03-04 06:00"),
        (TEXT, {"duration": 3601}, "no counts for 2025-03-04 08:00; .* 07:00 to 08:00, 2025-03-04 17:00 to 17:30"),
        (TEXT, {"duration": 1e9}, "beyond the limit"),
        (TEXT, {"scale": 1e4}, "up to 1,000,000"),
        (TEXT, {"scale": 0}, "scale must be above 0"),
        (TEXT, {"interval": 1800}, "07:15 begins within the 30 minutes"),
        (TEXT, {"intersections": [1, 4]}, "no intersection 4; the counts are of 1, 2, 3"),
        (TEXT, {"intersections": [1, "01"]}, "twice"),
        (TEXT, {"intersections": None}, "intersections is missing"),
        (TEXT, {"rate": 1}, "different kinds"),
        (TEXT + LINES[0].replace(",9,", ",8,"), {}, "rows 4 and 22 give different counts"),
        (TEXT.replace(",53,", ",-53,"), {}, "row 4: EBT must be from 0"),
        (TEXT.replace(",53,", ",1.053,"), {}, "row 4: EBT '1.053' is ambiguous"),
        (TEXT.replace(",53,", ",5 3,"), {}, "row 4: EBT must be a finite number"),
        (TEXT.replace("0715", "0775"), {}, "row 5: '0775' is not a time"),
        (TEXT.replace('",1,', '",#REF!,'), {}, "row 4: INTID must name an intersection"),
        (times(lambda hour, minute: str(hour + minute // 15)), {}, "may be hours or minutes"),
        ("\n".join([HEADER, *LINES[2::6]]), {"start": "2025-03-04 07:30"}, "demand.interval"),
        (
            "\n".join([HEADER, *LINES[2::6]]),
            {"start": "2025-03-04 07:30", "interval": 900, "duration": 900},
            "intersection 2 has no EBL, EBT, EBR counts in any row, but intersection 1 sends it traffic",
        ),
    ],
    ids=lambda value: "",
)
def test_what_cannot_be_read_one_way_is_refused_with_the_cause(saved, text, demand, message):
    with pytest.raises(InputError, match=message):
        counted(saved(text), **demand)


def test_the_road_must_have_a_junction_for_each_intersection():
    with pytest.raises(InputError, match="3 junctions, but the counts are for 2"):
        Scenario(road={"junctions": 3}, demand={"counts": COUNTS, **MORNING, "intersections": [1, 2]})
