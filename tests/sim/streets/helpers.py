import re

from cav_env.scenarios.readers.source_file import SourceFile
from tests.scenarios.sumo.helpers import NETWORKS, quietly, route_file

CONFIGS = {file.stem: file for file in sorted((NETWORKS / "streets").rglob("*.sumocfg"))}


def street(name, routes=None, changes=(), **settings):
    """Return a case, perhaps with other routes. `changes` are patterns in its network, with their replacements."""
    if changes:
        text = CONFIGS[name].with_suffix(".net.xml").read_text()
        for pattern, replacement in changes:
            text, count = re.subn(pattern, replacement, text)
            assert count
        settings["road"] = {"network": SourceFile("changed.net.xml", text.encode())}
    if routes is not None:
        settings["demand"] = {"routes": route_file(routes)}
    return quietly(str(CONFIGS[name]), **settings)


def flow(origin, destination, period, end=60, begin=0):
    times = f'begin="{begin}" end="{end}" period="{period}"'
    return f'<flow id="{origin}-{destination}" {times} from="{origin}" to="{destination}"/>'


def trip(origin, destination, depart=0):
    return f'<trip id="{origin}-{depart}" depart="{depart}" from="{origin}" to="{destination}"/>'
