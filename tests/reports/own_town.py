"""A small town whose geometry the tests know, far from the origin of its coordinates, and with awkward names.

Two one-way streets cross at (1000, 2000). One runs east and climbs to the junction; the other runs north.
"""

from xml.sax.saxutils import quoteattr

EAST_IN = """=<b>&"west'"""
NAMES = ('</script><img src="x">', "=1+1", "Straße & $data", "a-b+c")
BEGIN = 57_600

_LANES = {
    EAST_IN: ("W", "J", "800,2000,0 995,2000,5"),
    "east": ("J", "E", "1005,2000,5 1200,2000,5"),
    "south": ("S", "J", "1000,1900,5 1000,1995,5"),
    "north": ("J", "N", "1000,2005,5 1000,2100,5"),
}
_ENDS = {"W": (800, 2000), "E": (1200, 2000), "S": (1000, 1900), "N": (1000, 2100)}
# At full throttle the first two meet in the junction.
TRIPS = ((0.0, EAST_IN, "east"), (7.2, "south", "north"), (20.0, EAST_IN, "north"), (40.0, "south", "north"))


def write_town(folder, trips=TRIPS, names=NAMES):
    """Returns the scenario's file."""
    edges = "".join(
        f'<edge id={quoteattr(name)} from="{start}" to="{end}"><lane id={quoteattr(f"{name}_0")} index="0"'
        f' speed="14" length="{195 if name in (EAST_IN, "east") else 95}" shape="{shape}"/></edge>\n'
        for name, (start, end, shape) in _LANES.items()
    )
    junctions = "".join(
        f'<junction id="{name}" type="dead_end" x="{x}" y="{y}" incLanes="" shape=""/>\n'
        for name, (x, y) in _ENDS.items()
    )
    junctions += (
        f'<junction id="J" type="priority" x="1000" y="2000" incLanes={quoteattr(f"{EAST_IN}_0 south_0")}'
        ' shape="995,1995 1005,1995 1005,2005 995,2005"/>\n'
    )
    connections = "".join(
        f'<connection from={quoteattr(start)} to="{end}" fromLane="0" toLane="0" dir="{turn}" state="M"/>\n'
        for start, end, turn in ((EAST_IN, "east", "s"), (EAST_IN, "north", "l"), ("south", "north", "s"))
    )
    routes = "".join(
        f'<trip id={quoteattr(name)} depart="{BEGIN + time}" from={quoteattr(start)} to="{end}"/>\n'
        for name, (time, start, end) in zip(names, trips, strict=True)
    )
    (folder / "own.net.xml").write_text(f'<net version="1.20">\n{edges}{junctions}{connections}</net>', "utf-8")
    (folder / "own.rou.xml").write_text(f"<routes>\n{routes}</routes>", "utf-8")
    (folder / "own.toml").write_text('[road]\nnetwork = "own.net.xml"\n[demand]\nroutes = "own.rou.xml"\n')
    return folder / "own.toml"


def write_rush(folder, vehicles):
    """All are due at once, at the south end."""
    return write_town(folder, [(0.0, "south", "north")] * vehicles, [f"v{index}" for index in range(vehicles)])
