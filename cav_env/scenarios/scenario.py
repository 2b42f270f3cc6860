"""A scenario: a road, its limits and its demand. By name, from a TOML file, or built in code."""

import dataclasses
import functools
import hashlib
import json
import os
import textwrap
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cav_env.scenarios.charges import charges_for
from cav_env.scenarios.counts.notes import count_notes
from cav_env.scenarios.demand import Arrivals, Counted, Demand, paths_in_use
from cav_env.scenarios.demand_settings import changed_demand, counted_junctions, demand_table
from cav_env.scenarios.map import Map
from cav_env.scenarios.named import (
    DEFAULT_SCENARIO,
    NAMED_DEMANDS,
    NAMED_ROADS,
    SCENARIO_NAMES,
    URBAN,
    URBAN_DEMAND,
    URBAN_LIMITS,
    named_network,
)
from cav_env.scenarios.network_demand.added_types import with_types
from cav_env.scenarios.network_demand.settings import changed_traffic, traffic_table
from cav_env.scenarios.readers.source_file import SourceFile, as_source
from cav_env.scenarios.roads.light_programs import Program
from cav_env.scenarios.roads.road_network import NETWORK_LIMITS, RoadNetwork
from cav_env.scenarios.roads.traffic import Traffic
from cav_env.scenarios.scenario_file import SECTIONS, TOP_KEYS, scenario_arguments
from cav_env.scenarios.sumo.config import is_config, read_config
from cav_env.scenarios.sumo.maps import as_network, is_map
from cav_env.scenarios.sumo.network import read_network
from cav_env.scenarios.sumo.programs import program_notes, programs_in_force
from cav_env.scenarios.sumo.unmodelled import network_notes
from cav_env.scenarios.type_settings import (
    TypeShares,
    checked_types,
    types_on_the_corridor,
    types_table,
    with_drawn_types,
)
from cav_env.scenarios.workable import check_mixable, check_step_headway, check_workable, gap_headway
from cav_env.utils.errors import (
    InputError,
    checked_keys,
    finite_number,
    moderate_number,
    positive_number,
    true_or_false,
    unknown_name,
)
from cav_env.utils.seeding import EpisodeName, Stream, Uniforms
from cav_env.world.corridor import Corridor, changed_road
from cav_env.world.cost import Charges, FuelModel
from cav_env.world.limits import LONGEST_STEP, Limits, changed_limits
from cav_env.world.path_table import PathTable

SHORTEST_STEP = 0.01  # s

_PAPERS_ROAD = Corridor()
_LONGEST_WARNING = 160  # characters

# Many scenarios may share one.
_path_table = functools.lru_cache(maxsize=4)(PathTable)
_road_network = functools.lru_cache(maxsize=8)(RoadNetwork)


class _Base(NamedTuple):
    """What a scenario starts from. A network is not built until its demand and limits are settled."""

    name: str
    road: Corridor | SourceFile
    limits: Limits
    demand: dict[str, Any]
    fuel: FuelModel = FuelModel()
    step_length: float = LONGEST_STEP
    automated_share: float = 1.0
    notes: tuple[str, ...] = ()  # that have been told
    built: RoadNetwork | None = None  # This serves again if the routes and the limits stay the same.
    config_notes: tuple[str, ...] = ()
    types: TypeShares = ()
    lights: bool = False


@dataclasses.dataclass(init=False, repr=False, eq=False)
class _PlainData:
    """`dataclasses.asdict`, and so Gymnasium's `spec.to_json()`, turns a scenario into keywords that make it again."""

    base: Any = dataclasses.field(init=False)


