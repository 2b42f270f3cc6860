"""A scenario's TOML file, as the arguments of a Scenario."""

import tomllib
from pathlib import Path
from typing import Any

from cav_env.scenarios.demand_settings import DEMAND_KEYS
from cav_env.scenarios.named import DEFAULT_SCENARIO, SCENARIO_NAMES
from cav_env.scenarios.readers.file_kinds import kind_of
from cav_env.scenarios.sumo.config import is_config, read_config
from cav_env.scenarios.sumo.maps import is_map
from cav_env.utils.errors import InputError, checked_keys, unknown_name, whole_number
from cav_env.utils.files import read_text
from cav_env.world.corridor import ROAD_KEYS
from cav_env.world.cost import FuelModel
from cav_env.world.limits import Limits

FILE_VERSION = 1
TOP_KEYS = ("version", "base", "name", "step_length")
SECTIONS = {
    "road": (*ROAD_KEYS, "network"),
    "limits": Limits._fields,
    "demand": DEMAND_KEYS,
    "fuel": FuelModel._fields,
    "traffic": ("automated_share", "lights", "types"),
}
_FILE_KEYS = (("road", "network"), ("demand", "arrivals"), ("demand", "counts"), ("demand", "routes"))


def scenario_arguments(file: Path) -> dict[str, Any]:
    """With the files that it names as paths, relative to this one."""
    table = _parsed(file)
    try:
        version = whole_number("version", table.pop("version", 1), 1)
        if version > FILE_VERSION:
            raise InputError(f"format version {version} is newer than this cav-env reads ({FILE_VERSION}); upgrade it")
        _check_places(table)
        checked_keys("key", table, (*TOP_KEYS, *SECTIONS))
        base = str(table.get("base", DEFAULT_SCENARIO))
        is_a_file = is_config(Path(base)) or is_map(Path(base))
        if not is_a_file and base.lower() not in SCENARIO_NAMES:
            raise InputError(unknown_name("base scenario", base.lower(), SCENARIO_NAMES))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for section, key in _FILE_KEYS:
        if isinstance(given := table.get(section), dict) and isinstance(given.get(key), str):
            given[key] = file.parent / given[key]
        elif key == "routes" and isinstance(given, dict) and isinstance(given.get(key), list):
            given[key] = [file.parent / each if isinstance(each, str) else each for each in given[key]]
    return {"name": file.name, **table, "base": file.parent / base if is_a_file else base.lower()}


def demand_files(scenario: str) -> list[Path]:
    """The arrivals, counts, network and routes that a valid scenario's file names."""
    if scenario in SCENARIO_NAMES or is_map(Path(scenario)):
        return []
    if is_config(file := Path(scenario)):
        config = read_config(file)
        return [config.network, *config.routes, *config.additionals]
    table = scenario_arguments(file)
    values = [table.get(section, {}).get(key) for section, key in _FILE_KEYS]
    listed = [each for value in values for each in (value if isinstance(value, list) else [value])]
    if isinstance(base := table["base"], Path):
        listed += [base, *demand_files(str(base))]
    return [each for each in listed if isinstance(each, Path)]


def _parsed(file: Path) -> dict[str, Any]:
    remedy = "give a .sumocfg, or a TOML file with road.network and demand.routes"
    if file.name.lower().endswith(".xml.gz"):
        raise InputError(f"{file}: not a scenario; {remedy}")
    text = read_text(file).replace("\xa0", " ")  # as in text copied from a web page
    if kind := kind_of(text):
        raise InputError(f"{file}: not a scenario, but {kind}; {remedy}")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with /, not \\" if "\\" in text else ""
        raise InputError(f"{file}: not valid TOML: {error}{hint}") from None


def _check_places(table: dict[str, Any]) -> None:
    """A key belongs to the heading above it, so a good one is easily put in the wrong place."""
    homes = dict.fromkeys(TOP_KEYS, "above the first [heading]")
    homes |= {key: f"under [{section}]" for section, keys in SECTIONS.items() for key in keys}
    for section, known in {"": TOP_KEYS, **SECTIONS}.items():
        given = table.get(section) if section else table
        for key in given if isinstance(given, dict) else ():
            if key in homes and key not in known:
                raise InputError(f"{key} belongs {homes[key]}")
