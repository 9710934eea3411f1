"""The types of a study's keys and columns. Each is declared once, and checking, templates and docs follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from availopt.models._distribution import Distribution
from availopt.studies import units
from availopt.studies.distributions import distribution
from availopt.studies.scaling import parsed
from availopt.studies.units import Reading


class Schema(BaseModel):
    """A section of a study, or a row of a table. The text under a field is its documentation."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


@dataclass(frozen=True)
class Parser:
    label: str  # for the reference page
    dimension: str  # what a header's unit can mean: text, number, money, money rate, share, time, rate, moment or other
    parse: Callable[[object, Reading], Any]
    aliases: tuple[str, ...] = ()  # other headers for a column of this type

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: parsed(self.parse, value, info.context, self.dimension == "share")
        )


@dataclass(frozen=True)
class Rows:
    """Marks a key as a table."""

    schema: type[Schema]
    takes_history: bool = False
    may_be_empty: bool = False
    layout: str = ""  # said when a column is missing, for a table that people often lay out another way


def marker(field: FieldInfo, kind: type[Any]) -> Any:
    return next((note for note in field.metadata if isinstance(note, kind)), None)


def name(value: object, reading: Reading) -> str:
    """An id is text. A workbook stores the id 7 as the number 7.0."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"'{value}' is stored as a {type(value).__name__}; store ids as text")
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text  # as our own CSV files guard against formulas


def _at_least_one(parse: Callable[[object, Reading], float], value: object, reading: Reading) -> float:
    if (amount := parse(value, reading)) < 1:
        raise ValueError(f"{value} is below 1; it must be 1 or more")
    return amount


def life(value: object, reading: Reading) -> Distribution:
    if (found := distribution(value, reading, "exponential")).mean < 1e-100:
        raise ValueError("it must be longer than 0")
    return found


def flag(value: object, reading: Reading) -> bool:
    word = str(value).strip().casefold().removesuffix(".0")
    if word not in ("true", "yes", "y", "1", "x", "false", "no", "n", "0"):
        raise ValueError(f"'{value}' is not true or false; write yes or no")
    return word in ("true", "yes", "y", "1", "x")


def _seconds(value: object, reading: Reading) -> float:
    return units.time(value, Reading("second"))


Name = Annotated[str | None, Parser("text", "text", name)]
Number = Annotated[float | None, Parser("number", "number", units.number)]
Ratio = Annotated[float | None, Parser("number from 1", "number", partial(_at_least_one, units.number))]
Count = Annotated[int | None, Parser("whole number", "number", units.whole)]
CountFromOne = Annotated[int | None, Parser("whole number from 1", "number", partial(_at_least_one, units.whole))]
Flag = Annotated[bool | None, Parser("yes or no", "other", flag)]
Money = Annotated[float | None, Parser("money", "money", units.money)]
MoneyRate = Annotated[float | None, Parser("money per time", "money rate", units.money_rate)]
Share = Annotated[float | None, Parser("share", "share", units.share)]
Time = Annotated[float | None, Parser("time", "time", units.time)]
Rate = Annotated[float | None, Parser("rate", "rate", units.rate)]
Seconds = Annotated[float, Parser("seconds, or a time with its unit", "time", _seconds)]
TimeUnit = Annotated[str, Parser("unit of time", "text", lambda value, _: units.time_unit(value))]
Life = Annotated[Distribution | None, Parser("exponential mean, or distribution", "time", life)]
Duration = Annotated[
    Distribution | None, Parser("exponential mean, or distribution", "time", partial(distribution, bare="exponential"))
]
Delay = Annotated[
    Distribution | None, Parser("fixed time, or distribution", "time", partial(distribution, bare="fixed"))
]
