"""A log of outages, with its dates turned into times from a start."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.studies.dates import may_be_day_number, moment
from availopt.studies.faults import Log, some
from availopt.studies.fields import Flag, Name, Parser, Schema
from availopt.studies.tables.table import Table
from availopt.studies.units import HOURS, Reading

Moment = Annotated[Any, Parser("date, or time from the start", "moment", moment)]


class Ticket(Schema):
    unit: Name = None
    """Which unit was down. Left out: the only one."""
    start: Moment
    """When it went down."""
    end: Moment = None
    """When it came back. Left out: it is still down."""
    planned: Flag = None
    """Whether the outage was planned."""


def zone_named(value: object, reading: Reading | None = None) -> tzinfo:
    try:
        return ZoneInfo(str(value))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"'{value}' is not a time zone; write it like 'Europe/Paris' or 'UTC'") from None


@dataclass(frozen=True)
class Clock:
    """Times from an origin, which has its zone, in a study's unit."""

    origin: datetime
    time_unit: str

    def time(self, when: datetime) -> float:
        aware = when if when.tzinfo else when.replace(tzinfo=self.origin.tzinfo)
        return (aware.astimezone(UTC) - self.origin.astimezone(UTC)).total_seconds() / 3600 / HOURS[self.time_unit]

    def date(self, time: float) -> str:
        seconds = round(min(max(time * HOURS[self.time_unit] * 3600, -5e9), 2e10))
        return (self.origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(self.origin.tzinfo).isoformat(" ")

    def is_unclear(self, when: object) -> bool:
        """Whether the clocks changed, so that it came twice or never."""
        if not isinstance(when, datetime) or when.tzinfo or (zone := self.origin.tzinfo) is UTC or zone is None:
            return False
        return zone.utcoffset(when) != zone.utcoffset(when.replace(fold=1))


@dataclass(frozen=True)
class Tickets:
    names: list[str]
    unit: Ints
    start: Floats
    end: Floats  # infinite if open
    is_planned: Flags


def dates_in(table: Table) -> list[datetime]:
    return [cell for column in ("start", "end") for cell in table[column] if isinstance(cell, datetime)]


def _check_spellings(names: list[str], source: str, log: Log) -> None:
    """Two spellings of one unit would keep its overlapping tickets from being merged."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(re.sub(r"(?<!\d)[\s_-]|[\s_-](?!\d)", "", name.casefold()), []).append(name)
    if twins := [" / ".join(group) for group in alike.values() if len(group) > 1]:
        log.warn(f"{source} has ids that look alike, but count as different units: {some(twins)}. Spell each one way.")


def read_tickets(table: Table, clock: Clock | None, has_zone: bool, zone_key: str, log: Log) -> Tickets:
    """A table with dates needs a clock. `zone_key` names the setting that gives a time zone."""
    kinds = {when.tzinfo is None for when in dates_in(table)}
    if len(kinds) > 1 and not has_zone:
        log.fault(table.source, f"some times have an offset and some do not; set {zone_key} for those without.")
    for column in ("start", "end") * bool(kinds):
        for row in (row for row, cell in enumerate(table[column]) if may_be_day_number(cell)):
            log.fault(
                table.place(row, column), "this looks like a spreadsheet's number for a date; format it as a date."
            )
    times = {
        column: np.array(
            [
                clock.time(cell) if clock and isinstance(cell, datetime) else empty if cell is None else cell
                for cell in table[column]
            ],
            np.float64,
        )
        for column, empty in (("start", np.nan), ("end", np.inf))
    }
    for row in np.flatnonzero(~table.filled("start")).tolist():
        log.fault(table.place(row, "start"), "the cell is empty; every outage needs its start.")
    for row in np.flatnonzero(times["end"] < times["start"]).tolist():
        log.fault(table.place(row, "end"), "it is before the start; correct one of them.")
    if clock and (
        unclear := [
            table.row_numbers[row]
            for row, pair in enumerate(zip(table["start"], table["end"], strict=True))
            if any(map(clock.is_unclear, pair))
        ]
    ):
        log.warn(
            f"{table.source}: the clocks changed at a time in row {some(unclear)}, "
            "which is read as before the change. An offset would settle it."
        )
    if table.filled("unit").any():
        for row in np.flatnonzero(~table.filled("unit")).tolist():
            log.fault(table.place(row, "unit"), "the cell is empty; say which unit was down.")
    numbers: dict[str, int] = {}
    unit = np.array([numbers.setdefault(name or "unit", len(numbers)) for name in table["unit"]], np.int64)
    _check_spellings(list(numbers), table.source, log)
    return Tickets(list(numbers), unit, times["start"], times["end"], table.numbers("planned", 0) > 0)
