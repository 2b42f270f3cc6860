"""Run the benchmark on a Ray cluster of two nodes, kill one part-way, and compare the file with that of one process.

    sudo python -m benchmarks.suite.two_nodes --policy learned --split validation

Each node has a network namespace of its own, and a veth pair joins the two. Neither has a route to anywhere else, and
both are removed at the end. Ray is told not to look for its address or for a cloud's metadata service.
"""

import contextlib
import os
import secrets
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

ADDRESSES = {"head": "10.213.0.1", "worker": "10.213.0.2"}
PORT = 6379
WORK_BEFORE_THE_KILL = 2.0  # After so many CPU-seconds the second node has started up, and is still playing roads.
PATIENCE = 600.0  # s


def serve(role, folder):
    """Be one node, until killed. `ray start` would look the machine up in the clouds' metadata services."""
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    assert callable(Node.start_api_server)
    Node.start_api_server = lambda *arguments, **options: None
    head = {"gcs_server_port": PORT, "no_monitor": True, "include_dashboard": False}
    parameters = RayParams(
        node_ip_address=ADDRESSES[role],
        num_cpus=1,
        num_gpus=0,
        resources={"TPU": 0},  # A TPU's type would be looked up in a metadata service too.
        object_store_memory=100 * 2**20,
        temp_dir=f"{folder}/{role}",
        **(head if role == "head" else {"gcs_address": f"{ADDRESSES['head']}:{PORT}"}),
    )
    node = Node(parameters, head=role == "head")
    Path(folder, f"{role}.ready").write_text(node.node_id)
    signal.pause()


def ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True).stdout


def processes_in(namespace):
    """Only this script starts processes in its namespaces."""
    for pid in ip("netns", "pids", namespace).split():
        with contextlib.suppress(psutil.NoSuchProcess):
            yield psutil.Process(int(pid))


def kill_all_in(namespace):
    for process in list(processes_in(namespace)):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def is_in_mid_task(namespace):
    for process in processes_in(namespace):
        with contextlib.suppress(psutil.NoSuchProcess):
            if "_run_on_node" in " ".join(process.cmdline()) and process.cpu_times().user > WORK_BEFORE_THE_KILL:
                return True
    return False


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            sys.exit(f"{' '.join(process.args)} ended too soon, or took too long")
        time.sleep(0.2)


def main(*arguments):
    os.environ.pop("RAY_ADDRESS", None)
    os.environ.update(
        RAY_USAGE_STATS_ENABLED="0",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # Or Ray finds its address by opening a socket to a public DNS server.
        RAY_AUTH_MODE="token",
        RAY_AUTH_TOKEN=secrets.token_hex(32),
    )
    names = {role: f"cav-env-{role}-{os.getpid()}" for role in ADDRESSES}
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))

        def started(role, *command):
            return subprocess.Popen(["ip", "netns", "exec", names[role], *map(str, command)], stdout=subprocess.DEVNULL)

        for name in names.values():
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
            stack.callback(kill_all_in, name)
        ip("-n", names["head"], "link", "add", "head", "type", "veth", "peer", "worker", "netns", names["worker"])
        for role, name in names.items():
            ip("-n", name, "address", "add", f"{ADDRESSES[role]}/30", "dev", role)
            for link in ("lo", role):
                ip("-n", name, "link", "set", "dev", link, "up")
        for role in names:
            node = started(role, sys.executable, "-m", __spec__.name, "--serve", role, folder)
            wait_until((folder / f"{role}.ready").exists, node)

        command = [sys.executable, "-m", "cav_env", "benchmark", *arguments, "--out"]
        shared = started("head", *command, folder / "shared.json", "--ray", f"{ADDRESSES['head']}:{PORT}")
        wait_until(lambda: is_in_mid_task(names["worker"]), shared)
        kill_all_in(names["worker"])
        print("The second node was killed in the middle of a road.", flush=True)
        if shared.wait(PATIENCE):
            sys.exit("The benchmark failed on the cluster.")
        subprocess.run([*command, folder / "alone.json"], check=True, stdout=subprocess.DEVNULL)
        if (folder / "shared.json").read_bytes() != (folder / "alone.json").read_bytes():
            sys.exit("The two files differ.")
        print("The cluster's file is the same as that of one process, byte for byte.")


if __name__ == "__main__":
    serve(*sys.argv[2:]) if sys.argv[1:2] == ["--serve"] else main(*sys.argv[1:])
