"""Which lanes a route takes. Lanes are changed only inside junctions, and only where no connection will do."""

import math

from cav_env.scenarios.roads.street_map import EdgeRoute, StreetMap

MOST_CHOICES = 8  # of one route
# Turning from a lane that is not meant for it cuts across the others, so it costs more than ending in another lane.
_FROM_ANOTHER_LANE, _TO_ANOTHER_LANE = 3, 1
_ROOM_TO_CHANGE = 10.0  # m of junction; in less, the change counts double
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


class LaneChooser:
    def __init__(self, street_map: StreetMap, vehicle_class: str) -> None:
        self._map, self._class = street_map, vehicle_class
        self._nearest: dict[tuple[int, int], tuple[int, int]] = {}

    def connection(self, start: int, end: int) -> tuple[int, int]:
        """The cost of going from lane to lane, 0 if a connection does; and the connection that it is most like."""
        if (start, end) not in self._nearest:
            lanes, connections = self._map.lanes, self._map.connections
            before, after = lanes[start], lanes[end]
            cramped = math.dist(before.shape[-1, :2], after.shape[0, :2]) < _ROOM_TO_CHANGE

            def cost(index: int) -> int:
                given = connections[index]
                leaving, joining = (
                    lanes[given.from_lane].number - before.number,
                    lanes[given.to_lane].number - after.number,
                )
                return (_FROM_ANOTHER_LANE * abs(leaving) + _TO_ANOTHER_LANE * abs(joining)) * (1 + cramped)

            between = self._map.between[before.edge, after.edge]
            usable = [index for index in between if self._class in connections[index].classes] or between
            self._nearest[start, end] = min((cost(index), index) for index in usable)
        return self._nearest[start, end]

    def choices(self, route: EdgeRoute) -> list[tuple[int, ...]]:
        """Those of least cost: all, or a spread of them."""
        options = [self._usable(edge) for edge in route]
        # By edge and lane, the least cost from there on, and in how many ways that can be had.
        onward = [dict.fromkeys(options[-1], (0, 1))]
        for lanes in reversed(options[:-1]):
            onward.append({lane: self._best(lane, onward[-1])[0] for lane in lanes})
        onward.reverse()
        (_, count), _ = self._best(None, onward[0])
        ranks = range(count) if count <= MOST_CHOICES else sorted(_spread(count))
        return [self._unranked(rank, onward) for rank in ranks]

    def _usable(self, edge: str) -> list[int]:
        lanes = self._map.edges[edge]
        return [lane for lane in lanes if self._class in self._map.lanes[lane].classes] or lanes

    def _best(self, start: int | None, onward: dict[int, tuple[int, int]]) -> tuple[tuple[int, int], list[int]]:
        costs = {
            lane: rest + (0 if start is None else self.connection(start, lane)[0]) for lane, (rest, _) in onward.items()
        }
        least = min(costs.values())
        best = [lane for lane, cost in costs.items() if cost == least]
        return (least, sum(onward[lane][1] for lane in best)), best

    def _unranked(self, rank: int, onward: list[dict[int, tuple[int, int]]]) -> tuple[int, ...]:
        chosen: list[int] = []
        for options in onward:
            for lane in self._best(chosen[-1] if chosen else None, options)[1]:
                if rank < options[lane][1]:
                    break
                rank -= options[lane][1]
            chosen.append(lane)
        return tuple(chosen)


def _spread(count: int) -> set[int]:
    """One rank from each equal part, at a place that differs from part to part, so that late choices vary too."""
    places = (int(2**32 * (part + (part * _GOLDEN) % 1.0)) for part in range(MOST_CHOICES))
    return {count * place // (2**32 * MOST_CHOICES) for place in places}
