import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest

from tests.helpers import ROOT

SOURCES = {"cav_env": "cav_env", "agents": "cav_env/agents", "baselines": "cav_env/baselines"}
WITHOUT_TORCH = """
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in ("torch", "stable_baselines3") else find(name, *rest)
"""


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


@pytest.fixture
def checkout(tmp_path):
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    return tmp_path


def test_the_wheel_holds_every_file_under_one_package(checkout):
    expected = {
        f"{target}/{file.relative_to(checkout / folder)}"
        for folder, target in SOURCES.items()
        for file in (checkout / folder).rglob("*")
        if file.is_file()
    }
    assert expected >= {f"cav_env/agents/weights/{name}.npz" for name in ("bc", "dagger", "ppo", "learned")}
    assert any(name.startswith("cav_env/reports/page/scripts/") and name.endswith(".js") for name in expected)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=checkout, check=True, capture_output=True
    )
    with zipfile.ZipFile(next((checkout / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_a_checkout_finds_its_own_agents_and_baselines(checkout):
    result = python(
        "import cav_env.agents.expert as a, cav_env.baselines.fifo as b; print(a.__file__, b.__file__)", cwd=checkout
    )
    assert result.stdout.split() == [str(checkout / "agents/expert.py"), str(checkout / "baselines/fifo.py")]


def test_everything_but_training_works_without_torch(tmp_path):
    code = "from cav_env.cli.main import main; main(['evaluate', '--episodes', '1']); main(['train'])"
    result = python(WITHOUT_TORCH + code, cwd=tmp_path)
    assert "100.0%" in result.stdout
    assert result.returncode == 2
    assert result.stderr.splitlines()[-1].endswith('pip install -e ".[train]"')


@pytest.mark.parametrize(("called", "caller"), [("world", "sim"), ("planning/schedules", "control/backup")])
def test_the_kernel_cache_notices_a_change_in_another_file(checkout, called, caller):
    inner, modules = checkout / f"cav_env/{called}/inner.py", [each.replace("/", ".") for each in (called, caller)]
    inner.write_text("from cav_env.utils.jit import inlined\n@inlined\ndef f(): return 1")
    (checkout / f"cav_env/{caller}/outer.py").write_text(
        f"from cav_env.{modules[0]}.inner import f\nfrom cav_env.utils.jit import kernel\n@kernel\ndef g(): return f()"
    )
    options = {"cwd": checkout, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    code = f"from cav_env.{modules[1]}.outer import g; print(g())"
    first, second = python(code, **options), python(code, **options)
    assert (first.stdout, "compiling" in first.stderr, "compiling" in second.stderr) == ("1\n", True, False)
    inner.write_text(inner.read_text().replace("return 1", "return 2"))
    assert python(code, **options).stdout == "2\n"


def test_it_runs_where_no_cache_can_be_written(checkout):
    """Permissions do not stop root, so a file stands where each cache folder would go."""
    for folder in [path for path in checkout.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    nowhere = str(checkout / "LICENSE" / "cache")
    variables = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": nowhere}
    code = "import cav_env; print(cav_env.evaluate('full-throttle', episodes=1).to_dict()['total'])"
    result = python(code, cwd=checkout, env=variables)
    assert (result.stdout, "compiling" in result.stderr) == ("60\n", True)
    assert not list(checkout.rglob("*.nbi"))


def test_a_failed_write_of_the_kernel_cache_leaves_no_stale_kernel(checkout):
    source = checkout / "cav_env/sim/one.py"
    options = {"cwd": checkout, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    code = "from cav_env.sim.one import f; print(f())"
    full_disk = "import numba.core.caching as c; c.IndexDataCacheFile._save_data = lambda *_: open('/', 'w'); "
    results = []
    for value, before in ((1, ""), (2, full_disk), (2, "")):
        source.write_text(f"from cav_env.utils.jit import kernel\n@kernel\ndef f(): return {value}")
        results.append(python(before + code, **options).stdout.strip())
    assert results == ["1", "2", "2"]


def test_the_kernel_cache_outlives_a_class_that_is_renamed(checkout):
    options = {"cwd": checkout, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    for name in ("Old", "New"):
        (checkout / "cav_env/sim/one.py").write_text(
            "import collections\nfrom cav_env.utils.jit import kernel\n"
            f"{name} = collections.namedtuple('{name}', 'x')\n@kernel\ndef f(pair): return pair.x"
        )
        result = python(f"from cav_env.sim import one; print(one.f(one.{name}(1)))", **options)
        assert result.stdout == "1\n", result.stderr[-500:]


@pytest.mark.parametrize(
    ("setting", "cores", "outcome"),
    [
        ("", 2, "1 1"),
        ("numba.config.CACHE_DIR = 'chosen'", 2, "1 1"),
        ("sys.executable = 'false'", 2, "0 1"),
        ("sys.executable = 'none'", 2, "0 1"),
        ("", 1, "0 0"),
    ],
)
def test_an_expected_kernel_is_compiled_meanwhile_or_else_here(checkout, setting, cores, outcome):
    """The outcome is whether it came from the cache, and whether a process was started for it."""
    kernels = (f"@kernel\ndef {name}(x): return {body}\n" for name, body in (("f", "x + 1"), ("g", "2 * x")))
    (checkout / "cav_env/sim/two.py").write_text("from cav_env.utils.jit import kernel\n" + "".join(kernels))
    code = f"""
import os, sys
started, os.sched_getaffinity = [], lambda _: range({cores})
import numba
{setting}
from cav_env.sim.two import f, g
from cav_env.utils.compiling_ahead import expect
sys.addaudithook(lambda event, _: event == "subprocess.Popen" and started.append(event))
expect(g, lambda: (0.5,))
print(f(1), g(1.5), sum(g.stats.cache_hits.values()), len(started))
"""
    cold, warm = (python(code, cwd=checkout) for _ in range(2))
    assert (cold.stdout, warm.stdout) == (f"2 3.0 {outcome}\n", "2 3.0 1 0\n"), cold.stderr[-500:]


def test_it_runs_with_numbas_jit_disabled(tmp_path):
    cost = "cav_env.evaluate('expert', episodes=1).vehicles[0]['cost']"
    code = f"import cav_env, numba; print({cost}, numba.config.DISABLE_JIT)"
    cold = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    result = python(code, cwd=ROOT, env=os.environ | cold)
    assert result.stdout.split() == [python(code, cwd=ROOT).stdout.split()[0], "1"], result.stderr[-2000:]


def test_the_list_of_packages_has_each_folder_of_the_source_once():
    files = (file for folder in SOURCES for file in (ROOT / folder).rglob("*") if file.is_file())
    folders = {file.parent.relative_to(ROOT).parts for file in files if "__pycache__" not in file.parts}
    expected = {".".join((*SOURCES[top].split("/"), *rest)) for top, *rest in folders}
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert sorted(listed) == sorted(expected)