class Scenario(_PlainData):
    """A base scenario with some of its settings changed. The arguments are the tables of a scenario file, in SI units.

    Args:
        base: A name, the path of a TOML file, a .sumocfg, an .osm or an .xodr, or another scenario.
        name: Shown in results; "custom" if anything is changed.
        road: `junctions`, and in metres `link_length` and `approach_length`; or a SUMO `network`,
            which with the `sumo` extra may be an OpenStreetMap or OpenDRIVE file.
        limits: Such as `headway` in s, `max_speed` in m/s and `min_acceleration` in m/s².
        demand: `vehicles` and `rate` in veh/s; or `flows` and `duration`; or `arrivals`; or `counts`;
            or SUMO's `routes`, with `begin`, `duration` and `scale`. `jitter` in s varies `arrivals` and `routes`.
        fuel: Coefficients of the fuel rate in ml/s.
        step_length: From 0.01 to 0.5 s.
        traffic: `automated_share`, from 0 to 1. The other vehicles have human drivers. `lights`, which is true to
            have the traffic lights on. `types` is a list of tables with a `name`, a `share`, and whatever differs from
            a car, such as `length` and `max_speed`.

    Examples:
        >>> cav_env.Scenario("heavy", demand={"rate": 2.0}, limits={"headway": 1.8})
        <Scenario 'custom'>
        >>> pair = cav_env.Scenario(demand={"arrivals": [(0.0, "EB", "EB", 15.0), (0.5, "NB1", "NB1", 14.0)]})
    """

    name: str
    road: Corridor | RoadNetwork
    limits: Limits
    demand: Demand | Traffic
    fuel: FuelModel
    step_length: float
    automated_share: float
    lights: bool = False
    _types: TypeShares = ()
    _network_file: SourceFile | None = None
    _config_notes: tuple[str, ...] = ()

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
        traffic: Mapping[str, Any] | None = None,
    ) -> None:
        parent = _base(base)
        self.name, self.fuel, self.step_length = parent.name, parent.fuel, parent.step_length
        if name is not None:
            self.name = str(name)
        elif any(change is not None for change in (road, limits, demand, fuel, step_length)):
            self.name = "custom"  # a changed scenario's scores must not pass for the base's
        layout = _changed_layout(parent, road, demand)
        self.limits = _limits_on(layout, parent)
        if limits is not None:
            self.limits = changed_limits(self.limits, limits, caps_only=not isinstance(layout, Corridor))
        if fuel is not None:
            given = checked_keys("fuel coefficient", fuel, FuelModel._fields)
            self.fuel = self.fuel._replace(**{key: moderate_number(f"fuel.{key}", given[key], 1000) for key in given})
        if step_length is not None:
            self.step_length = positive_number("step_length", step_length)
            if not SHORTEST_STEP <= self.step_length <= LONGEST_STEP:
                raise InputError(f"step_length must be from {SHORTEST_STEP} to {LONGEST_STEP} s, not {step_length:g}")
        mix = checked_keys("traffic key", {} if traffic is None else traffic, SECTIONS["traffic"])
        self.automated_share = _checked_share(mix.get("automated_share", parent.automated_share))
        self.lights = true_or_false("traffic.lights", mix.get("lights", parent.lights))
        self._types = checked_types(mix["types"]) if "types" in mix else parent.types
        if name is None and self._types != parent.types:
            self.name = "custom"
        changes = {} if demand is None else demand
        if isinstance(layout, Corridor):
            self.road = dataclasses.replace(layout, types=types_on_the_corridor(self._types))
            self.demand = changed_demand(parent.demand, changes, self.road, self.limits)
            check_workable(self.road, self.limits, self.demand, self.step_length)
        else:
            self._network_file, self._config_notes = layout, parent.config_notes
            self.demand = with_types(changed_traffic(parent.demand, changes, layout, self.limits), self._types, layout)
            self.road = _road_network_of(layout, self.demand, self.limits, parent.built)
            check_step_headway(self.limits)
            _tell_notes(self, layout, self.demand, parent.notes)
        if self.automated_share < 1:
            check_mixable(self.road, self.limits, self.demand, self.step_length)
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
        return {name: value for name, value in vars(self).items() if name not in ("path_table", "map")}

    def __deepcopy__(self, memo: dict[int, object]) -> "Scenario":
        """A scenario never changes, so a copy of an environment shares it, and with it the road's tables."""
        tables = (self.road, self.path_table, *vars(self.path_table).values())
        memo.update((id(table), table) for table in tables)
        return self

    @functools.cached_property
    def path_table(self) -> PathTable:
        if isinstance(self.road, RoadNetwork) or isinstance(self.demand, Traffic):
            return _path_table(self.road, self.limits, range(len(self.road.paths)), self.step_length)
        return _path_table(self.road, self.limits, paths_in_use(self.demand, self.road), self.step_length)

    @functools.cached_property
    def map(self) -> Map:
        return Map(self.path_table, self.limits)

    @functools.cached_property
    def charges(self) -> Charges:
        return charges_for(self.path_table, self.limits, light_programs(self), functools.partial(draw_arrivals, self))

    @functools.cached_property
    def digest(self) -> str:
        """This is a hash of every setting and of the contents of every file, but of no name."""
        settings = self.to_dict() | {"name": None}
        if isinstance(self.demand, Traffic):
            settings |= {"road": self._network_file, "demand": self.demand.settings}
        text = json.dumps(settings, sort_keys=True, default=lambda file: file.digest)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out of a network's files or changed; or which counts were, and how far junctions disagree."""
        if isinstance(self.road, RoadNetwork) and isinstance(self.demand, Traffic):
            of_lights = program_notes(light_programs(self))
            notes = (*self.demand.notes, *self.road.street_map.notes, *self.road.notes, *of_lights, *self._unmodelled)
            return tuple(dict.fromkeys(notes))
        return count_notes(self.demand.counts) if isinstance(self.demand, Counted) else ()

    @functools.cached_property
    def _unmodelled(self) -> tuple[str, ...]:
        return (*network_notes(self._network_file), *self._config_notes) if self._network_file else ()

    def headway_keeps_gap(self) -> bool:
        """The paper's Lemma 4 (eq. 91): whoever keeps the headway at a boundary has the rear-end gap there too."""
        return self.limits.headway > gap_headway(self.limits)

    def to_dict(self) -> dict[str, Any]:
        """Every setting, as plain data: `Scenario(**scenario.to_dict())` is the same scenario."""
        layout: Any = self._network_file or self.road
        if isinstance(self.demand, Traffic):
            road, demand = {"network": layout.embedded()}, traffic_table(self.demand)
        else:
            road = {"link_length": list(layout.link_lengths), "approach_length": layout.approach_length}
            demand = demand_table(self.demand, layout)
        mix: dict[str, Any] = {"automated_share": self.automated_share} if self.automated_share < 1 else {}
        mix |= {"lights": True} if self.lights else {}
        mix |= {"types": types_table(self._types)} if self._types else {}
        return {
            "name": self.name,
            "road": road,
            "limits": self.limits._asdict(),
            "demand": demand,
            "fuel": self.fuel._asdict(),
            "step_length": self.step_length,
        } | ({"traffic": mix} if mix else {})


ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def draw_arrivals(scenario: Scenario, episode: EpisodeName) -> Arrivals:
    road: Any = scenario.road  # of the kind that the demand is for
    arrivals = scenario.demand.draw(episode, road, scenario.limits.headway)
    if scenario._types and isinstance(road, Corridor):
        return with_drawn_types(arrivals, scenario._types, road, episode)
    return arrivals


