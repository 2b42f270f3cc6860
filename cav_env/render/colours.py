"""The colours of frames and of the report's page."""

import numpy as np

GROUND, ROAD, JUNCTION, MARKING, INK, FAINT = "#f7f6f2", "#d5d8dd", "#c3c7ce", "#ffffff", "#272b33", "#565d69"
KERB = "#a9aeb8"
BREACH, COLLISION, MARKED = "#f07c00", "#d7191c", "#d6009c"
PARTNER, SHIELD = "#00708f", "#6a3fb5"  # the other vehicle of an incident, and the shield's corrections
OUTAGE = "#7a4a12"  # a link that is down
LIGHTS = ("#14a44d", "#ffc400", "#e5232b")  # in the order of the signals' GREEN, YELLOW and RED
GIVE_WAY = "#a8e05f"  # The page shows a green in this colour if its traffic must give way.
DELAYS = ("#f1e6bf", "#edd59a", "#e2bb78", "#cf9c5f", "#b37b4b")  # These shade its junctions, from the least delay.

_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_SHADES = 26
SPEEDS = tuple(
    "#" + "".join(f"{round(np.interp(stop, range(len(_VIRIDIS)), channel)):02x}" for channel in _VIRIDIS.T)
    for stop in np.linspace(0, len(_VIRIDIS) - 1, _SHADES)
)


def speed_colour(share: float) -> str:
    """For a share of the speed limit."""
    return SPEEDS[round(min(max(share, 0.0), 1.0) * (_SHADES - 1))]
