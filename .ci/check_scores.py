"""Check an install and its scores, for install_check. Usage: check_scores.py SOURCE [SOURCE_WITH_THE_SAME_SCORES]"""

import importlib.metadata
import importlib.util
import json
import sys
from pathlib import Path

import cav_env


def scores(source: str) -> dict[str, tuple[int, float, float]]:
    results = json.loads(Path(f"{source}.json").read_text())["results"]
    return {result["policy"]: (result["total"], result["clean_share"], result["mean_delay"]) for result in results}


source, *others = sys.argv[1:]
origin = json.loads(importlib.metadata.distribution("cav-env").read_text("direct_url.json") or "{}")
assert {"wheel": "archive_info", "git": "vcs_info"}[source] in origin, origin
assert Path(cav_env.__file__).is_relative_to(sys.prefix), cav_env.__file__
assert importlib.util.find_spec("torch") is None

found = scores(source)
print(f"Installed from {source}. Vehicles, clean share and delay: {found}")
for policy, least_clean, most_delay in (("expert", 1.0, 1.0), ("ppo", 0.95, 3.0)):
    total, clean_share, delay = found[policy]
    assert (total, clean_share >= least_clean, delay < most_delay) == (300, True, True), policy
assert all(scores(other) == found for other in others)
