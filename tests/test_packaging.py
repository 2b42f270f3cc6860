import subprocess
import sys
import tomllib
import zipfile

from tests.helpers import ROOT, SOURCES, python

WITHOUT_TORCH = """
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in ("torch", "stable_baselines3") else find(name, *rest)
"""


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


def test_the_list_of_packages_has_each_folder_of_the_source_once():
    files = (file for folder in SOURCES for file in (ROOT / folder).rglob("*") if file.is_file())
    folders = {file.parent.relative_to(ROOT).parts for file in files if "__pycache__" not in file.parts}
    expected = {".".join((*SOURCES[top].split("/"), *rest)) for top, *rest in folders}
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert sorted(listed) == sorted(expected)
