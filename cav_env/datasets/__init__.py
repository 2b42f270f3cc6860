"""Recording and loading demonstrations. docs/datasets.md describes the arrays and the format."""

from cav_env.datasets.loading import Dataset, load
from cav_env.datasets.recording import record

__all__ = ["Dataset", "load", "record"]
