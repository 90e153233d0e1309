"""Optional dependencies."""

import importlib
from typing import Any

from .errors import SpanflowError

EXTRAS = {"matplotlib": "plot", "networkx": "networkx"}


class MissingExtraError(SpanflowError, ImportError):
    """An optional dependency is not installed."""


def extra(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(f"this needs {package}: pip install 'spanflow[{EXTRAS[package]}]'") from None
