"""A scenario: a road, its limits and its demand. By name, from a TOML file, or built in code."""

import dataclasses
import functools
import os
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cav_env.scenarios.count_notes import count_notes
from cav_env.scenarios.demand import Arrivals, Counted, Demand, paths_in_use
from cav_env.scenarios.demand_settings import DEMAND_KEYS, changed_demand, counted_junctions, demand_table
from cav_env.scenarios.workable import check_workable, gap_headway
from cav_env.utils.errors import InputError, checked_keys, moderate_number, positive_number, unknown_name, whole_number
from cav_env.utils.files import read_text
from cav_env.utils.seeding import EpisodeName
from cav_env.world.corridor import ROAD_KEYS, Corridor, changed_road
from cav_env.world.cost import FuelModel
from cav_env.world.limits import LONGEST_STEP, Limits, changed_limits
from cav_env.world.network import Network

FILE_VERSION = 1
_TOP_KEYS = ("version", "base", "name", "step_length")
_SECTIONS = {"road": ROAD_KEYS, "limits": Limits._fields, "demand": DEMAND_KEYS, "fuel": FuelModel._fields}
DEFAULT_SCENARIO = "medium"
SHORTEST_STEP = 0.01  # s

_PAPERS_ROAD = Corridor()
_FOUR_PATHS = (("SB2", "SB2"), ("NB1", "EB"), ("EB", "EB"), ("NB2", "WB"))


_network = functools.lru_cache(maxsize=4)(Network)  # many scenarios may share one


def _four_paths(per_hour: int) -> dict[str, Any]:
    flows = [{"origin": origin, "destination": to, "per_hour": per_hour} for origin, to in _FOUR_PATHS]
    return {"flows": flows, "duration": 28.0}


NAMED_DEMANDS: dict[str, dict[str, Any]] = {
    **{f"four-paths-{per_hour}": _four_paths(per_hour) for per_hour in (400, 600, 800, 1000, 1200)},
    **{f"all-paths-{vehicles}": {"vehicles": vehicles, "rate": 1.0} for vehicles in (15, 30, 45, 60, 75)},
    "light": {"vehicles": 60, "rate": 0.3},
    "medium": {"vehicles": 60, "rate": 0.6},
    "heavy": {"vehicles": 60, "rate": 1.0},
    "steady-light": {"vehicles": 180, "rate": 0.3},
    "steady-medium": {"vehicles": 360, "rate": 0.6},
    "steady-heavy": {"vehicles": 600, "rate": 1.0},
}


@dataclasses.dataclass(init=False, repr=False, eq=False)
class _PlainData:
    """`dataclasses.asdict`, and so Gymnasium's `spec.to_json()`, turns a scenario into keywords that make it again."""

    base: Any = dataclasses.field(init=False)


class Scenario(_PlainData):
    """A base scenario with some of its settings changed. The arguments are the tables of a scenario file, in SI units.

    Args:
        base: A name, a TOML file's path or another scenario.
        name: Shown in results; "custom" if anything is changed.
        road: `junctions`, and in metres `link_length` and `approach_length`.
        limits: Such as `headway` in s, `max_speed` in m/s and `min_acceleration` in m/s².
        demand: `vehicles` and `rate` in veh/s; or `flows` and `duration`; or `arrivals`; or `counts`.
        fuel: Coefficients of the fuel rate in ml/s.
        step_length: From 0.01 to 0.5 s.

    Examples:
        >>> cav_env.Scenario("heavy", demand={"rate": 2.0}, limits={"headway": 1.8})
        <Scenario 'custom'>
        >>> pair = cav_env.Scenario(demand={"arrivals": [(0.0, "EB", "EB", 15.0), (0.5, "NB1", "NB1", 14.0)]})
    """

    name: str
    road: Corridor
    limits: Limits
    demand: Demand
    fuel: FuelModel
    step_length: float

    def __init__(
        self,
        base: "ScenarioLike" = DEFAULT_SCENARIO,
        *,
        name: str | None = None,
        road: Mapping[str, Any] | None = None,
        limits: Mapping[str, float] | None = None,
        demand: Mapping[str, Any] | None = None,
        fuel: Mapping[str, float] | None = None,
        step_length: float | None = None,
    ) -> None:
        if isinstance(base, str) and base in NAMED_DEMANDS:
            self.name, self.road, self.limits = base, _PAPERS_ROAD, Limits()
            self.fuel, self.step_length = FuelModel(), LONGEST_STEP
            base_demand = NAMED_DEMANDS[base]
        else:
            parent = as_scenario(base)
            self.name, self.road, self.limits = parent.name, parent.road, parent.limits
            self.fuel, self.step_length = parent.fuel, parent.step_length
            base_demand = demand_table(parent.demand, parent.road)
        if name is not None:
            self.name = str(name)
        elif any(change is not None for change in (road, limits, demand, fuel, step_length)):
            self.name = "custom"  # a changed scenario's scores must not pass for the base's
        if road is not None:
            self.road = changed_road(self.road, road)
        if (junctions := counted_junctions(base_demand, demand)) and not _sets_junctions(road):
            links = {key: value for key, value in (road or {}).items() if key == "link_length"}
            self.road = changed_road(self.road, {"junctions": junctions, **links})
        if limits is not None:
            self.limits = changed_limits(self.limits, limits)
        if fuel is not None:
            given = checked_keys("fuel coefficient", fuel, FuelModel._fields)
            self.fuel = self.fuel._replace(**{key: moderate_number(f"fuel.{key}", given[key], 1000) for key in given})
        if step_length is not None:
            self.step_length = positive_number("step_length", step_length)
            if not SHORTEST_STEP <= self.step_length <= LONGEST_STEP:
                raise InputError(f"step_length must be from {SHORTEST_STEP} to {LONGEST_STEP} s, not {step_length:g}")
        self.demand = changed_demand(base_demand, {} if demand is None else demand, self.road, self.limits)
        check_workable(self.road, self.limits, self.demand, self.step_length)
        self._checked = True

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, "_checked"):
            raise AttributeError(f"a scenario cannot be changed; make a new one with Scenario(scenario, {name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    @property
    def base(self) -> dict[str, Any]:
        return self.to_dict()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "network"}

    @functools.cached_property
    def network(self) -> Network:
        return _network(self.road, self.limits, paths_in_use(self.demand, self.road))

    @property
    def notes(self) -> tuple[str, ...]:
        """Of turning-movement counts: which were left out or lost, and how far neighbouring junctions disagree."""
        return count_notes(self.demand.counts) if isinstance(self.demand, Counted) else ()

    def headway_keeps_gap(self) -> bool:
        """The paper's Lemma 4 (eq. 91): whoever keeps the headway at a boundary has the rear-end gap there too."""
        return self.limits.headway > gap_headway(self.limits)

    def to_dict(self) -> dict[str, Any]:
        """Every setting, as plain data: `Scenario(**scenario.to_dict())` is the same scenario."""
        return {
            "name": self.name,
            "road": {"link_length": list(self.road.link_lengths), "approach_length": self.road.approach_length},
            "limits": self.limits._asdict(),
            "demand": demand_table(self.demand, self.road),
            "fuel": self.fuel._asdict(),
            "step_length": self.step_length,
        }


ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def _sets_junctions(road: Mapping[str, Any] | None) -> bool:
    return road is not None and ("junctions" in road or isinstance(road.get("link_length"), list | tuple))


