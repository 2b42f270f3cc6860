import pytest

from cav_env import Scenario
from cav_env.utils.errors import InputError
from cav_env.utils.files import LARGEST_FILE, check_writable, read_text, written_whole


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    file = tmp_path / "result.csv"
    file.write_text("old")

    def fail_halfway():
        with written_whole(file) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result.csv": "old"}


def table(name, rows=2):
    header = "DATE,TIME,INTID,NBL,NBT,NBR,SBL,SBT,SBR,EBL,EBT,EBR,WBL,WBT,WBR\n"
    return header + f"2025-03-04,07:00,{name},4,32,6,3,21,5,9,65,7,2,48,11\n" * rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["Süd", "Łódź", "é", "Côte-des-Neiges – 5°", "Тверская", "渋谷", "coding: cp1251 é"])
def test_unicode_is_read_exactly_however_short(tmp_path, encoding, name):
    for text in (table(name), table(name, 200), f'name = "{name}"\n'):
        (tmp_path / "a").write_bytes(text.encode(encoding))
        assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zählung Süd", "cp1252"),
        ("Łódź Piotrkowska", "cp1250"),
        ("Тверская улица", "cp1251"),
        ("Οδός Σταδίου", "cp1253"),
    ],
)
def test_windows_code_pages_are_told_apart(tmp_path, name, encoding):
    (tmp_path / "a").write_bytes(table(name).encode(encoding))
    assert read_text(tmp_path / "a") == table(name)


def test_a_byte_order_mark_and_one_bad_byte(tmp_path):
    (tmp_path / "a").write_bytes(table(1).encode("utf-8-sig") + b"\xe9")
    assert read_text(tmp_path / "a")[:-1] == table(1)
    (tmp_path / "a").write_bytes(table(1).encode("utf-16") + b"\xe9")
    with pytest.raises(InputError, match="or it is damaged; save it again as UTF-8"):
        read_text(tmp_path / "a")


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    with (tmp_path / "a").open("wb") as stream:
        stream.truncate(LARGEST_FILE + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize("name", ["a\0.toml", "a\0/b.toml", "\ud800.toml"])
@pytest.mark.parametrize(
    "use",
    [
        read_text,
        check_writable,
        lambda path: written_whole(path).__enter__(),
        Scenario,
        lambda path: Scenario(demand={"arrivals": path}),
        lambda path: Scenario(demand={"counts": str(path)}),
    ],
)
def test_a_path_that_no_system_has_is_refused(tmp_path, use, name):
    with pytest.raises(InputError, match="a path cannot hold"):
        use(tmp_path / name)


def test_a_nul_in_a_path_within_a_scenario_file_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('[demand]\ncounts = "a\\u0000.csv"')
    with pytest.raises(InputError, match=r"a\.toml: .*a\\x00\.csv': a path cannot hold a NUL"):
        Scenario(tmp_path / "a.toml")
