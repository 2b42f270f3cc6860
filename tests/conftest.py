import os
import shutil

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# The tests run in two processes already.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SDL_VIDEODRIVER", "dummy")  # no windows on the desktop

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")
# Hypothesis also draws on constants from whichever modules are loaded, so examples would depend on the tests' order.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture
def road_cache(tmp_path, monkeypatch):
    """The test builds its roads anew, and leaves the user's cache alone."""
    folder = tmp_path / "cache"
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *names, **options: folder)
    return folder / "roads"


@pytest.fixture
def checkout(tmp_path):
    """This is a copy of the source, with no kernel compiled."""
    from tests.helpers import ROOT, SOURCES  # NumPy must load after the variables above are set.

    for folder in SOURCES:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    return tmp_path
