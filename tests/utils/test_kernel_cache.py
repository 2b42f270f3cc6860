"""The cache of kernels, each time in a copy of the source and in fresh processes."""

import os

import pytest

from tests.helpers import ROOT, python

ONE = "from cav_env.sim.one import f; print(f())"


def within(checkout, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return {"cwd": checkout, "env": inherited | {"PYTHONDONTWRITEBYTECODE": "1"} | variables}


@pytest.fixture
def compiled_once(checkout):
    (checkout / "cav_env/sim/one.py").write_text("from cav_env.utils.jit import kernel\n@kernel\ndef f(): return 1")
    return python(ONE, **within(checkout))


def test_it_says_which_kernel_it_compiles_and_how_many_are_left(checkout, compiled_once):
    code = "from cav_env.utils import jit; import cav_env; print(len(jit.all_kernels()))"
    total = int(python(code, **within(checkout)).stdout)
    left = f"{total - 1} of {total} kernels left for `cav-env compile`"
    assert compiled_once.stderr == f"cav-env: compiling sim.one.f ({left})\n"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_anew(checkout, compiled_once, suffix):
    (file,) = checkout.rglob(f"one.f-*.{suffix}")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    results = [python(ONE, **within(checkout)) for _ in range(2)]
    assert [(each.stdout, "compiling" in each.stderr) for each in results] == [("1\n", True), ("1\n", False)]


def test_a_cache_that_cannot_be_written_is_still_read(checkout, compiled_once):
    """Permissions do not stop root, so every attempt to write is refused."""
    read_only = """
import os, sys
def refuse(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise PermissionError("read-only")
sys.addaudithook(refuse)
"""
    result = python(read_only + ONE, **within(checkout))
    assert (result.stdout, result.stderr) == ("1\n", "")


def test_a_users_own_function_is_cached_where_numba_would(checkout, compiled_once):
    (checkout / "own.py").write_text("import numba\n@numba.njit(cache=True)\ndef g(): return 2")
    result = python(f"{ONE}; import own; print(own.g())", **within(checkout))
    assert (result.stdout, result.stderr) == ("1\n2\n", "")
    assert len(list(checkout.glob("__pycache__/own.g-*.nbi"))) == 1


@pytest.mark.parametrize(("called", "caller"), [("world", "sim"), ("planning/schedules", "control/backup")])
def test_the_kernel_cache_notices_a_change_in_another_file(checkout, called, caller):
    inner, modules = checkout / f"cav_env/{called}/inner.py", [each.replace("/", ".") for each in (called, caller)]
    inner.write_text("from cav_env.utils.jit import inlined\n@inlined\ndef f(): return 1")
    (checkout / f"cav_env/{caller}/outer.py").write_text(
        f"from cav_env.{modules[0]}.inner import f\nfrom cav_env.utils.jit import kernel\n@kernel\ndef g(): return f()"
    )
    options = within(checkout)
    code = f"from cav_env.{modules[1]}.outer import g; print(g())"
    first, second = python(code, **options), python(code, **options)
    assert (first.stdout, "compiling" in first.stderr, "compiling" in second.stderr) == ("1\n", True, False)
    inner.write_text(inner.read_text().replace("return 1", "return 2"))
    assert python(code, **options).stdout == "2\n"
    assert len(list(checkout.rglob("outer.g-*.nbc"))) == 1  # The kernel of the old source is gone.


def test_it_runs_where_no_cache_can_be_written(checkout):
    """Permissions do not stop root, so a file stands where each cache folder would go."""
    nowhere = str(checkout / "LICENSE" / "cache")
    variables = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": nowhere}
    code = "import cav_env; print(len(cav_env.Scenario().path_table.legs) > 0)"
    result = python(code, cwd=checkout, env=variables)
    assert (result.stdout, "compiling" in result.stderr) == ("True\n", True)
    assert not list(checkout.rglob("*.nbi"))


def test_a_failed_write_of_the_kernel_cache_leaves_no_stale_kernel(checkout):
    source = checkout / "cav_env/sim/one.py"
    options = within(checkout)
    code = "from cav_env.sim.one import f; print(f())"
    full_disk = "import numba.core.caching as c; c.IndexDataCacheFile._save_data = lambda *_: open('/', 'w'); "
    results = []
    for value, before in ((1, ""), (2, full_disk), (2, "")):
        source.write_text(f"from cav_env.utils.jit import kernel\n@kernel\ndef f(): return {value}")
        results.append(python(before + code, **options).stdout.strip())
    assert results == ["1", "2", "2"]


def test_the_kernel_cache_outlives_a_class_that_is_renamed(checkout):
    options = within(checkout)
    for name in ("Old", "New"):
        (checkout / "cav_env/sim/one.py").write_text(
            "import collections\nfrom cav_env.utils.jit import kernel\n"
            f"{name} = collections.namedtuple('{name}', 'x')\n@kernel\ndef f(pair): return pair.x"
        )
        result = python(f"from cav_env.sim import one; print(one.f(one.{name}(1)))", **options)
        assert result.stdout == "1\n", result.stderr[-500:]


def test_it_runs_with_numbas_jit_disabled(tmp_path):
    cost = "cav_env.evaluate('expert', episodes=1).vehicles[0]['cost']"
    code = f"import cav_env, numba; print({cost}, numba.config.DISABLE_JIT)"
    cold = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    result = python(code, cwd=ROOT, env=os.environ | cold)
    assert result.stdout.split() == [python(code, cwd=ROOT).stdout.split()[0], "1"], result.stderr[-2000:]
