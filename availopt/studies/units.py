"""Numbers, shares, times and rates as people write them. Each parser raises ValueError with the cure."""

import math
import re
from dataclasses import dataclass
from datetime import time as clock_time
from datetime import timedelta
from pathlib import Path

HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1.0, "day": 24.0, "week": 168.0, "month": 730.0, "year": 8760.0}
_SHORT = {
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d",
    "week": "w wk wks",
    "month": "mo mos mon mth mths",
    "year": "y yr yrs annum",
}
SPELLINGS = {word: unit for unit, short in _SHORT.items() for word in (unit, unit + "s", *short.split())}
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_LARGEST = 1e100  # products of a few such numbers must not overflow

CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽]|USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|kr)"
_SIGNS = {"USD": "$", "CAD": "$", "AUD": "$", "NZD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"}
_SIGNS |= dict.fromkeys(("SEK", "NOK", "DKK"), "kr")
_DIGITS = r"(?:\d(?:[\d.,'’]|\s(?=\d))*|[.,]\d+)"
_NUMBER = re.compile(rf"([-+−]?)\s*({_DIGITS})([eE][-+]?\d+)?\s*(.*)", re.DOTALL)
_WITH_MARK = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group}'’\s]\d{{2,3}})*[{group}'’\s]\d{{3}})(?:[{mark}](\d*))?")
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"[0-9]{1,30}(?:\.[0-9]+)?(?:[eE]-[0-9]+)?")  # most cells, which are spared the rest
_SURE_POINT = re.compile(r"0\.\d+|\d+\.(?:\d\d?|\d{4,})")
_DOTTED_DATE = re.compile(r"\s*(\d{1,2}\.\d{1,2}\.\d\d|\d{4}\.\d\d?\.\d|[A-Za-z]{3,}\.? \d\d?, \d{4})")
_DURATION = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d)")  # 1:30 alone could be hours or minutes
_MONEY = re.compile(rf"^([-−]?)\s*{CURRENCY}|{CURRENCY}$")
_PER = re.compile(r"(?:1\s*|failures?\s*|demands?\s*|units?\s*)?(?:/|per\s)\s*(.+)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class Reading:
    """How to read a value: the study's unit of time, and what its table and column say."""

    time_unit: str
    folder: Path = Path()
    decimal: str = "."
    scale: float = 1.0  # for a bare number, from the unit in its column's header
    day_first: bool | None = None  # in dates such as 03/04/2025
    is_utc: bool = False  # as a column's header may say
    files: list[Path] | None = None  # collects the files that values refer to


def decimal_mark(text: str) -> str:
    """What a cell shows of its file's decimal mark: "." or ",", the same with "?" if it may group thousands, or ""."""
    if _SURE_POINT.fullmatch(text):
        return "."
    if (
        "(" in text
        or ":" in text
        or _DOTTED_DATE.match(text)
        or not (found := re.search(_DIGITS, text))
        or not re.search("[.,]", digits := found[0])
    ):
        return ""
    fits = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(digits)]
    return "".join(fits) if len(fits) < 2 else ("," if "," in digits else ".") + "?"


def split(value: object, decimal: str = ".") -> tuple[float, str]:
    """A number and the text after it."""
    if isinstance(value, str):
        if decimal == "." and _PLAIN.fullmatch(value):
            return float(value), ""
        found = _NUMBER.fullmatch(value.strip())
        if not found:
            raise ValueError(f"'{value}' is not a number")
        sign, digits, exponent, rest = found.groups()
        if not (parts := _WITH_MARK[decimal].fullmatch(digits)):
            raise ValueError(f"'{value}' is not a number with '{decimal}' as its decimal mark")
        units = re.sub(r"\D", "", parts[1])
        number = float(f"{sign.replace('−', '-')}0{units}.{parts[2] or 0}{exponent or ''}")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number, rest = float(value) if abs(value) < _LARGEST else math.inf, ""
    else:
        raise ValueError(f"'{value}' is not a number")
    if not abs(number) < _LARGEST:
        raise ValueError(f"'{value}' is not a finite number of a usable size")
    if number < 0:
        raise ValueError(f"{value} is negative; it must be 0 or more")
    return number + 0.0, rest


