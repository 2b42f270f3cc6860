import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg

from cav_env.agents.training.run_files import Checkpoint
from cav_env.agents.training.settings import Settings
from cav_env.reports.learning_curve import learning_curve

SCORES = [{"mean_cost": 3.0, "clean_share": 1.0, "mean_delay": 3.0}]


@pytest.mark.parametrize("name", ["toll_$2_$5.toml", "$x$.toml", r"a\$b $\frac$"])
def test_a_scenarios_name_and_the_options_are_drawn_as_text(name, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        RendererAgg, "draw_text", lambda _, gc, x, y, text, *rest, ismath, **more: drawn.append((text, ismath))
    )
    options = {"env": "v1", "shield": True, "speed_noise": 0.25}
    run = Checkpoint(
        Settings("ppo", [{"name": name}], 0, options=options), curve=[{"agent_steps": 1, "scores": SCORES}]
    )
    with matplotlib.rc_context({"text.parse_math": True}):
        FigureCanvasAgg(learning_curve(run, {"expert": SCORES})).draw()
    assert (name, False) in drawn
    assert ("Held-out episodes, env v1, shield, speed_noise 0.25", False) in drawn
