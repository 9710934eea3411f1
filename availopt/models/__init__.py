"""What a plan achieves. Each model takes numbers and arrays, and knows no files or solvers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from availopt.models import crews, fits, fleets, kits, lines, spares

__all__ = ["crews", "fits", "fleets", "kits", "lines", "spares"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'availopt.models' has no attribute '{name}'")
    return import_module(f"availopt.models.{name}")
