"""A .sumocfg: the files that it names, and its times."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.sumo.parsing import Attributes, amount, read_elements, seconds
from cav_env.scenarios.sumo.routes import TAGS_READ, read_routes
from cav_env.utils.errors import InputError

_SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    "b": "begin",
    "e": "end",
}


class Config(NamedTuple):
    network: Path
    routes: list[Path]
    additionals: list[Path]
    begin: float | None
    end: float | None
    scale: float

    def demand_table(self) -> dict[str, Any]:
        """Without the additional files that hold only buildings, detectors and the like."""
        additionals = filter(_bears_on_traffic, map(SourceFile.read, self.additionals))
        sources = (*additionals, *map(SourceFile.read, self.routes))
        begin, duration = self.begin, None
        if self.end is not None:
            if begin is None:
                first = read_routes(sources).first_departure()
                begin = first if first < self.end else 0.0
            duration = self.end - begin
        return {"routes": list(sources), "begin": begin, "duration": duration, "scale": self.scale}


def is_config(file: Path) -> bool:
    return file.name.lower().endswith((".sumocfg", ".sumo.cfg", ".sumocfg.xml"))


def read_config(file: Path) -> Config:
    options: dict[str, str] = {}

    def start(tag: str, attributes: Attributes) -> None:
        if value := attributes.get("value", attributes.get("v", "")).strip():
            options[_SYNONYMS.get(tag, tag)] = value

    def files(option: str) -> list[Path]:
        """Windows writes its own slashes, and SUMO writes a space as %20."""
        names = (name.strip() for name in re.split("[,;]", options.get(option, "")))
        return [file.parent / name.replace("\\", "/").replace("%20", " ") for name in names if name]

    read_elements(SourceFile.read(file), "a SUMO configuration", ("configuration", "sumoConfiguration"), start)
    try:
        if len(networks := files("net-file")) != 1:
            raise InputError(f"it must name one net-file, not {len(networks)}")
        begin = seconds("begin", options["begin"]) if "begin" in options else None
        endless = re.fullmatch(r"-1(\.0*)?", options.get("end", "-1"))
        end = None if endless else seconds("end", options["end"])
        if end is not None and end <= (begin or 0.0):
            raise InputError(f"its end at {end:g} s must be later than its begin")
        if (scale := amount("scale", options.get("scale", "1"))) == 0:
            raise InputError("scale must be above 0")
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return Config(networks[0], files("route-files"), files("additional-files"), begin, end, scale)


def _bears_on_traffic(source: SourceFile) -> bool:
    tags: set[str] = set()
    read_elements(source, "a SUMO additional file", None, lambda tag, _: tags.add(tag))
    return not TAGS_READ.isdisjoint(tags)