def draw_arrivals(scenario: Scenario, episode: EpisodeName) -> Arrivals:
    return scenario.demand.draw(episode, scenario.road, scenario.limits.headway)


def as_scenario(scenario: ScenarioLike) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping):
        return Scenario(**checked_keys("scenario key", scenario, (*_TOP_KEYS[1:], *_SECTIONS)))
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"a scenario is a name, a TOML file's path or a cav_env.Scenario, not {scenario!r}")
    if scenario in NAMED_DEMANDS:
        return Scenario(scenario)
    file = Path(scenario)
    if file.suffix.lower() != ".toml" and not os.path.isfile(file):
        raise InputError(unknown_name("scenario", str(scenario), NAMED_DEMANDS))
    return _read_file(file)


def demand_files(scenario: str) -> list[Path]:
    """The arrivals or counts that a valid scenario's file names."""
    if scenario in NAMED_DEMANDS:
        return []
    demand = _parsed(Path(scenario)).get("demand", {})
    return [value for value in demand.values() if isinstance(value, Path)]


def _parsed(file: Path) -> dict[str, Any]:
    """With the demand's files as paths, relative to this one."""
    text = read_text(file).replace("\xa0", " ")  # as in text copied from a web page
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with /, not \\" if "\\" in text else ""
        raise InputError(f"{file}: not valid TOML: {error}{hint}") from None
    demand = table.get("demand")
    for key in ("arrivals", "counts"):
        if isinstance(demand, dict) and isinstance(demand.get(key), str):
            demand[key] = file.parent / demand[key]
    return table


def _check_places(table: dict[str, Any]) -> None:
    """A key belongs to the heading above it, so a good one is easily put in the wrong place."""
    homes = dict.fromkeys(_TOP_KEYS, "above the first [heading]")
    homes |= {key: f"under [{section}]" for section, keys in _SECTIONS.items() for key in keys}
    for section, known in {"": _TOP_KEYS, **_SECTIONS}.items():
        given = table.get(section) if section else table
        for key in given if isinstance(given, dict) else ():
            if key in homes and key not in known:
                raise InputError(f"{key} belongs {homes[key]}")


def _read_file(file: Path) -> Scenario:
    table = _parsed(file)
    try:
        version = whole_number("version", table.pop("version", 1), 1)
        if version > FILE_VERSION:
            raise InputError(f"format version {version} is newer than this cav-env reads ({FILE_VERSION}); upgrade it")
        _check_places(table)
        checked_keys("key", table, (*_TOP_KEYS, *_SECTIONS))
        table["base"] = str(table.get("base", DEFAULT_SCENARIO)).lower()
        if table["base"] not in NAMED_DEMANDS:
            raise InputError(unknown_name("base scenario", table["base"], NAMED_DEMANDS))
        scenario = Scenario(**{"name": file.name, **table})
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if isinstance(table.get("demand", {}).get("counts"), list):  # a counts file has told its own notes
        for note in scenario.notes:
            warnings.warn(f"{file.name}: {note}", stacklevel=1)
    return scenario
