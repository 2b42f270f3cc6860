"""This module runs SUMO's netconvert, from the `sumo` extra, and keeps the networks that it builds in a cache."""

import json
import re
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from cav_env.scenarios.readers.cache import cached
from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.utils.errors import InputError, require_extra

_OUTPUT = "built.net.xml"
_OFFLINE = ("--xml-validation", "never", "--xml-validation.net", "never")  # or it may look its schemas up
_HEADING = re.compile(rb"<!-- generated on .*?-->\s*", re.DOTALL)  # It holds the date.


def require_netconvert(purpose: str) -> None:
    # Any folder called sumo passes for the package, so its programs are looked for too.
    for module in ("sumo", "sumo.bin"):
        require_extra(module, "sumo", purpose)


def built_network(name: str, inputs: Mapping[str, SourceFile], options: Sequence[str]) -> SourceFile:
    """Return the network that netconvert builds from `inputs`, which has a file for each of its input options."""
    import sumo

    recipe = json.dumps([sumo.__version__, options, {option: file.digest for option, file in inputs.items()}])
    program = Path(sumo.SUMO_HOME, "bin", "netconvert")
    return SourceFile(name, cached(recipe, lambda: _run(program, name, inputs, options)))


def _run(program: Path, name: str, inputs: Mapping[str, SourceFile], options: Sequence[str]) -> bytes:
    """Run netconvert on copies of the files, because it would split a user's path at a comma."""
    command = [str(program), *_OFFLINE, *options, "--output-file", _OUTPUT]
    with tempfile.TemporaryDirectory() as scratch:
        for number, (option, file) in enumerate(inputs.items()):
            Path(scratch, f"input{number}.xml").write_bytes(file.data)
            command += [option, f"input{number}.xml"]
        try:
            done = subprocess.run(command, cwd=scratch, capture_output=True, encoding="utf-8", errors="replace")
        except OSError as error:
            raise InputError(f"{name}: netconvert cannot be started: {error.strerror}") from None
        if done.returncode:
            said = re.search(r"^Error: (.*)", done.stderr, re.MULTILINE)
            cause = f"{said[1]:.200}" if said else f"it ended with status {done.returncode}"
            raise InputError(f"{name}: netconvert could not build a network: {cause}")
        return _HEADING.sub(b"", SourceFile.read(Path(scratch, _OUTPUT)).data, count=1)
