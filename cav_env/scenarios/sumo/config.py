"""A .sumocfg: the files that it names, and its times."""

import os
import re
import urllib.parse
from pathlib import Path
from typing import Any, NamedTuple

from cav_env.scenarios.readers.file_kinds import COUNT_ROOTS, root_of
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.sumo.parsing import Attributes, amount, read_elements, seconds
from cav_env.scenarios.sumo.routes import TAGS_READ, read_routes
from cav_env.scenarios.sumo.unmodelled import option_notes
from cav_env.utils.errors import InputError

_SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    "b": "begin",
    "e": "end",
}
_READ = ("net-file", "route-files", "additional-files", "begin", "end", "scale")
_VARIABLE = re.compile(r"\$\{(.+?)\}")


class Config(NamedTuple):
    network: Path
    routes: list[Path]
    additionals: list[Path]
    begin: float | None
    end: float | None
    scale: float
    notes: tuple[str, ...]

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
    written = _options_in(file)
    notes = list(option_notes({name: value for name, value in written.items() if name not in _READ}))
    read = {name: written[name] for name in _READ if name in written}
    unset = sorted({name for value in read.values() for name in _VARIABLE.findall(value)} - os.environ.keys())
    if unset:
        notes.append(f"environment variables that are not set, and are taken as empty: {', '.join(unset)}")
    filled = {name: _VARIABLE.sub(lambda found: os.environ.get(found[1], ""), value) for name, value in read.items()}
    options = {name: value for name, value in filled.items() if value}

    def files(option: str) -> list[Path]:
        """Windows writes its own slashes, and SUMO writes a space as %20."""
        names = (name.strip().replace("\\", "/") for name in re.split("[,;]", options.get(option, "")))
        paths = [file.parent / os.path.expanduser(urllib.parse.unquote(name)) for name in names if name]
        if unset and (missing := [path for path in paths if not os.path.exists(path)]):
            raise InputError(f"{missing[0]}: no such file")
        return paths

    try:
        routes, additionals = files("route-files"), files("additional-files")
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
        hint = f"; the environment variable {unset[0]} is not set" if unset else ""
        raise InputError(f"{file}: {error}{hint}") from None
    return Config(networks[0], routes, additionals, begin, end, scale, tuple(notes))


def _options_in(file: Path) -> dict[str, str]:
    """Return the options by their full names. A value is an element's attribute, or else its text."""
    options: dict[str, str] = {}
    pieces: list[str] = []
    latest = ""

    def add(tag: str, value: str) -> None:
        if value.strip():
            options[_SYNONYMS.get(tag, tag)] = value.strip()

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal latest
        latest = tag
        pieces.clear()
        add(tag, attributes.get("value", attributes.get("v", "")))

    def end(tag: str) -> None:
        if tag == latest:
            add(tag, "".join(pieces))

    roots = ("configuration", "sumoConfiguration")
    read_elements(SourceFile.read(file), "a SUMO configuration", roots, start, end, text=pieces.append, any_root=True)
    return options


def _bears_on_traffic(source: SourceFile) -> bool:
    if root_of(source.data) in COUNT_ROOTS:
        return False
    tags: set[str] = set()
    read_elements(source, "a SUMO additional file", None, lambda tag, _: tags.add(tag))
    return not TAGS_READ.isdisjoint(tags)
