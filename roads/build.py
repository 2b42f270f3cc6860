"""Build the named roads and the tests' networks from their plain files: python roads/build.py

It needs SUMO's netconvert on the PATH. Scores depend on the named roads, so a changed road needs a new name.
"""

import gzip
import re
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_INPUTS = {"nod": "--node-files", "edg": "--edge-files", "con": "--connection-files"}
_OPTIONS = {
    "left-hand": ["--lefthand", "--no-turnarounds", "false"],
    "five-arms": ["--no-turnarounds", "false"],
    "no-internal-lanes": ["--no-internal-links"],
    "footways": ["--crossings.guess"],
}


def network(folder: Path, name: str) -> bytes:
    """Without netconvert's heading, which holds the date and this machine's paths."""
    options = _OPTIONS.get(name, [])
    command = ["netconvert", *options, *([] if "--no-turnarounds" in options else ["--no-turnarounds"])]
    for suffix, option in _INPUTS.items():
        if (file := folder / f"{name}.{suffix}.xml").exists():
            command += [option, str(file)]
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "out.net.xml")
        subprocess.run([*command, "--output-file", str(output)], check=True)
        return re.sub(rb"<!--.*?-->\s*", b"", output.read_bytes(), flags=re.DOTALL)


def names_in(folder: Path) -> list[str]:
    return sorted(file.name.removesuffix(".nod.xml") for file in folder.glob("*.nod.xml"))


if __name__ == "__main__":
    for name in names_in(plain := ROOT / "roads"):
        (ROOT / f"cav_env/scenarios/roads/named/{name}.net.xml.gz").write_bytes(
            gzip.compress(network(plain, name), mtime=0)
        )
    for name in names_in(plain := ROOT / "tests/networks/plain"):
        (ROOT / f"tests/networks/{name}.net.xml").write_bytes(network(plain, name))