def time_unit(word: object) -> str:
    unit = SPELLINGS.get(str(word).strip().lower().rstrip("."))
    if unit is None:
        raise ValueError(f"'{word}' is not a unit of time; use {', '.join(HOURS)}")
    return unit


def span(text: str, reading: Reading) -> float:
    """A length such as "weeks", "1000 h" or "million hours", in the study's unit."""
    count, rest = split(text, reading.decimal) if text[:1].isdigit() else (1.0, text)
    first, _, others = rest.strip().partition(" ")
    if first.lower() in _MULTIPLES:
        count, rest = count * _MULTIPLES[first.lower()], others
    if count < 1 / _LARGEST:
        raise ValueError(f"'{text}' is no time at all")
    return count * HOURS[time_unit(rest)] / HOURS[reading.time_unit]


def per_span(text: str, reading: Reading) -> float:
    """A unit such as "/ year" or "per million hours", as a rate in the study's unit."""
    if not (found := _PER.fullmatch(text.strip())):
        raise ValueError(f"'{text}' is not a unit of rate; write it like '45 / year' or '4 per million hours'")
    return 1 / span(found[1], reading)


def number(value: object, reading: Reading) -> float:
    amount, rest = split(value, reading.decimal)
    if rest:
        raise ValueError(f"'{value}' is not a plain number")
    return amount * reading.scale


def signed(value: object, reading: Reading) -> float:
    if isinstance(value, str) and value.strip().startswith(("-", "−")):
        return -number(value.strip()[1:], reading) + 0.0
    return -number(-value, reading) if isinstance(value, int | float) and value < 0 else number(value, reading)


def whole(value: object, reading: Reading) -> int:
    amount = number(value, reading)
    if amount != int(amount) or amount > 1e12:
        raise ValueError(f"{value} is not a whole number up to 1e12")
    return int(amount)


def money(value: object, reading: Reading) -> float:
    if isinstance(value, str) and not _PLAIN.fullmatch(value):
        value = _MONEY.sub(lambda found: found[1] or "", value.strip())
    return number(value, reading)


def other_currencies(found: set[str], currency: str | None) -> list[str]:
    """The signs and codes that cannot stand for the study's currency."""

    def sign(text: str) -> str:
        return "$" if text.endswith("$") else _SIGNS.get(text, text)

    is_known = currency and re.fullmatch(CURRENCY, currency)
    return sorted(text for text in found if currency and is_known and sign(text) != sign(currency))


def money_rate(value: object, reading: Reading) -> float:
    """Such as "$50 / hour"."""
    if isinstance(value, str):
        value = re.sub(CURRENCY, "", value, count=1)
    return rate(value, reading)


def share(value: object, reading: Reading) -> float:
    amount, rest = split(value, reading.decimal)
    if rest not in ("", "%"):
        raise ValueError(f"'{value}' is not a share; write it like 0.95 or '95%'")
    # Through the decimal text, so that 99.9% is the very same number as 0.999.
    amount = float(f"{amount / 100:.15g}") if rest or reading.scale != 1 else amount
    if amount > 1:
        raise ValueError(f"{value} is a share above 1; write it like 0.95 or '95%'")
    return amount


def time(value: object, reading: Reading) -> float:
    if isinstance(value, clock_time):  # how a workbook holds a duration under a day
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    if isinstance(value, timedelta):
        value = f"{value.total_seconds()} s".replace(".", reading.decimal)
    elif isinstance(value, str) and (clock := _DURATION.fullmatch(value.strip())):
        value = f"{3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])} s"
    amount, rest = split(value, reading.decimal)
    if rest[:1].isdigit() or rest[:1] == ":":
        raise ValueError(f"'{value}' is not a time; write it like 36, '36 hour' or '1:30:00'")
    return amount * (span(rest, reading) if rest else reading.scale)


def rate(value: object, reading: Reading) -> float:
    amount, rest = split(value, reading.decimal)
    return amount * (per_span(rest, reading) if rest else reading.scale)
