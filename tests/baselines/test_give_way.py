import cav_env
from tests.helpers import listed


def test_the_later_of_two_gives_way():
    scenario = listed((0, "EB", "EB", 15), (1.5, "NB1", "NB1", 15))
    assert cav_env.evaluate("full-throttle", scenario, 1).to_dict()["crashed"] == 2
    first, second = cav_env.evaluate("give-way", scenario, 1).vehicles
    assert first["cost"] == first["delay"] < 0.05
    assert 0.5 < second["cost"] == second["delay"] < 1.5


def test_it_is_a_floor_worth_beating():
    light, heavy = (cav_env.evaluate("give-way", name, 30, seed=0).to_dict() for name in ("light", "heavy"))
    assert light["clean_share"] > 0.995
    assert heavy["clean_share"] > 0.98
    assert 0 < heavy["minus_expert"]["mean_cost"] < 15
