"""Which release of cav-env this is, and how it is installed."""

import importlib.metadata
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
IN_CHECKOUT = not (PACKAGE / "agents" / "__init__.py").exists()  # there, agents/ lies beside the package


def package_version() -> str | None:
    try:
        return importlib.metadata.version("cav-env")
    except importlib.metadata.PackageNotFoundError:  # run from a checkout
        return None
