"""Which release of cav-env this is, and how it is installed."""

from pathlib import Path

__version__ = "0.2.0"

PACKAGE = Path(__file__).parent.parent
IN_CHECKOUT = not (PACKAGE / "agents" / "__init__.py").exists()  # there, agents/ lies beside the package