def draw_humans(scenario: Scenario, episode: EpisodeName, vehicles: int) -> np.ndarray:
    """Whoever is automated at one share is so at every higher one."""
    if scenario.automated_share == 1:
        return np.zeros(vehicles, bool)
    return Uniforms(episode, Stream.AUTOMATION).draw(vehicles) >= scenario.automated_share


def vehicle_names(scenario: Scenario, episode: EpisodeName) -> list[str] | None:
    """On a network, in the order of the arrivals: the route files' ids, or without files the vehicles' numbers."""
    if isinstance(scenario.road, RoadNetwork) and isinstance(scenario.demand, Traffic):
        return scenario.demand.names(episode, scenario.road)
    return None


def light_programs(scenario: Scenario) -> tuple[Program, ...]:
    """Return the programs that a network's lights run: its own, unless a file among the routes replaces them."""
    if isinstance(scenario.road, RoadNetwork) and isinstance(scenario.demand, Traffic):
        return programs_in_force(scenario.road.street_map, tuple(scenario.demand.settings.get("routes", ())))
    return ()


def simulation_begin(scenario: Scenario) -> float:
    """Return the time of the demand's files at which SUMO would start its lights."""
    return (scenario.demand.settings.get("begin") or 0.0) if isinstance(scenario.demand, Traffic) else 0.0


def clock_offset(scenario: Scenario) -> float:
    """The time of the demand's files, less that of the episode."""
    if isinstance(scenario.road, RoadNetwork) and isinstance(scenario.demand, Traffic):
        return float(scenario.demand.begin - scenario.road.lead_time)
    return 0.0


def as_scenario(scenario: ScenarioLike) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping):
        return Scenario(**checked_keys("scenario key", scenario, (*TOP_KEYS[1:], *SECTIONS)))
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"a scenario is a name, a TOML file's path or a cav_env.Scenario, not {scenario!r}")
    if scenario in SCENARIO_NAMES or is_config(file := Path(scenario)) or is_map(file):
        return Scenario(scenario)
    if file.suffix.lower() != ".toml" and not os.path.isfile(file):
        raise InputError(unknown_name("scenario", str(scenario), SCENARIO_NAMES))
    return _read_file(file)


