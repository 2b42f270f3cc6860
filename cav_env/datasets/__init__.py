"""Recording and loading demonstrations, as docs/datasets.md describes them. It imports `scoring` and below."""

from cav_env.datasets.loading import Dataset, load
from cav_env.datasets.recording import record

__all__ = ["Dataset", "load", "record"]
