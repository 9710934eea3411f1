"""The types of a contract's numbers. Most may be a range, for the buyer to choose from."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple

from availopt.studies import units
from availopt.studies.fields import Parser
from availopt.studies.ranges import Parse, ranged
from availopt.studies.scaling import parsed
from availopt.studies.units import Reading


class Portion(float):
    """A share of the fee, where money could stand."""


class Stretch(NamedTuple):
    """A length of time, and the whole months or days that it is on a calendar."""

    length: float
    months: int = 0
    days: int = 0


def _amount(value: object, reading: Reading) -> float:
    if isinstance(value, str) and value.strip().endswith("%"):
        return Portion(f"{units.number(value.strip()[:-1], reading) / 100:.15g}")
    return units.money(value, reading)


def _fee(value: object, reading: Reading) -> float:
    if re.search(r"/|\bper\b", str(value)):
        raise ValueError(f"'{value}' is a rate; give the amount for one window")
    return units.money(value, reading)


def _credit(value: object, reading: Reading) -> float:
    return Portion(_amount(value, reading) if "%" in str(value) else units.share(value, reading))


def _stretch(value: object, reading: Reading) -> Stretch:
    if not (length := units.time(value, reading)):
        raise ValueError("it must be above 0")
    number, rest = units.split(value)
    unit = units.SPELLINGS.get(rest.lower().rstrip("."), "") if rest else reading.time_unit
    months, days = (number * sizes.get(unit, 0) for sizes in ({"month": 1, "year": 12}, {"day": 1, "week": 7}))
    return Stretch(length, *(int(count) if float(count).is_integer() else 0 for count in (months, days)))


def _time_a_year(value: object, reading: Reading) -> float:
    """As a share of all time."""
    time, *per = re.split(r"\s*(?:/|\bper\s|\ba\s)\s*", value, maxsplit=1) if isinstance(value, str) else [value]
    if (share := units.time(time, reading) / units.span(str(per[0]) if per else "year", reading)) > 1:
        raise ValueError(f"'{value}' is more time than there is")
    return share


def _or_range(parse: Parse, value: object, reading: Reading) -> Any:
    return (
        ranged(value, parse, reading)
        if isinstance(value, Mapping)
        else parsed(parse, value, reading, parse is units.share)
    )


def _list_of(parse: Parse, value: object, reading: Reading) -> list[Any]:
    return [_or_range(parse, each, reading) for each in (value if isinstance(value, list | tuple) else [value])]


def _term(label: str, parse: Parse) -> Parser:
    return Parser(f"{label}, or a range", "other", partial(_or_range, parse))


Fee = Annotated[Any, _term("money", _fee)]
Amount = Annotated[Any, _term('money or a share of the fee, such as `"10%"`', _amount)]
Charge = Annotated[Any, _term("money per time", units.money_rate)]
Level = Annotated[Any, _term("share", units.share)]
Factor = Annotated[Any, _term("number", units.number)]
Units = Annotated[Any, _term("whole number", units.whole)]
Wait = Annotated[Any, _term("time", units.time)]
Levels = Annotated[Any, Parser("list of shares or ranges", "other", partial(_list_of, units.share))]
Credits = Annotated[Any, Parser("list of shares or ranges", "other", partial(_list_of, _credit))]
Length = Annotated[Stretch | None, Parser("time", "time", _stretch)]
Yearly = Annotated[float | None, Parser('time a year, or such as `"8 hours / month"`', "other", _time_a_year)]
