"""An OpenStreetMap or OpenDRIVE file is turned into a SUMO network, with the options that suit cav-env."""

from pathlib import Path
from typing import NamedTuple

from cav_env.scenarios.readers.file_kinds import root_of
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.sumo.netconvert import built_network, require_netconvert
from cav_env.scenarios.sumo.parsing import read_elements
from cav_env.utils.errors import InputError


class _Format(NamedTuple):
    name: str
    input_option: str
    options: str


_FOR_CARS = "--keep-edges.by-vclass passenger --keep-edges.components 1"
_FORMATS = {  # by the root element
    "osm": _Format(
        "an OpenStreetMap file",
        "--osm-files",
        f"{_FOR_CARS} --geometry.remove --ramps.guess --junctions.join --tls.guess-signals --tls.discard-simple "
        "--tls.join --no-turnarounds.except-deadend --osm.turn-lanes --osm.layer-elevation 4",
    ),
    "OpenDRIVE": _Format("an OpenDRIVE file", "--opendrive-files", _FOR_CARS),
}
_PACKED_SUFFIXES = (".pbf", ".osm.bz2")
_SUFFIXES = (".osm", ".osm.xml", ".xodr", *_PACKED_SUFFIXES)


def is_map(file: Path) -> bool:
    return file.name.lower().removesuffix(".gz").endswith(_SUFFIXES)


def as_network(source: SourceFile) -> SourceFile:
    """Return the network that netconvert makes of a map. Any other file is returned as it is."""
    if (root := root_of(source.data)) not in _FORMATS:
        if root is None and source.name.lower().endswith(_PACKED_SUFFIXES):
            raise InputError(f"{source.name}: netconvert reads OpenStreetMap only as XML; save the map as .osm")
        return source
    kind = _FORMATS[root]
    require_netconvert(f"{source.name}, as {kind.name},")
    read_elements(source, kind.name, (root,), lambda tag, attributes: None)  # This names the line of any mistake.
    return built_network(source.name, {kind.input_option: source}, kind.options.split())
