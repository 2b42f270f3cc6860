"""`--mixture` trains on these many roads and settings, and never on `urban`, `t-junction`, `grid` or a town."""

from typing import Any, NamedTuple

from cav_env.scenarios.scenario import Scenario


class Part(NamedTuple):
    """A part is so many worlds of one scenario, with some options of the environment."""

    scenario: Scenario
    worlds: int
    options: dict[str, Any]


SCORED_ON = ("light", "medium", "heavy")


def mixture() -> list[Part]:
    brisk = _town_limits(13.5, 16, -5, 2.8, headway=1.6)
    return [
        _part("light", 24),
        _part("medium", 40),
        _part("heavy", 80),
        _part("heavy", 96, demand={"vehicles": 400, "rate": 1.0}),
        _part("heavy", 4, demand={"rate": 0.8}, road={"junctions": 3, "link_length": 140}),
        _part("medium", 4, {"message_loss": 0.3, "message_burst": 2.0}),
        _part("heavy", 2, {"message_loss": 0.1, "message_delay": 1.0}),
        _street(10, share=1.0, rate=0.5, approach=170, limits=brisk),
        _street(14, share=1.0, rate=0.8, approach=130, limits=_town_limits(12.5, 14, -4, 2.4, headway=1.7)),
        _street(32, share=0.5, rate=0.45, approach=160, limits=brisk),
        _street(12, share=0.7, rate=0.5, approach=140, limits=_town_limits(12.5, 15, -4.2, 2.5, headway=1.7)),
        _street(12, share=0.3, rate=0.35, approach=180, limits=_town_limits(13, 14, -3.5, 2, headway=1.8)),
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


def _town_limits(merge_speed: float, max_speed: float, braking: float, push: float, headway: float) -> dict[str, float]:
    speeds = {"min_speed": 2, "merge_speed": merge_speed, "max_speed": max_speed}
    return speeds | {"min_acceleration": braking, "max_acceleration": push, "headway": headway}


def _street(worlds: int, share: float, rate: float, approach: float, limits: dict[str, float]) -> Part:
    """Return a part on the corridor, with the limits of a town."""
    demand = {"vehicles": 80, "rate": rate, "entry_speed": [limits["merge_speed"] - 1, limits["merge_speed"] + 1]}
    road, traffic = {"approach_length": approach}, {"automated_share": share}
    return _part("medium", worlds, demand=demand, limits=limits, road=road, traffic=traffic)
