"""In a checkout, cav_env.agents and cav_env.baselines lie beside the package instead of inside it."""

import sys
from importlib.machinery import ModuleSpec, PathFinder

from cav_env.utils.installation import IN_CHECKOUT, PACKAGE


class _BesidePackage:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in ("cav_env.agents", "cav_env.baselines"):
            return PathFinder.find_spec(name, [str(PACKAGE.parent)])
        return None


def map_top_level_folders() -> None:
    if IN_CHECKOUT:
        sys.meta_path.insert(0, _BesidePackage)
