"""Inputs multiplied by a factor, for sweeps and for sensitivity."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from availopt.models._distribution import Distribution
from availopt.studies.units import Reading

_FACTOR = re.compile(r"[x×*]\s*(\d+\.?\d*|\.\d+)")


@dataclass(frozen=True)
class Scaled:
    """Stands in a study for a value that is still to be read."""

    value: Any
    factor: float


def factor_in(value: object) -> float | None:
    """Of a value such as "x1.2"."""
    return float(found[1]) if isinstance(value, str) and (found := _FACTOR.fullmatch(value.strip())) else None


def scaled(value: Any, factor: float, is_share: bool = False) -> Any:
    """A count stays whole, and a share at most 1. Raises ValueError."""
    if not 1e-9 <= factor <= 1e9:
        raise ValueError(f"a factor of {factor:g} is out of range; give the value itself")
    if value is None:
        return None
    if isinstance(value, Distribution):
        return value.scaled(factor)
    if hasattr(value, "speed"):
        return value._replace(speed=value.speed * factor)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("only a number, a time or a distribution can be multiplied")
    return (
        max(round(value * factor), min(value, 1))
        if isinstance(value, int)
        else type(value)(min(value * factor, 1) if is_share else value * factor)
    )


def parsed(parse: Callable[[object, Reading], Any], value: object, reading: Reading, is_share: bool = False) -> Any:
    if isinstance(value, Scaled):
        return scaled(parsed(parse, value.value, reading, is_share), value.factor, is_share)
    return parse(value, reading)
