"""Dates and times as people and their systems write them. Each parser raises ValueError with the cure."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import cast

from availopt.studies import units
from availopt.studies.units import Reading

_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?![\d.])")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})(?!\d)")
_CLOCK = re.compile(
    r"[T,\s]*(\d{1,2}):(\d\d)(:\d\d(?:[.,]\d+)?)?\s*(?:([AP])\.?M\.?)?\s*(?:Z|UTC|GMT)?([+-]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE,
)
_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)
_SAS_DATE = re.compile(r"^(\d\d)([A-Za-z]{3})(\d{4}):?")
_ORACLE_CLOCK = re.compile(r" (\d\d)\.(\d\d)\.(\d\d)")
_CURE = "write it like 2025-01-31 08:00, with an offset such as +01:00 if it needs one"


def day_comes_first(texts: Iterable[str]) -> tuple[bool | None, str]:
    """What a file's dates show of their order; or None, with a date that can be read both ways, if there is one."""
    votes, doubtful = 0, ""
    for text in texts:
        if found := _YEAR_LAST.match(text.strip()):
            first, second = int(found[1]), int(found[3])
            votes += (first > 12) - (second > 12)
            doubtful = doubtful or text * (max(first, second) <= 12 and first != second)
    return (votes > 0, "") if votes else (None, doubtful)


def from_eight_digits(cell: object) -> str | None:
    found = re.fullmatch(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(?:\.0)?", str(cell).strip())
    return "-".join(found.groups()) if found else None


def may_be_day_number(cell: object) -> bool:
    """Spreadsheets count days from 1900, which makes 40,000 the year 2009."""
    return bool(re.fullmatch(r"4\d{4}([.,]\d+)?", str(cell).strip()))


def may_start_with_year(text: str) -> bool:
    return bool(re.match(r"\s*\d\d-(0\d|1[0-2])-([0-2]\d|3[01])(?!\d)", text))


def _refuse_zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise ValueError(name)
    return offset


def _with_month_name(text: str) -> datetime:
    from dateutil import parser

    first, second = (
        parser.parse(text, default=datetime(year, year % 3, year % 3), tzinfos=_refuse_zone, dayfirst=True)
        for year in (1900, 1904)
    )
    if first != second:  # something came from the default
        raise ValueError(text)
    return cast(datetime, first)


def _from_text(text: str, day_first: bool | None) -> datetime:
    if found := _YEAR_FIRST.match(text):
        year, month, day = int(found[1]), int(found[3]), int(found[4])
    elif found := _YEAR_LAST.match(text):
        day_first = day_comes_first([text])[0] if day_first is None else day_first
        if day_first is None and int(found[1]) != int(found[3]):
            raise LookupError
        day, month = (int(found[at]) for at in ((1, 3) if day_first else (3, 1)))
        if month > 12 >= day:
            raise IndexError
        year = int(found[4]) if len(found[4]) == 4 else 1970 + (int(found[4]) - 70) % 100
    else:
        return _with_month_name(_ORACLE_CLOCK.sub(r" \1:\2:\3", _SAS_DATE.sub(r"\1 \2 \3 ", text)))
    if not (rest := text[found.end() :]):
        return datetime(year, month, day)
    if not (clock := _CLOCK.fullmatch(rest)) or (clock[4] and not 0 < int(clock[1]) <= 12):
        raise ValueError(text)
    hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "P") if clock[4] else int(clock[1])
    zone = clock[5] or "Z" * rest.upper().endswith(("Z", "UTC", "GMT"))
    days, hour = (1, 0) if (hour, clock[2]) == (24, "00") else (0, hour)
    return datetime.fromisoformat(
        f"{year:04}-{month:02}-{day:02} {hour:02}:{clock[2]}{clock[3] or ''}{zone}"
    ) + timedelta(days)


def date_and_time(value: object, reading: Reading) -> datetime:
    if isinstance(value, date):
        found = value if isinstance(value, datetime) else datetime.combine(value, time())
    else:
        try:
            found = _from_text(str(value).strip()[:100], reading.day_first)
        except IndexError:
            raise ValueError(f"'{value}' has its day and month in another order than the rest; {_CURE}") from None
        except LookupError:
            raise ValueError(f"'{value}' could have its day or its month first; {_CURE}") from None
        except (ValueError, ArithmeticError):
            raise ValueError(f"'{value}' is not a date; {_CURE}") from None
    if not 1800 < found.year < 3000:
        raise ValueError(f"'{value}' is not a date of our times; {_CURE}")
    return found.replace(tzinfo=UTC) if reading.is_utc and found.tzinfo is None else found


def moment(value: object, reading: Reading) -> float | datetime:
    """A date, or a time from the start, which may be negative."""
    text = value.strip() if isinstance(value, str) else ""
    if isinstance(value, date) or _YEAR_FIRST.match(text) or _YEAR_LAST.match(text) or _MONTH.search(text):
        return date_and_time(value, reading)
    if text.startswith(("-", "−")):
        return -units.time(text[1:], reading)
    return -units.time(-value, reading) if isinstance(value, int | float) and value < 0 else units.time(value, reading)
