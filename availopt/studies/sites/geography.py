"""Lengths, speeds, latitudes and longitudes as people write them."""

import re
from functools import partial
from typing import Annotated, NamedTuple

from availopt.studies import units
from availopt.studies.fields import Parser
from availopt.studies.units import Reading

KILOMETRES = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "nmi": 1.852, "ft": 3.048e-4}
_SPELT = {
    "km": "kms kilometre kilometres kilometer kilometers",
    "m": "metre metres meter meters",
    "mi": "mile miles",
    "nmi": "nm",
    "ft": "foot feet",
}
LENGTHS = {word: unit for unit, words in _SPELT.items() for word in (unit, *words.split())}
_NAMED_SPEEDS = {"kph": "km/h", "kmh": "km/h", "mph": "mi/h"} | dict.fromkeys(("knot", "knots", "kn", "kt"), "nmi/h")
_DEGREES = re.compile(r"([^°º]*?)\s*(?:[°º]\s*(?:([\d.,]+)\s*['′’]\s*(?:([\d.,]+)\s*(?:[\"″”]|''))?)?)?\s*([A-Z]?)")


class Pace(NamedTuple):
    speed: float  # per the study's unit of time
    length: str | None  # the unit, if one was given


def _speed(value: object, reading: Reading) -> Pace:
    amount, rest = units.split(value, reading.decimal)
    if not amount:
        raise ValueError("a speed must be above 0")
    if not rest:
        return Pace(amount, None)
    found = re.fullmatch(r"([a-z]+)\s*((?:/|per\s).*)", _NAMED_SPEEDS.get(rest.lower(), rest.lower()))
    if not found or found[1] not in LENGTHS:
        raise ValueError(f"'{value}' is not a speed; write it like '60 km / hour', '40 mph' or '12 knots'")
    return Pace(amount * units.per_span(found[2], reading), LENGTHS[found[1]])


def _degrees(name: str, sides: str, low: float, high: float, value: object, reading: Reading) -> float:
    if isinstance(value, str) and (found := _DEGREES.fullmatch(value.strip().upper())) and found[4] in sides:
        whole, minutes, seconds = (units.signed(part or 0, reading) for part in (found[1] or value, found[2], found[3]))
        is_negative = found[1].startswith(("-", "−")) or found[4] == sides[1]
        degrees = (abs(whole) + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)
    else:
        degrees = units.signed(value, reading)
    if not low <= degrees <= high:
        raise ValueError(
            f"{value} is not a {name}, which lies from {low} to {high}; are lat and lon swapped, or not in degrees?"
        )
    return degrees + 0.0


Speed = Annotated[Pace | None, Parser("speed", "other", _speed)]
Coordinate = Annotated[float | None, Parser("number, which may be negative", "other", units.signed)]
Latitude = Annotated[
    float | None, Parser("degrees", "other", partial(_degrees, "latitude", "NS", -90, 90), ("latitude",))
]
Longitude = Annotated[
    float | None,
    Parser("degrees", "other", partial(_degrees, "longitude", "EW", -180, 360), ("longitude", "long", "lng")),
]
