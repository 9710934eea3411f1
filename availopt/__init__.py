"""Availability models turned into decisions, each with its evidence.

The public names are those below, and those that the modules of `availopt.models` list in `__all__`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from availopt._version import __version__

if TYPE_CHECKING:
    from availopt import models
    from availopt._api import InputError, Metric, Result, Study, evaluate, fit, load, load_result, run, sweep

__all__ = [
    "InputError",
    "Metric",
    "Result",
    "Study",
    "__version__",
    "evaluate",
    "fit",
    "load",
    "load_result",
    "models",
    "run",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `availopt --help` does not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module 'availopt' has no attribute '{name}'")
    return import_module("availopt.models") if name == "models" else getattr(import_module("availopt._api"), name)


def __dir__() -> list[str]:
    return __all__
