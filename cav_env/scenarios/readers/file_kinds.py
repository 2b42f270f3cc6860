"""This module says what kind of file a user has given, for the error when it is not the kind that was expected."""

import contextlib
import io
import re
import xml.etree.ElementTree as ET

_COUNTS = "an XML file of turn or edge counts, which SUMO's routeSampler.py turns into routes"
_TURN_RATIOS = "an XML file of turn counts or ratios, which SUMO's routeSampler.py or jtrrouter turns into routes"
COUNT_ROOTS = {"data": _COUNTS, "meandata": _COUNTS, "edgeRelations": _TURN_RATIOS, "turns": _TURN_RATIOS}
XML_KINDS = {  # by the root element
    "net": "a network",
    "routes": "a route file",
    "additional": "an additional file",
    "configuration": "a configuration",
    "sumoConfiguration": "a configuration",
    "osm": "an OpenStreetMap extract, which netconvert turns into a network",
    "OpenDRIVE": "an OpenDRIVE map, which netconvert turns into a network",
    "nodes": "a plain file of nodes, which netconvert turns into a network",
    "edges": "a plain file of edges, which netconvert turns into a network",
    "Workbook": "a spreadsheet in XML; save it as CSV text",
    **COUNT_ROOTS,
}
_CITYFLOW_KINDS = {  # by keys that only such a file has
    ("roadnetFile",): "a CityFlow configuration",
    ("intersections", "roadLinks"): "a CityFlow road network",
    ("roads", "startIntersection"): "a CityFlow road network",
    ("vehicle", "route", "startTime"): "a CityFlow flow file",
}
_JSON = re.compile(r'[\s\ufeff]*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{]\s*["\d\[{])')


def xml_kind(root: str) -> str:
    return XML_KINDS.get(root, f"XML that starts with <{root:.80}>")


def root_of(content: bytes | str) -> str | None:
    """Return the tag of a file's first element, or None if the file does not begin as XML."""
    stream = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content.lstrip("\ufeff \t\r\n"))
    with contextlib.suppress(ET.ParseError, LookupError, ValueError):
        return next(ET.iterparse(stream, ("start",)))[1].tag.rpartition("}")[2]
    return None


def json_kind(text: str) -> str | None:
    """Return what a JSON file is, or None for any other text."""
    if not _JSON.match(text):
        return None
    kinds = (kind for keys, kind in _CITYFLOW_KINDS.items() if all(f'"{key}"' in text for key in keys))
    return next((f"{kind} in JSON, which must be converted to SUMO's files first" for kind in kinds), "JSON")


def kind_of(text: str) -> str | None:
    """Return what an XML or JSON file is, or None for any other text."""
    root = root_of(text) if text.rstrip().endswith(">") else None
    return xml_kind(root) if root else json_kind(text)
