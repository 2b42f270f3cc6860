"""One made-up junction, in the layouts that counts are published in."""

import json
import warnings

import pytest

from cav_env import Scenario
from cav_env.utils.errors import InputError
from tests.helpers import ROOT

SAMPLES = ROOT / "tests" / "data" / "counts"
CODES = [heading + turn for heading in ("NB", "SB", "EB", "WB") for turn in "LTR"]
CARS = dict(zip(CODES, (4, 30, 6, 3, 20, 5, 8, 60, 7, 2, 45, 10), strict=True))
TRUCKS = dict(zip(CODES, (0, 2, 0, 0, 1, 0, 1, 5, 0, 0, 3, 1), strict=True))
ALL = {code: CARS[code] + TRUCKS[code] for code in CODES}
HALF_HOUR = {code: 2 * count for code, count in ALL.items()}
TIMES = ("07:00", "07:15")
HEADINGS = {"N": "North", "S": "South", "E": "East", "W": "West"}
SIDES = {"N": "South", "S": "North", "E": "West", "W": "East"}
TURNS = {"L": "Left", "T": "Thru", "R": "Right"}
EXITS = dict(zip(CODES, "WNEESWNESSWN", strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **demand):
        """The scenario and its warnings. Its plain data must give it again."""
        (tmp_path / "c.csv").write_bytes(text.encode(encoding))
        with warnings.catch_warnings(record=True, action="always") as caught:
            scenario = Scenario(demand={"counts": tmp_path / "c.csv", **demand})
        again = Scenario(**json.loads(json.dumps(scenario.to_dict())))
        assert (again.to_dict(), again.notes) == (scenario.to_dict(), scenario.notes)
        return scenario, [str(warning.message).removeprefix("c.csv: ") for warning in caught]

    return read


def vehicles(scenario, junction=0):
    counts = scenario.demand.counts
    return dict(zip(CODES, (counts.shares_played @ counts.volumes[:, junction]).tolist(), strict=True))


def line(*cells):
    return ",".join(map(str, cells)) + "\n"


def sample(name):
    return (SAMPLES / f"{name}.csv").read_text()


def wide(columns, times=TIMES, first="timestamp"):
    return line(first, *columns) + "".join(line(f"2025-03-04 {time}", *columns.values()) for time in times)


def renamed(name, counts=ALL):
    return {name(code): count for code, count in counts.items()}


def long(header, rows, times=TIMES):
    return line("time", header) + "".join(line(time, *row) for time in times for code in CODES for row in rows(code))


def block(title, counts, times=TIMES, approach=lambda heading: f"{HEADINGS[heading]}bound", u_turns=0):
    streets = [cell for street in ("West St", "North Ave", "Bus Lane", "Total Rd") for cell in (street, *[""] * 5)]
    approaches = [cell for heading in "SWNE" for cell in (approach(heading), *[""] * 5)]
    turns = [[counts[f"{heading}B{turn}"] for turn in "RTL"] for heading in "SWNE"]
    cells = [cell for own in turns for cell in (*own, u_turns, 9, sum(own))]
    return (
        f"\n{title}\n{line('Leg', *streets)}{line('Direction', *approaches)}"
        + line("Start Time", *["Right", "Thru", "Left", "U-Turn", "Peds CW", "App Total"] * 4, "Int Total")
        + "".join(line(time, *cells, 999) for time in times)
        + "".join(line(label, *cells, 999) for label in ("Hourly Total", "Grand Total", "% Approach", "Lights"))
    )


STUDY = "Study Name,Mill Rd\nSite Code,007\nStart Date,2025-03-04\nStart Time,7:00 AM\nBin Size,15 minutes\n"
CYCLES = dict.fromkeys(CODES, 1)
WITH_CYCLES = {code: count + 1 for code, count in ALL.items()}
CLASSES = block("Lights", CARS) + block("Single-Unit Trucks", TRUCKS) + block("Bicycles on Road", CYCLES)
LAYOUTS = {
    **{name: sample(name) for name in ("blocks_by_class", "by_side_and_class", "no_intersection_column")},
    **{name: sample(name) for name in ("row_per_movement", "utc_offset")},
    "Z": sample("utc_offset").replace("+01:00", "Z"),
    "short offset": sample("utc_offset").replace("+01:00", "-05").replace("04T", "04 "),
    "words": wide(renamed(lambda code: f"{HEADINGS[code[0]]}bound {TURNS[code[2]]} Turn")),
    "joined words": wide(renamed(lambda code: code[:2] + TURNS[code[2]])),
    "sides": wide(renamed(lambda code: f"From {SIDES[code[0]]} - {TURNS[code[2]]}")),
    "side to side": wide(renamed(lambda code: f"{SIDES[code[0]][0]} to {EXITS[code]}")),
    "classes, totals and others": wide(
        renamed(lambda code: f"{code[:2]}_cars_{code[2]}", CARS)
        | renamed(lambda code: f"{code[:2]}_bus_{code[2]}", TRUCKS)
        | renamed(lambda code: f"{code[:2]}_bike_{code[2]}", CYCLES)
        | renamed(lambda code: f"{code} total", WITH_CYCLES)
        | {"nx_peds": 3, "nx_other": 1, "NB total": 42, "NB": 42, "NBT speed": 31.5, "Total": 213, "lat": 43.6}
    ),
    "blocks": STUDY + CLASSES + block("Pedestrians", CYCLES),
    "blocks and their total": STUDY + block("Totals", WITH_CYCLES) + CLASSES,
    "blocks and an untitled total": STUDY + block("", ALL) + CLASSES,
    "a total and one class": STUDY + block("All Vehicles", ALL) + block("Heavy Vehicles", TRUCKS),
    "two peaks": STUDY + block("Lights", ALL, (*TIMES, "16:00", "16:15")),
    "blocks by side": STUDY + block("", ALL, approach=lambda heading: f"From {SIDES[heading]}"),
    "centred headings": sample("blocks_by_class").replace("\n,South", "\n,,South").replace("bound,,\n", "bound,\n"),
    "a remark beside a class": sample("blocks_by_class").replace("Mediums", "Mediums,,checked"),
    "a row of units": wide(ALL).replace("\n", "\n" + line("", *["veh"] * 12), 1),
    "no heading for the time": sample("blocks_by_class").replace("Start Time,Left", ",Left"),
    "classes below turns": line("", *(cell for code in CODES for cell in (code, "")))
    + line("Time", *["Cars", "HGV"] * 12)
    + "".join(line(time, *(own[code] for code in CODES for own in (CARS, TRUCKS))) for time in TIMES),
    "ends of intervals": wide(ALL, ("07:15", "07:30"), "Period End"),
    "rows by heading": long(
        "Direction,Movement,Heavy Vehicle,Volume,Speed Average",
        lambda code: [
            (f"{HEADINGS[code[0]]}BOUND".upper(), f"{TURNS[code[2]]} TURN", heavy, own[code], 20.5)
            for heavy, own in (("false", CARS), ("true", TRUCKS))
        ],
    ),
    "rows by code and lane": long("movement,lane,count", lambda code: [(code, 1, CARS[code]), (code, 2, TRUCKS[code])]),
    "rows by leg and class": long(
        "class,leg,movement,qty",
        lambda code: [
            (name, SIDES[code[0]][0], TURNS[code[2]], own[code])
            for name, own in (("Light", CARS), ("WorkVan", TRUCKS), ("Bicycle", CYCLES), ("Pedestrian", CYCLES))
        ],
    ),
    "rows with a column for each class": long(
        "From,To,Cars,Trucks,Bikes,Total",
        lambda code: [(SIDES[code[0]], EXITS[code], CARS[code], TRUCKS[code], 1, ALL[code] + 1)],
    ),
    "rows with a column for each turn": long(
        "Approach,Left,Through,Right,Total",
        lambda code: [(code[:2], *(ALL[code[:2] + turn] for turn in "LTR"), 99)] * (code[2] == "L"),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_junction_with_no_settings_and_no_warning(read, layout):
    scenario, told = read(LAYOUTS[layout])
    assert vehicles(scenario) == HALF_HOUR
    assert (scenario.road.junctions, scenario.to_dict()["demand"]["start"][11:], told) == (1, "07:00", [])


def test_the_samples_have_their_known_totals():
    approaches = [sum(HALF_HOUR[heading + turn] for turn in "LTR") for heading in ("NB", "SB", "EB", "WB")]
    assert (approaches, HALF_HOUR["EBL"], HALF_HOUR["EBR"]) == ([84, 58, 162, 122], 18, 14)


@pytest.mark.parametrize(
    ("demand", "half_hours"), [({}, 2), ({"duration": 1800}, 1), ({"duration": 9000, "start": "2025-03-04 23:10"}, 5)]
)
def test_hourly_volumes_last_as_long_as_asked(read, demand, half_hours):
    nodes = "[Nodes]\nNode Data\nINTID,TYPE,X,Y\n" + "1,0,5,5\n" * 300
    links = "[Links]\nLink Data\nRECORDNAME,INTID,NB,SB,EB,WB\nUp ID,1,2,3,4,5\n"
    phases = "[Phases]\nRECORDNAME,INTID,D1,D2\nVolume,1,5,5\n"
    scenario, told = read(sample("synchro_utdf").replace("[Lanes]", f"{nodes}{links}[Lanes]") + phases, **demand)
    assert (vehicles(scenario), told) == ({code: half_hours * count for code, count in HALF_HOUR.items()}, [])


@pytest.mark.parametrize(
    ("text", "total", "listing"),
    [
        (sample("extra_movements"), 100, "40 in NBL2, 60 in SET"),
        (STUDY + block("Cars", ALL, u_turns=1) + block("Bikes", ALL, u_turns=5), 8, "2 in SBU, 2 in WBU, 2 in NBU"),
        (sample("row_per_movement") + "17,S,S,2025-03-04 07:00,3\n17,NE,W,2025-03-04 07:15,4", 7, "NBU, 4 in NE to W"),
        (wide(ALL | {"NB Hard Left": 2, "EB RTOR": 1, "NBLT": 3}), 12, "4 in NB Hard Left, 2 in EB RTOR, 6 in NBLT"),
    ],
    ids=range(4),
)
def test_movements_that_the_road_lacks_are_named_with_their_vehicles(read, text, total, listing):
    scenario, told = read(text)
    assert vehicles(scenario) == HALF_HOUR
    (note,) = scenario.notes
    assert f"counted {total} vehicles" in note
    assert listing in note
    assert note in told


def test_a_t_junction_needs_no_columns_for_its_missing_arm_but_another_gap_is_pointed_out(read):
    arms = {code: count for code, count in ALL.items() if code[0] != "S" and EXITS[code] != "N"}
    scenario, told = read(wide(arms))
    assert (vehicles(scenario), told) == ({code: 2 * arms.get(code, 0) for code in CODES}, [])
    assert "has no EBT count in any row" in read(wide(ALL).replace("EBT", "BET"))[1][0]
    assert read(sample("synchro_utdf").replace("Volume,1,16", "Volume,1,"))[1] == []


def test_a_missing_row_is_nobody_only_where_zeros_are_never_written(read):
    text = sample("row_per_movement").replace("17,S,W,2025-03-04 07:15:00,4\n", "")
    scenario, told = read(text)
    assert (vehicles(scenario)["NBL"], "taken to have had nobody" in told[0]) == (4, True)
    scenario, told = read(text + "17,S,S,2025-03-04 07:15:00,0")
    assert (vehicles(scenario)["NBL"], "lost its NBL" in told[0]) == (8, True)


def test_one_lost_class_loses_the_movement(read):
    scenario, told = read(sample("blocks_by_class").replace("7:15 AM,3,20", "7:15 AM,3,*"))
    assert (vehicles(scenario), "lost its SBT" in told[0]) == (HALF_HOUR, True)


def test_a_title_gives_the_name_the_date_and_the_interval(read):
    second = STUDY.replace("Mill", "High") + block("", CARS, ("23:45", "00:00"))
    scenario, _ = read(STUDY + block("", ALL, ("23:45", "00:00")) + second, intersections=["High Rd", "Mill Rd"])
    assert (vehicles(scenario, 1), scenario.to_dict()["demand"]["start"]) == (HALF_HOUR, "2025-03-04 23:45")
    scenario, _ = read("60 Minute Counts\n" + wide(ALL, ("07:00", "17:00")))
    assert (vehicles(scenario), scenario.demand.counts.duration) == (ALL, 3600)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Peña", "cp1252"), ("Thérèse", "cp1252"), ("Şişli", "cp1254"), ("Мира", "cp1251")]
)
def test_an_intersection_is_found_whichever_code_page_fits_its_name(read, name, encoding):
    rows = [line("2025-03-04", time, at, *own.values()) for time in TIMES for at, own in ((name, ALL), (2, CARS))]
    scenario, _ = read(line("DATE,TIME,INTID", *CODES) + "".join(rows), encoding, intersections=[name])
    assert (vehicles(scenario), scenario.demand.counts.names) == (HALF_HOUR, (name,))


@pytest.mark.parametrize(
    ("text", "demand", "message"),
    [
        (wide(renamed(lambda code: f"{code[0]}_{code[2]}")), {}, "row 1: in 'N_L', N may be the heading or the side"),
        (long("direction,turn,count", lambda code: [(code[0], code[2], 1)]), {}, "row 2: .* heading or the side"),
        ("Time,Left,Thru,Right\n07:00,1,2,3", {}, "row 1: the columns name no approach"),
        (STUDY + block("Tractors", CARS) + block("Trucks", TRUCKS), {}, "row 10 may be a class or the total"),
        (STUDY + block("One", CARS) + block("Two", TRUCKS), {}, "rows 11 and 22 give different counts"),
        (wide(ALL).replace("NBT", "NBL"), {}, "NBL appears twice"),
        (line("INTID", *CODES) + line(1, *ALL.values()), {}, "no column gives the time"),
        (sample("synchro_utdf"), {"interval": 900}, "veh/h"),
        (wide(ALL), {"intersections": [1, 2]}, "no column names the intersection"),
        (block("Bicycles", ALL).replace("Leg", ""), {}, "no counts of motor vehicles"),
        (wide({"NEL": 1, "SWT": 2}), {}, "no movement is one of .* 2 in NEL, 4 in SWT"),
        ("time,speed\n07:00,3", {}, "no header names the movements"),
        (
            line("TIME,INTID", *CODES) + "".join(line("07:00", min(n, 1), *[1] * 12) for n in range(21_000)) + "x,",
            {},
            "intersections is missing: list some of 0, 1, ..., from",
        ),
    ],
    ids=lambda value: "",
)
def test_what_has_no_one_reading_is_refused_with_the_cause(read, text, demand, message):
    with pytest.raises(InputError, match=f"c.csv.*{message}"):
        read(text, **demand)


LEGS = "Start Time,Thru,U-Turn,Left,Right,Thru,Right\n7:00 AM,40,0,30,20,50,4\n7:15 AM,40,0,30,20,50,4\n"
DIRECTIONS = ",Southbound,,Westbound,,Northbound,\n"
OF_LEGS = {"SBT": 80, "WBL": 60, "WBR": 40, "NBT": 100, "NBR": 8}
FLAGGED = "Start Time,NBT,SBT\n{}\n7:00 AM,50,40\n7:15 AM,50,40\n"


def counted(scenario):
    return {code: count for code, count in vehicles(scenario).items() if count}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (sample("unnamed_leg"), OF_LEGS),
        (",SB Elm St,,,,NB Elm St,\n" + DIRECTIONS + LEGS, OF_LEGS),
        (DIRECTIONS + ",SB Elm St,,,,,\n" + LEGS, OF_LEGS),
        (DIRECTIONS + ",Elm St,Elm St,Oak Rd,Oak Rd,Elm St,Elm St\n" + LEGS, OF_LEGS),
        (DIRECTIONS + ",Elm St,,I-80 EB Ramp,,Elm St,\n" + LEGS, OF_LEGS),
        (",SB,,WB,,,\n,,,WB Oak Rd,,NB Elm St,\n" + LEGS, OF_LEGS),
        ("Study,Elm St,Weather,Fine\n" + DIRECTIONS + LEGS, OF_LEGS),
        (sample("empty_leg"), {"SBR": 10, "SBT": 80, "NBR": 8, "NBT": 100}),
        (sample("flag_row"), {"NBT": 100, "SBT": 80}),
        *((FLAGGED.format(row), {"NBT": 100, "SBT": 80}) for row in ("Exists,Yes,0", "Lanes,2,3\nIn use,1,1")),
        ("NBT,SBT,Time,Note\nveh,veh,,\n1,1,Present,ok\n50,40,7:00,\n50,40,7:15,\n", {"NBT": 100, "SBT": 80}),
        (DIRECTIONS + ",,,WB Oak Rd,,NB Elm St,\n" + LEGS, OF_LEGS),
        (",,Southbound,,Westbound,,Northbound\n,,SB Elm St,,,,NB Elm St\n" + LEGS, OF_LEGS),
        (FLAGGED.format("6:45 AM,1,1"), {"NBT": 101, "SBT": 81}),
    ],
)
def test_blank_legs_and_rows_about_the_columns_move_no_vehicle(read, text, expected):
    assert counted(read(text)[0]) == expected


def test_a_leg_with_a_street_but_no_direction_is_left_out_with_a_note(read):
    scenario, _ = read(",Elm St,,Oak Rd,,Elm St,\n,Southbound,,,,Northbound,\n" + LEGS)
    assert counted(scenario) == {"SBT": 80, "NBT": 100, "NBR": 8}
    assert "counted 100 vehicles" in scenario.notes[0]


def test_a_first_row_of_real_counts_with_a_bad_time_is_still_refused(read):
    with pytest.raises(InputError, match="row 2: 'early' is not a time"):
        read(FLAGGED.format("early,50,40"))
