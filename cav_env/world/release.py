"""Which release of cav-env this is."""

import importlib.metadata


def package_version() -> str | None:
    try:
        return importlib.metadata.version("cav-env")
    except importlib.metadata.PackageNotFoundError:  # run from a checkout
        return None
