"""Numbers that are left to be chosen: a range, or a list of priced options."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from availopt.studies import units
from availopt.studies.faults import some, suggest
from availopt.studies.scaling import parsed
from availopt.studies.units import Reading

Parse = Callable[[object, Reading], Any]


@dataclass(frozen=True)
class Range:
    least: Any
    most: Any = None
    step: Any = None
    cost: float = 0.0
    cost_rate: float = 0.0


@dataclass(frozen=True)
class Option:
    value: Any
    cost: float = 0.0
    cost_rate: float = 0.0


def keyed(given: object, parsers: Mapping[str, Parse], needed: tuple[str, ...], reading: Reading) -> dict[str, Any]:
    """An inline table's values, each parsed. Raises ValueError."""
    if not isinstance(given, Mapping):
        raise ValueError(f"'{given}' should be a table of keys, with {some(needed)}")
    for key in given.keys() - parsers.keys():
        raise ValueError(f"'{key}' is an unknown key. {suggest(str(key), parsers)}".rstrip("."))
    if missing := [key for key in needed if key not in given]:
        raise ValueError(f"{some(missing)} is missing; add it")
    found = {}
    for key, value in given.items():
        try:
            found[key] = parsed(parsers[key], value, reading)
        except ValueError as error:
            raise ValueError(f"in {key}, {error}") from None
    return found


def ranged(given: object, parse: Parse, reading: Reading, prices: Mapping[str, Parse] | None = None) -> Range:
    found = keyed(
        given,
        {"min": parse, "max": parse, "step": parse, **(prices or {})},
        ("min", "max") if prices else ("min",),
        reading,
    )
    least, most = found.pop("min"), found.pop("max", None)
    if most is not None and least > most:
        raise ValueError("min is above max")
    if found.get("step") == 0:
        raise ValueError("step must be above 0")
    return Range(least, most, **found)


def choosable(parse: Parse, bound: Parse, given: object, reading: Reading) -> Any:
    """A value, a priced `Range` whose ends `bound` reads, or a tuple of priced options."""
    prices: dict[str, Parse] = {"cost": units.money, "cost_rate": units.money_rate}
    if isinstance(given, Mapping):
        return ranged(given, bound, reading, prices)
    if not isinstance(given, list | tuple):
        return parse(given, reading)
    if not given:
        raise ValueError("the list of options is empty")
    return tuple(Option(**keyed(each, {"value": parse, **prices}, ("value",), reading)) for each in given)
