"""This module finds the settings in SUMO's files that would change SUMO's result, and that cav-env does not model."""

import functools
import re
from collections import Counter
from collections.abc import Iterator, Mapping

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.sumo.parsing import Attributes, read_elements

# These options concern outputs, the window, the computation, or people and trains, whose absence has its own note.
_HARMLESS_OPTION = re.compile(
    r".*(output|dump).*|(no-)?(step|duration)-log.*|(message-|error-)?log(\..*)?|(no|aggregate)-warnings|W|l|v|verbose|"
    r"xml-validation.*|X|print-options|language|write-.*|precision.*|human-readable-time|H|save-.*|"
    r"gui-.*|g|start|S|quit-on-end|Q|delay|d|breakpoints|window-.*|tracker-interval|disable-textures|registry-viewport|"
    r"(edgedata|data)-files|selection-file|game(\.mode)?|demo|osg-view|tls\.actuated\.show-detectors|"
    r"threads|thread-rngs|route-steps|s|routing-algorithm|routing-threads|device\.rerouting\.threads|astar\..*|"
    r"junction-taz|ignore-route-errors|emergencydecel\.warning-threshold|emissions\..*|phemlight-.*|"
    r"device\.(emissions|fcd|ssm|tripinfo|vehroute|btsender|btreceiver)\..*|"
    r"(person-device|persontrip|pedestrian|railway|railsignal)[.-].*"
)
_DRIVING_PARAMETER = re.compile(
    r"(has|device)\.(rerouting|glosa|toc|driverstate|bluelight|taxi|stationfinder|friction|fcd-replay)\..*|"
    r"(junctionModel|carFollowModel|laneChangeModel)\..*"
)
_NETWORK_ELEMENTS = {
    "stopOffset": "stop lines that are set back",
    "neigh": "lanes for overtaking against the traffic",
    "restriction": "speed limits for a class of vehicle",
    "preference": "routing preferences",
}
_NETWORK_ATTRIBUTES = {
    ("edge", "bidi"): "edges that share their space with the opposite direction",
    ("lane", "acceleration"): "acceleration lanes",
    ("lane", "friction"): "lanes with their own friction",
    ("lane", "changeLeft"): "bans on changing lanes",
    ("lane", "changeRight"): "bans on changing lanes",
    ("connection", "keepClear"): "connections that may block their junction",
    ("connection", "visibility"): "connections with their own visibility",
}
# netconvert itself gives every entry of a roundabout this visibility.
_USUAL_VALUES = {
    "acceleration": ("0", "false"),
    "friction": ("1.00",),
    "keepClear": ("1", "true"),
    "visibility": ("9.00",),
}


def option_notes(options: Mapping[str, str]) -> Iterator[str]:
    """Yield a note on those of a configuration's options that bear on the traffic. They must be options not read."""
    names = [
        name
        for name, value in options.items()
        if not _HARMLESS_OPTION.fullmatch(name) and not (name == "time-to-teleport" and value.startswith("-"))
    ]
    if names:
        yield f"options of the configuration that are ignored: {', '.join(names)}"


def changes_driving(parameter: str) -> bool:
    """Return whether SUMO drives a vehicle differently for a `param` with this key."""
    return bool(_DRIVING_PARAMETER.fullmatch(parameter))


@functools.lru_cache(maxsize=4)
def network_notes(source: SourceFile) -> tuple[str, ...]:
    found = Counter[str]()

    def start(tag: str, attributes: Attributes) -> None:
        if tag in _NETWORK_ELEMENTS:
            found[_NETWORK_ELEMENTS[tag]] += 1
        elif not attributes.get("id", attributes.get("from", "")).startswith(":"):  # That would be inside a junction.
            given = (
                key for key, value in attributes.items() if (tag, key) in _NETWORK_ATTRIBUTES and _is_set(key, value)
            )
            found.update({_NETWORK_ATTRIBUTES[tag, key] for key in given})

    read_elements(source, "a SUMO network (.net.xml)", ("net",), start)
    return (f"settings of the network that are ignored: {tally(found)}",) if found else ()


def _is_set(key: str, value: str) -> bool:
    return value not in _USUAL_VALUES.get(key, ())


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in sorted(counts.items()))
