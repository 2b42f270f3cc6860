"""`start_workers` chooses where tasks run."""

import contextlib

from cav_env.parallel.workers import Processes, Workers
from cav_env.utils.errors import InputError, require_extra, whole_number

_MOST_JOBS = 1024


def start_workers(jobs: int = 1, ray: str | None = None) -> contextlib.closing[Workers]:
    jobs = whole_number("jobs", jobs, 1, _MOST_JOBS)
    if ray is None:
        return contextlib.closing(Workers() if jobs == 1 else Processes(jobs))
    if jobs > 1:
        raise InputError("give jobs or ray, not both: a Ray cluster shares the work among its own processes")
    require_extra("ray", "ray", "running on a Ray cluster")
    from cav_env.parallel.cluster import Cluster

    return contextlib.closing(Cluster(ray))