def _read_file(file: Path) -> Scenario:
    arguments = scenario_arguments(file)
    try:
        scenario = Scenario(**arguments)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if isinstance(arguments.get("demand", {}).get("counts"), list):  # a counts file has told its own notes
        for note in scenario.notes:
            warnings.warn(f"{file.name}: {note}", stacklevel=1)
    return scenario


def _base(base: ScenarioLike) -> _Base:
    if isinstance(base, str) and base in NAMED_DEMANDS:
        return _Base(base, _PAPERS_ROAD, Limits(), NAMED_DEMANDS[base])
    if base == URBAN:
        return _Base(URBAN, Corridor(approach_length=150.0), URBAN_LIMITS, URBAN_DEMAND)
    if isinstance(base, str) and base in NAMED_ROADS:
        return _Base(base, named_network(base), NETWORK_LIMITS, NAMED_ROADS[base])
    if isinstance(base, str | os.PathLike) and is_config(file := Path(base)):
        config = read_config(file)
        network = SourceFile.read(config.network)
        return _Base(file.name, network, NETWORK_LIMITS, config.demand_table(), config_notes=config.notes)
    if isinstance(base, str | os.PathLike) and is_map(file := Path(base)):
        return _Base(file.name, SourceFile.read(file), NETWORK_LIMITS, NAMED_DEMANDS[DEFAULT_SCENARIO])
    parent = as_scenario(base)
    road: Any = parent._network_file or parent.road
    demand = parent.demand.settings if isinstance(parent.demand, Traffic) else demand_table(parent.demand, road)
    told = parent.notes if parent._network_file else ()
    built = parent.road if isinstance(parent.road, RoadNetwork) else None
    settings = parent.fuel, parent.step_length, parent.automated_share
    return _Base(
        parent.name,
        road,
        parent.limits,
        demand,
        *settings,
        told,
        built,
        parent._config_notes,
        parent._types,
        parent.lights,
    )


def _checked_share(given: object) -> float:
    share = finite_number("traffic.automated_share", given)
    if not 0 <= share <= 1:
        raise InputError(f"traffic.automated_share must be from 0 to 1, not {share:g}")
    return share


def _changed_layout(parent: _Base, road: object, demand: object) -> Corridor | SourceFile:
    given = {} if road is None else checked_keys("road key", road, SECTIONS["road"])
    if "network" in given or isinstance(parent.road, SourceFile):
        if others := [key for key in given if key != "network"]:
            raise InputError(f"road.{others[0]} is for the corridor, and does not apply to a network")
        return as_network(as_source("road.network", given.get("network", parent.road)))
    corridor = changed_road(parent.road, given)
    sets_junctions = "junctions" in given or isinstance(given.get("link_length"), list | tuple)
    if (junctions := counted_junctions(parent.demand, demand)) and not sets_junctions:
        links = {key: value for key, value in given.items() if key == "link_length"}
        return changed_road(corridor, {"junctions": junctions, **links})
    return corridor


def _limits_on(layout: Corridor | SourceFile, parent: _Base) -> Limits:
    """A network has defaults of its own. From a corridor it takes only the limits that were changed."""
    if isinstance(layout, Corridor) or isinstance(parent.road, SourceFile):
        return parent.limits
    changed = {key: value for key, value in parent.limits._asdict().items() if value != getattr(Limits(), key)}
    return changed_limits(NETWORK_LIMITS, changed, caps_only=True)


def _road_network_of(network: SourceFile, traffic: Traffic, limits: Limits, built: RoadNetwork | None) -> RoadNetwork:
    wanted = traffic.routes, traffic.route_types, limits
    if (
        built
        and built.street_map.digest == network.digest
        and (built.routes, built.route_types, built.limits) == wanted
    ):
        return built
    street_map = read_network(network)
    try:
        return _road_network(street_map, *wanted)
    except InputError as error:
        raise InputError(f"{network.name}: {error}") from None


def _tell_notes(scenario: Scenario, network: SourceFile, traffic: Traffic, told: Collection[str]) -> None:
    """Each in one line, though it may name thousands of vehicles."""
    route_files = ", ".join(file.name for file in traffic.settings.get("routes", ()))
    for note in scenario.notes:
        if note not in told:
            source = route_files if route_files and note in traffic.notes else network.name
            source = "the .sumocfg" if note in scenario._config_notes else source
            line = textwrap.shorten(
                note[: 2 * _LONGEST_WARNING], _LONGEST_WARNING, placeholder=" ... (see Scenario.notes)"
            )
            warnings.warn(f"{source}: {line}", stacklevel=1)
