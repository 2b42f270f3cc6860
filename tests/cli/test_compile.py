import os

from tests.helpers import ROOT, cli, python

RUNS = """
import cav_env
cav_env.evaluate("replan", "crossing", 1, shield=True, actuation_noise=0.1, observation="basic")
cav_env.evaluate("give-way", "t-junction", 1, automated_share=0.5, message_loss=0.2)
cav_env.intersections_v1.vector_env(["light", "urban"], num_worlds=3, observation="neighbours").reset(seed=0)
"""


def test_nothing_is_left_to_compile_afterwards():
    """The command fails if its short runs leave a kernel out."""
    compiled = python("from cav_env.cli.main import main; main(['compile'])", cwd=ROOT)
    assert (compiled.returncode, "kernels are in" in compiled.stdout) == (0, True), compiled.stderr[-1000:]
    assert python(RUNS, cwd=ROOT).stderr == ""


def test_a_cache_that_cannot_be_written_is_refused_at_once():
    variables = os.environ | {"NUMBA_CACHE_DIR": str(ROOT / "LICENSE" / "cache")}
    result = python("from cav_env.cli.main import main; main(['compile'])", cwd=ROOT, env=variables)
    assert (result.returncode, "cannot be written" in result.stderr, "compiling" in result.stderr) == (2, True, False)


def test_no_jobs_are_refused():
    status, _, err = cli("compile", "--jobs", 0)
    assert (status, "--jobs" in err) == (2, True)
