"""The many roads, limits, loads, shares and links of `--mixture`. It has no `urban`, `t-junction`, `grid` or town."""

from typing import Any, NamedTuple

from cav_env.scenarios.scenario import Scenario


class Part(NamedTuple):
    scenario: Scenario
    worlds: int
    options: dict[str, Any]


SCORED_ON = ("light", "medium", "heavy")


def mixture() -> list[Part]:
    return [
        _part("light", 24),
        _part("medium", 40),
        _part("heavy", 80),
        _part("heavy", 96, demand={"vehicles": 400, "rate": 1.0}),
        _part("heavy", 4, demand={"rate": 0.8}, road={"junctions": 3, "link_length": 140}),
        _part("medium", 4, {"message_loss": 0.3, "message_burst": 2.0}),
        _part("heavy", 2, {"message_loss": 0.1, "message_delay": 1.0}),
        _street(10, 1.0, 0.5, approach=170, speeds=(13.5, 16), accelerations=(-5, 2.8), headway=1.6),
        _street(14, 1.0, 0.8, approach=130, speeds=(12.5, 14), accelerations=(-4, 2.4), headway=1.7),
        _street(32, 0.5, 0.45, approach=160, speeds=(13.5, 16), accelerations=(-5, 2.8), headway=1.6),
        _street(12, 0.7, 0.5, approach=140, speeds=(12.5, 15), accelerations=(-4.2, 2.5), headway=1.7),
        _street(12, 0.3, 0.35, approach=180, speeds=(13, 14), accelerations=(-3.5, 2), headway=1.8),
        _part("crossing", 16),
        _part("roundabout", 16),
        _part("arterial", 10, demand={"vehicles": 150, "rate": 1.3}),
        _part("arterial", 8, demand={"vehicles": 100, "rate": 0.8}, limits={"merge_speed": 9, "headway": 1.7}),
        _part("crossing", 6, demand={"vehicles": 60, "rate": 0.45}, traffic={"automated_share": 0.5}),
        _part("roundabout", 3, demand={"vehicles": 60, "rate": 0.4}, traffic={"automated_share": 0.5}),
        _part("arterial", 3, demand={"vehicles": 80, "rate": 0.6}, traffic={"automated_share": 0.5}),
    ]


def _part(base: str, worlds: int, options: dict[str, Any] | None = None, **settings: Any) -> Part:
    return Part(Scenario(base, **settings), worlds, options or {})


def _street(
    worlds: int,
    share: float,
    rate: float,
    approach: float,
    speeds: tuple[float, float],
    accelerations: tuple[float, float],
    headway: float,
) -> Part:
    """The corridor, with the limits of a town."""
    names = ("merge_speed", "max_speed", "min_acceleration", "max_acceleration")
    limits = dict(zip(names, (*speeds, *accelerations), strict=True)) | {"headway": headway, "min_speed": 2}
    demand = {"vehicles": 80, "rate": rate, "entry_speed": [speeds[0] - 1, speeds[0] + 1]}
    road, traffic = {"approach_length": approach}, {"automated_share": share}
    return _part("medium", worlds, demand=demand, limits=limits, road=road, traffic=traffic)
