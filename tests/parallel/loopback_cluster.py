"""Start a Ray cluster that contacts nothing, and run commands on it, with a worker killed in each.

The arguments are a folder for Ray and then the commands. Each one's output goes to COMMAND.out.
"""

import os
import secrets
import subprocess
import sys
from pathlib import Path

import pytest

import cav_env
from cav_env.utils.errors import InputError


def check_a_mistake_on_a_node_is_raised_here():
    """This also uses the connection that the program has already."""
    with pytest.raises(InputError, match=r"^what the policy returns must have shape"):
        cav_env.evaluate(lambda rows: rows, episodes=1, ray="auto")


def main(folder, *commands):
    os.environ.pop("RAY_ADDRESS", None)
    os.environ.update(
        RAY_USAGE_STATS_ENABLED="0",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # or Ray finds its address by opening a socket to a public DNS server
        RAY_AUTH_MODE="token",
        RAY_AUTH_TOKEN=secrets.token_hex(32),  # or it writes one into the home folder
    )
    import ray
    from ray._private.node import Node

    # Even without the dashboard and with statistics off, this server asks the clouds' metadata services where it is.
    assert callable(Node.start_api_server)
    Node.start_api_server = lambda *arguments, **options: None
    cluster = ray.init(
        "local",
        num_cpus=2,
        num_gpus=0,
        resources={"TPU": 0},  # a TPU's type would be looked up in a metadata service too
        object_store_memory=100 * 2**20,
        include_dashboard=False,
        _node_ip_address="127.0.0.1",
        _temp_dir=folder,
    )
    try:
        address = cluster.address_info["gcs_address"]
        assert address.startswith("127.0.0.1:")
        for command in map(str.split, commands):
            Path("fatal").touch()
            with Path(f"{command[0]}.out").open("w") as out:
                subprocess.run([sys.executable, "-m", "cav_env", *command, "--ray", address], stdout=out, check=True)
            assert not Path("fatal").exists()
        check_a_mistake_on_a_node_is_raised_here()
    finally:
        ray.shutdown()


if __name__ == "__main__":
    main(*sys.argv[1:])
