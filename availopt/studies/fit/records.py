"""Reading records into series of lives: one for each group and, from a log, one for times up and one for times down."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Annotated, Any, NamedTuple

import numpy as np

from availopt.models._arrays import Flags, Floats
from availopt.models.fits._lives import Lives
from availopt.studies import units
from availopt.studies.dates import moment
from availopt.studies.faults import InputError, Log, some
from availopt.studies.fields import Count, Name, Parser, Rows, Schema, flag
from availopt.studies.outage_log import Clock, Moment, dates_in, read_tickets, zone_named
from availopt.studies.tables.headers import header
from availopt.studies.tables.read import read_table
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading
from availopt.studies.wording import count
from availopt.warranty.tickets import merged

_ENDED = dict.fromkeys(("f", "fail", "failed", "failure"), True) | dict.fromkeys(
    ("s", "suspended", "suspension", "censored", "running"), False
)
_MOST_GROUPS, _SHARED = 500, {"group"}
_FORMS = (  # the columns that tell each form of records, and those that it may have
    ({"time"}, {"time", "failed", "entry", "count"}),
    ({"after", "before"}, {"after", "before", "entry", "count"}),
    ({"start"}, {"unit", "start", "end"}),
)


class _WithUnit(float):
    """A time whose cell gave its unit."""


def _age(value: object, reading: Reading) -> float:
    if str(value).strip().casefold() in ("inf", "infinity"):
        return np.inf
    age = units.time(value, reading)
    return age if isinstance(value, int | float) or not re.search(r":|[^\W\d]\.?\s*$", str(value)) else _WithUnit(age)


def _ended(value: object, reading: Reading) -> bool:
    return _ENDED[word] if (word := str(value).strip().casefold()) in _ENDED else flag(value, reading)


Age = Annotated[float | None, Parser("time", "time", _age)]


class Record(Schema):
    time: Age = None
    failed: Annotated[bool | None, Parser("yes or no", "other", _ended)] = None
    after: Age = None
    before: Age = None
    entry: Age = None
    count: Count = None
    group: Name = None
    unit: Name = None
    start: Moment = None
    end: Moment = None


class Series(NamedTuple):
    group: str
    of: str  # "up" or "down" for a log
    lives: Lives


@dataclass(frozen=True)
class Request:
    columns: Mapping[str, str]
    table: Mapping[str, Any] = field(default_factory=dict)  # the keys of any table, such as its sheet
    time_unit: str | None = None
    units: int | None = None
    since: object = None
    until: object = None
    time_zone: str | None = None


def _groups(table: Table) -> dict[str, Flags]:
    names = np.array([name or "(none)" for name in table["group"]] if "group" in table.values else [""] * len(table))
    if len(found := list(dict.fromkeys(names.tolist()))) > _MOST_GROUPS:
        raise InputError(
            f"{table.source}, column {table.headers['group']}: there are {len(found):,} groups, "
            f"and the limit is {_MOST_GROUPS}."
        )
    return {name: names == name for name in found}


def _from_lives(table: Table, log: Log) -> list[Series]:
    time, after, before, entry = (table.numbers(name) for name in ("time", "after", "before", "entry"))
    has_time, failed, entry = ~np.isnan(time), table.numbers("failed", 1) > 0, np.nan_to_num(entry)
    lower = np.where(has_time, time, np.where(np.isnan(after), entry, np.maximum(after, entry * (after == 0))))
    upper = np.where(failed & (has_time | ~np.isnan(before)), np.where(has_time, time, before), np.inf)
    first = "time" if "time" in table.values else "after" if "after" in table.values else "before"
    problems = {
        (first, "the row has no time; give one, or remove the row."): ~has_time & np.isnan(after) & np.isnan(before),
        (first, "it must be finite."): np.isinf(lower),
        ("time", "give a time, or after and before, but not both."): has_time & ~(np.isnan(after) & np.isnan(before)),
        ("failed", "the cell is empty; say whether the unit failed."): has_time
        & ~table.filled("failed")
        & ("failed" in table.values),
        ("before", "it is less than after; correct one of them."): upper < lower,
        ("entry", "it is later than the unit's time; correct one of them."): entry > lower,
    }
    for (column, problem), where in problems.items():
        for row in np.flatnonzero(where).tolist():
            log.fault(table.place(row, column), problem)
    if (at_once := upper == 0).any() and (upper > 0).any():
        upper[at_once] = min(upper[upper > 0].min(), lower[lower > 0].min(initial=np.inf))
        log.warn(
            f"{count(int(at_once.sum()), 'failure')} at time 0 counted as coming before {upper[at_once][0]:g}, "
            "the next shortest time."
        )
    if re.search("cens|susp|surviv|running", said := table.headers.get("failed", ""), re.IGNORECASE):
        log.warn(f"Yes or 1 in the column '{said}' was read as a failure, though its name suggests the opposite.")
    if "failed" not in table.values and has_time.any():
        log.warn("No column says which units failed, so every time is taken as a failure; name one with --failed.")
    counts = table.numbers("count", 1)
    kept = {name: rows & (counts > 0) & (upper > 0) for name, rows in _groups(table).items()}
    return [Series(name, "", Lives(lower[rows], upper[rows], entry[rows], counts[rows])) for name, rows in kept.items()]


def _spells(start: Floats, end: Floats, is_open: Flags, counts: Floats) -> Lives:
    kept = (end > start) & (counts > 0)
    length = (end - start)[kept]
    return Lives(length, np.where(is_open[kept], np.inf, length), np.zeros(length.size), counts[kept])


def _from_log(table: Table, request: Request, reading: Reading, log: Log) -> list[Series]:
    zone, dates = zone_named(request.time_zone) if request.time_zone else UTC, dates_in(table)
    clock = Clock(datetime(2000, 1, 1, tzinfo=zone), reading.time_unit) if dates else None
    tickets = read_tickets(table, clock, request.time_zone is not None, "--time-zone", log)
    if dates and len(dates) < np.isfinite([tickets.start, tickets.end]).sum():
        log.fault(table.source, "it mixes dates and plain times; use one of them.")
    log.stop_on_faults()
    seen, ends = np.append(tickets.start, tickets.end[np.isfinite(tickets.end)]), []
    for given, usual in (request.since, seen.min()), (request.until, seen.max()):
        when = usual if given is None else moment(given, replace(reading, day_first=request.table.get("day_first")))
        if isinstance(when, datetime) != bool(dates) and given is not None:
            raise ValueError(f"'{given}' and the log must both be dates, or both plain times")
        ends.append(clock.time(when) if clock and isinstance(when, datetime) else when)
    since, until = np.array(ends, np.float64)
    if (size := request.units or len(tickets.names)) < len(tickets.names):
        raise ValueError(f"the log names {count(len(tickets.names), 'unit')}, so --units may not be fewer")
    if since >= until:
        raise ValueError("--since must come before --until; by default they are the log's first and last times")
    if request.units is None:
        log.warn(
            "Units that never failed are not in a log, so times up may look too short; "
            "give the fleet's size with --units."
        )
    if none := int((tickets.end == tickets.start).sum()):
        log.warn(f"{count(none, 'ticket')} had no length, and counted as failures but not as times down.")
    groups, found = _groups(table), []
    are_of_units = len(groups) > 1 and sum(np.unique(tickets.unit[rows]).size for rows in groups.values()) == len(
        tickets.names
    )
    if are_of_units and size > len(tickets.names):
        log.warn("The groups are of units, and those that never failed are in none, so they are left out.")
    for name, rows in groups.items():
        outages = merged(tickets.unit[rows], tickets.start[rows], tickets.end[rows])
        outages = np.sort(outages[(outages["end"] >= since) & (outages["start"] <= until)], order=["unit", "start"])
        start, end, is_first = (
            outages["start"],
            np.minimum(outages["end"], until),
            np.diff(outages["unit"], prepend=-1) != 0,
        )
        last, spared = end[np.roll(is_first, -1)], 0 if are_of_units else size - is_first.sum()
        began, ended = (
            np.concatenate([np.where(is_first, since, np.roll(end, 1)), last, [since]]),
            np.append(start, np.full(last.size + 1, until)),
        )
        up = _spells(began, ended, np.arange(ended.size) >= start.size, np.append(np.ones(ended.size - 1), spared))
        found += [
            Series(name, "up", up),
            Series(name, "down", _spells(start, end, outages["end"] > until, np.ones(start.size))),
        ]
    return found


def _unit_in(table: Table) -> str | None:
    """The unit that a header gives, or hours if only the cells give theirs."""
    names = [name for name in ("time", "after", "before", "entry", "start", "end") if name in table.headers]
    for found in (header(table.headers[name]) for name in names):
        for word in found.unit.removeprefix("in "), found.text:
            with suppress(ValueError):
                return units.time_unit(word)
    kinds = {type(cell) for name in names for cell in table[name] if cell not in (0, np.inf)}
    if {_WithUnit, float} <= kinds:
        raise InputError(f"{table.source}: some times give their unit and some do not; give theirs with --time-unit.")
    return "hour" if any(issubclass(kind, _WithUnit | datetime) for kind in kinds) else None


def _table(data: Any, request: Request, time_unit: str, log: Log) -> Table:
    source = {"file": os.fspath(data)} if isinstance(data, str | os.PathLike) else {"rows": data}
    # Columns that are named settle the form of the records, so the file's columns for another form are not wanted.
    named = request.columns.keys()
    fitting = [form for telling, form in _FORMS if named & telling]
    wanted = set(_SHARED).union(*fitting, named, request.columns.values())
    ignore = [name for name in Record.model_fields if fitting and name not in wanted]
    given = {"ignore": ignore, **source, "columns": dict(request.columns), **request.table}
    table = read_table("records", given, Rows(Record), Reading(time_unit), log, "fit")
    log.stop_on_faults()
    assert table is not None
    return table


def read_series(data: Any, request: Request, log: Log) -> tuple[list[Series], Table, str | None]:
    """Also gives the unit of time, if anything shows it."""
    unit = units.time_unit(request.time_unit) if request.time_unit else None
    table = _table(data, request, unit or "hour", log)
    if not table.values and len(table.ignored) == 1:
        request = replace(request, columns={"time": table.ignored[0]})
        table = _table(data, request, unit or "hour", log)
    if unit is None and (unit := _unit_in(table)) not in (None, "hour"):
        table = _table(data, request, unit, log)
    if table.ignored:
        log.warn(f"{table.source} has columns that were not used: {some(table.ignored, 30)}.")
    is_log, has_ages = "start" in table.values, bool(table.values.keys() & {"time", "after", "before"})
    if is_log == has_ages:
        raise InputError(
            f"{table.source}: name the columns to fit: --time, or --after and --before, "
            "or --start and --end for a log of outages."
        )
    unused = table.values.keys() & ({"failed", "entry", "count"} if is_log else {"unit", "end"})
    unused |= (
        set()
        if is_log
        else {name for name in ("units", "since", "until", "time_zone") if getattr(request, name) is not None}
    )
    if unused:
        log.warn(f"No use is made of {some(sorted(unused))} for {'a log' if is_log else 'records of lives'}.")
    series = _from_log(table, request, Reading(unit or "hour"), log) if is_log else _from_lives(table, log)
    log.stop_on_faults()
    return series, table, unit
