from cav_env.scenarios.named import NAMED_ROADS
from tests.scenarios.sumo.helpers import NETWORKS, network, quietly, route_file

ROADS = (*NAMED_ROADS, *sorted(file.name.removesuffix(".net.xml") for file in NETWORKS.glob("*.net.xml")))
# Round a block of the grid, and across its own track at B2.
LOOP = "west2_in A2_B2 B2_C2 C2_C3 C3_B3 B3_B2 B2_B1 south2_out"


def on(road, demand=None, **settings):
    """By default, a burst between all pairs of its fringe."""
    demand = demand or {"vehicles": 30, "rate": 1.2}
    if road in NAMED_ROADS:
        return quietly(road, demand=demand, **settings)
    return quietly(road={"network": network(road)}, demand=demand, **settings)


def trips_on(road, *trips, **settings):
    """Each is a time, an origin and a destination."""
    return on(road, {"arrivals": [(*trip, 13.89) for trip in trips]}, **settings)


def loops():
    """Vehicles come round to B2 while later ones first cross it."""
    flows = (
        f'<flow id="loop" begin="0" end="100" period="exp(0.15)"><route edges="{LOOP}"/></flow>'
        '<flow id="across" begin="0" end="100" period="exp(0.1)" from="east2_in" to="west2_out"/>'
    )
    return on("grid", {"routes": route_file(flows)})
