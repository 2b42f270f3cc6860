import pytest

from cav_env import Scenario
from cav_env.utils.errors import InputError
from tests.helpers import SAMPLE

TEXT = SAMPLE.read_text()
HEADER, *LINES = TEXT.splitlines()
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")


def read(file):
    return Scenario(demand={"arrivals": file}).to_dict()["demand"]["arrivals"]


def test_the_sample_is_read_with_ties_by_path_length():
    rows = read(SAMPLE)
    assert len(rows) == 16
    assert rows[0] == [1.98, "EB", "EB", 14.2]
    assert rows[8:10] == [[7.22, "NB2", "EB", 15.7], [7.22, "SB1", "NB2", 15.7]]


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(",", "\t").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        EUROPEAN.encode(),
        ("Zählung; Süd\n\n" + EUROPEAN + ";;;\n").encode("cp1252"),
        TEXT.replace(",", " , ").swapcase().encode(),
        "\n\n".join([HEADER, *reversed(LINES)]).encode(),
        "\n".join(f"{number or ''},{line},note" for number, line in enumerate([HEADER, *LINES])).encode(),
        "\n".join(",".join(f'"{cell}"' for cell in reversed(line.split(","))) for line in [HEADER, *LINES]).encode(),
    ],
    ids=range(10),
)
def test_files_as_people_save_them_give_the_same_vehicles(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    assert read(tmp_path / "a.csv") == read(SAMPLE)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,XB,EB,14", "unknown origin 'XB'"),
        ("1,EB,NB3,14", "destination NB3 needs road.junctions of at least 3, not 2"),
        ("1,EB,WB,14", "EB to WB is a U-turn"),
        ("1,NB1,SB1,14", "U-turn"),
        ("1,EB,EB,26", "speed 26 is outside the limits of 5 to 25"),
        ("1,EB,EB,4.9", "speed 4.9 is outside"),
        ("NaN,EB,EB,14", "time must be a finite number, not 'NaN'"),
        ("1,EB,EB,1e999", "speed must be a finite number"),
        ("#N/A,EB,EB,14", "time must be a finite number"),
        ("-1,EB,EB,14", "time -1 is outside"),
        ("1,EB,EB", "speed is empty"),
        ("1,EB,EB,14,5", "5 values under 4 columns"),
        ('"1,234",EB,EB,14', "'1,234' is ambiguous"),
    ],
)
def test_a_bad_row_is_named(tmp_path, line, message):
    (tmp_path / "a.csv").write_text(f"{HEADER}\n{LINES[0]}\n{line}\n")
    with pytest.raises(InputError, match=f"a.csv, row 3: .*{message}"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"time,origin,speed\n1,EB,14", "row 1: missing column destination"),
        (b"time,origin,destination,speed,speed\n1,EB,EB,14,15", "speed appears twice"),
        (HEADER.encode(), "lists 0 vehicles"),
        (b"", "empty"),
        (b"PK\x03\x04", "spreadsheet"),
        (None, "no such file"),
    ],
)
def test_a_bad_file_is_named(tmp_path, data, message):
    if data is not None:
        (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read(tmp_path / "a.csv")


def test_our_own_units_may_follow_a_heading_but_no_others(tmp_path):
    (tmp_path / "a.csv").write_text(TEXT.replace("time", "Time (s)").replace("speed", "speed_mps"))
    assert read(tmp_path / "a.csv") == read(SAMPLE)
    (tmp_path / "a.csv").write_text(TEXT.replace("speed", "speed (km/h)"))
    with pytest.raises(InputError, match="missing column speed"):
        read(tmp_path / "a.csv")


def test_our_own_units_may_have_a_row_but_no_others(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join([HEADER, "[s],-,,m/s", *LINES]))
    assert read(tmp_path / "a.csv") == read(SAMPLE)
    (tmp_path / "a.csv").write_text("\n".join([HEADER, "[s],-,,km/h", *LINES]))
    with pytest.raises(InputError, match="row 2"):
        read(tmp_path / "a.csv")


def test_thousands_are_read_where_they_cannot_be_decimals(tmp_path):
    (tmp_path / "a.csv").write_text("time;origin;destination;speed\n1.234,5;EB;EB;14,5\n2 000;EB;EB;14")
    assert [row[0] for row in read(tmp_path / "a.csv")] == [1234.5, 2000]


def test_too_many_vehicles_are_refused_before_any_row_is_read(tmp_path):
    (tmp_path / "a.csv").write_text(f"{HEADER}\n" + "1,bad,row,14\n" * 1_001_000)
    with pytest.raises(InputError, match="more than the limit of 1,000,000 vehicles"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("rows", "message"), [(1_000_001, "more than the limit"), (1_000_000, "row 4: unknown origin")]
)
def test_the_limit_is_exact_and_counts_only_vehicles(tmp_path, rows, message):
    first = '1,bad,row,14,"2 lines\n3 notes"\n,,,\n# 4 comments\n'
    (tmp_path / "a.csv").write_text(f"4 March\n{HEADER},note\n{first}" + "1,bad,row,14\n" * (rows - 1))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")


def test_a_quoted_note_may_hold_separators(tmp_path):
    rows = "".join(f"{2 * number},EB,EB,14,on time\n" for number in range(1, 10_000))
    (tmp_path / "a.csv").write_text(f'{HEADER},note\n0,EB,EB,14,"bus, late "\n{rows}')
    assert len(read(tmp_path / "a.csv")) == 10_000


@pytest.mark.parametrize("rows", [3, 20_000])
def test_a_quotation_that_never_closes_swallows_no_rows(tmp_path, rows):
    (tmp_path / "a.csv").write_text(f'{HEADER},note\n0,EB,EB,14,"bus\n' + "9,EB,EB,14,\n" * rows)
    with pytest.raises(InputError, match=r"row 2: .*quotation mark"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("note", "encoding"),
    [
        *((note, "cp1252") for note in ("é", "café", "Peña", "«é»", "a\xa0b", "5° “x”", "€", "Zählung Süd")),
        *(("Łódź", "cp1250"), ("автобус", "cp1251"), ("Şişli", "cp1254"), ("渋谷駅", "cp932"), ("강남역", "cp949")),
    ],
)
def test_a_note_in_any_windows_code_page_leaves_the_shortest_file_readable(tmp_path, note, encoding):
    for padding in range(24):
        (tmp_path / "a.csv").write_bytes(f"{HEADER},note\n1,EB,EB,14,{'x' * padding}{note}\n".encode(encoding))
        assert read(tmp_path / "a.csv") == [[1, "EB", "EB", 14]]
