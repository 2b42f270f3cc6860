"""The arguments that share a command's work out."""

from dataclasses import dataclass


@dataclass(kw_only=True)
class WorkerFlags:
    jobs: int = 1
    """How many processes share the work. The results do not depend on it."""
    ray: str | None = None
    """The address of a running Ray cluster, such as HOST:6379, to do the work instead."""
