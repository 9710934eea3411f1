"""Checking a table against its schema, and parsing its cells."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic.fields import FieldInfo

from availopt.studies import dates, units
from availopt.studies.faults import Log, some, suggest
from availopt.studies.fields import Parser, Rows, Schema, Time, marker
from availopt.studies.scaling import parsed
from availopt.studies.schema import validate
from availopt.studies.tables import find, headers
from availopt.studies.tables.edits import apply_edits
from availopt.studies.tables.table import Cells, HistorySpec, Table, TableSpec
from availopt.studies.units import Reading

_BAD = object()


class _Reader:
    def __init__(self, name: str, spec: TableSpec, cells: Cells, reading: Reading, log: Log) -> None:
        self.name, self.spec, self.cells, self.reading, self.log = name, spec, cells, reading, log
        self.table = Table(cells.source, cells.row_numbers)

    def place(self, column: int) -> str:
        return f"{self.cells.source}, column {self.cells.headers[column].text}"

    def history_columns(self, history: HistorySpec) -> range:
        ends = headers.match(self.cells.headers, {"first": [history.first or ""], "last": [history.last or ""]})
        if len(ends) < 2 or ends["first"][0] > ends["last"][-1] or not history.period:
            problem = "first and last must be headers of the table, in that order, and period must be above 0."
            self.log.fault(f"{self.cells.source}, key {self.name}.history", problem)
            return range(0)
        return range(ends["first"][0], ends["last"][-1] + 1)

    def check_unused(self, used: set[int], absent: list[str], known: Sequence[str]) -> None:
        ignore = {headers.key(name) for name in self.spec.ignore}
        for column, found in enumerate(self.cells.headers):
            if column in used or (not found.text and all(map(find.is_empty, self.cells.columns[column]))):
                continue
            self.table.ignored.append(found.text or f"the unnamed column {column + 1}")
            if headers.key(found.text) in ignore:
                continue
            self.table.unexpected.append(self.table.ignored[-1])
            if self.cells.strict:
                row = next((n for n, cell in enumerate(self.cells.columns[column], 1) if cell is not None), 1)
                place = f"{self.cells.source}, row {row}, column {found.text}"
                self.log.fault(place, f"unknown column. {suggest(found.text, known)}")
            elif meant := headers.near_miss(found, absent):
                cure = f"Rename it, map it in {self.name}.columns, or list it in {self.name}.ignore."
                self.log.fault(self.place(column), f"this looks like '{meant}', which is absent. {cure}")

    def settle_decimal_mark(self, columns: list[int]) -> None:
        """Numbers that can be read only one way decide for those, like 1,000, that can be read both."""
        texts = [cell for column in columns for cell in self.cells.columns[column] if isinstance(cell, str)]
        could_be_comma = (
            self.cells.delimiter == ";" or "," in (joined := "\n".join(texts)) or re.search(r"\.\d+\.", joined)
        )
        marks = {
            text: units.decimal_mark(text)
            for text in set(texts if could_be_comma else ())
            if "," in text or "." in text
        }
        votes = Counter(marks.values())
        mark = self.spec.decimal or ("," if votes[","] > votes["."] else ".")
        doubtful = (",?", ".?") if self.cells.delimiter == ";" else (",?",)
        if not (self.spec.decimal or votes[","] or votes["."]) and any(votes[kind] for kind in doubtful):
            row, column, text = next(
                (row, column, cell)
                for column in columns
                for row, cell in zip(self.cells.row_numbers, self.cells.columns[column], strict=True)
                if isinstance(cell, str) and marks.get(cell) in doubtful
            )
            self.log.fault(
                f"{self.cells.source}, row {row}, column {self.cells.headers[column].text}",
                f"'{text}' could have a decimal mark or a thousands separator, and no other number shows which. "
                f'Set {self.name}.decimal to "." or ",".',
            )
        self.reading = replace(self.reading, decimal=mark)

    def settle_dates_as_numbers(self, columns: list[int]) -> None:
        cells = {cell for column in columns for cell in self.cells.columns[column] if not find.is_empty(cell)}
        if cells and all(map(dates.from_eight_digits, cells)):
            self.log.warn(f"{self.place(columns[0])}: numbers such as 20250131 were read as dates.")
            for column in columns:
                self.cells.columns[column] = list(map(dates.from_eight_digits, self.cells.columns[column]))
        is_bare = self.reading.time_unit != "day" and not any(self.cells.headers[column].unit for column in columns)
        if cells and is_bare and all(map(dates.may_be_day_number, cells)):
            self.log.warn(
                f"{self.place(columns[0])}: the numbers were read as {self.reading.time_unit}s. "
                "If they are a spreadsheet's dates, add (days) to their headers."
            )

    def settle_date_order(self, columns: list[int]) -> None:
        texts = sorted({cell for column in columns for cell in self.cells.columns[column] if isinstance(cell, str)})
        if short := next(filter(dates.may_start_with_year, texts), None):
            self.log.warn(
                f"{self.place(columns[0])}: dates such as '{short}' were read with the year last. If it is first, "
                "give all four digits."
            )
        day_first, doubtful = (
            (self.spec.day_first, "") if self.spec.day_first is not None else dates.day_comes_first(texts)
        )
        if doubtful:
            problem = f"'{doubtful}' could have its day or its month first, and no other date shows which."
            self.log.fault(self.place(columns[0]), f"{problem} Set {self.name}.day_first to true or false.")
        self.reading = replace(self.reading, day_first=bool(day_first))

    def reading_for(self, ours: str, column: int, dimension: str) -> Reading:
        unit = self.cells.headers[column].unit
        try:
            scale, is_clear = headers.scale(unit, dimension, self.reading)
        except ValueError as error:
            if ours in self.spec.columns:
                self.log.warn(f"{self.place(column)}: '{unit}' is not a unit, so bare numbers are in the time_unit.")
            else:
                self.log.fault(self.place(column), f"{error}.")
            return self.reading
        if not is_clear:
            how = "as they stand" if scale == 1 else f"times {scale:g}"
            period = f", per {self.reading.time_unit}" if dimension == "money rate" else ""
            self.log.warn(
                f"{self.place(column)}: '{unit}' is unclear, so bare numbers were read {how}{period}. "
                "If that is wrong, convert them."
            )
        stored = (cell for cell in self.cells.columns[column] if isinstance(cell, int | float))
        if dimension == "share" and scale != 1 and 0 < max(stored, default=0) <= 1:
            # A cell formatted as 30% holds 0.3, and the format is not ours to see.
            problem = "the header says percent, but no value is above 1. If 0.3 means 30%, take the % out of the header"
            self.log.fault(self.place(column), f"{problem}; if it means 0.3%, write it as the text '0.3%'.")
        return replace(self.reading, scale=scale, is_utc=headers.is_utc(unit))

    def check_currency(self, column: int) -> None:
        texts = {cell for cell in self.cells.columns[column] if isinstance(cell, str)}
        words = set(re.findall(r"[^\d.,\s]+", " ".join(texts)))
        if len(signs := sorted(set(re.findall(units.CURRENCY, " ".join(words))))) > 1:
            self.log.warn(f"{self.place(column)} mixes {some(signs)}. They are added as they stand, and not converted.")
        self.table.currencies.update(signs, re.findall(units.CURRENCY, self.cells.headers[column].unit))

    def parse(self, ours: str, column: int, parse: Callable[[object, Reading], Any], reading: Reading) -> list[Any]:
        seen: dict[object, Any] = {}
        values = []
        cells: Sequence[Any] = self.cells.columns[column]
        if set(map(type, cells)) == {str}:  # as in a text file; if any cell is at fault, the loop below names it
            with suppress(ValueError):
                if len(set(cells[:5000])) > 4000:  # too few repeats to be worth remembering
                    return [parse(cell, reading) if cell.strip() else None for cell in cells]
                seen = {cell: parse(cell, reading) if cell.strip() else None for cell in dict.fromkeys(cells)}
                return list(map(seen.__getitem__, cells))
        for row, cell in enumerate(cells):
            value = seen.get(cell, _BAD) if type(cell) in (str, float) else _BAD
            if value is _BAD:
                cell = cell.item() if isinstance(cell, np.generic) else cell
                try:
                    value = None if find.is_empty(cell) else parsed(parse, cell, reading)
                except ValueError as error:
                    place = f"{self.cells.source}, row {self.cells.row_numbers[row]}"
                    self.log.fault(f"{place}, column {self.cells.headers[column].text}", f"{error}".rstrip(".") + ".")
                    self.table.at_fault.add((row, ours))
                    value = None
                else:
                    if type(cell) in (str, float):
                        seen[cell] = value
            values.append(value)
        return values

    def read(self, fields: Mapping[str, FieldInfo], defaults: Mapping[str, Any], layout: str) -> Table | None:
        table, wanted = self.table, _wanted(fields, self.spec)
        ignore = {headers.key(name) for name in self.spec.ignore}
        shown = [headers.header("") if headers.key(each.text) in ignore else each for each in self.cells.headers]
        matched = headers.match(shown, wanted)
        mapped = {place for ours in self.spec.columns for place in matched.get(ours, [])}
        matched = {ours: at for ours, at in matched.items() if ours in self.spec.columns or at[0] not in mapped}
        history = self.history_columns(self.spec.history) if self.spec.history else range(0)
        absent = [ours for ours in fields if ours not in matched]
        self.check_unused({*history, *(place for at in matched.values() for place in at)}, absent, list(fields))
        parsers: dict[str, Parser] = {ours: marker(field, Parser) for ours, field in fields.items()}
        self.settle_decimal_mark(
            [*history, *(at[0] for ours, at in matched.items() if parsers[ours].dimension != "text")]
        )
        moments = [at[0] for ours, at in matched.items() if parsers[ours].dimension == "moment"]
        self.settle_dates_as_numbers(moments)
        self.settle_date_order(moments)

        for ours, (column, *repeats) in matched.items():
            if repeats:
                names = some([f"'{self.cells.headers[place].text}'" for place in (column, *repeats)])
                self.log.fault(self.place(column), f"{names} each give {ours}; keep one.")
            table.headers[ours] = self.cells.headers[column].text
            reading = self.reading_for(ours, column, parsers[ours].dimension)
            table.in_other_units |= {ours} if reading.scale != 1 else set()
            table.values[ours] = self.parse(ours, column, parsers[ours].parse, reading)
            if parsers[ours].dimension.startswith("money"):
                self.check_currency(column)
        for ours, value in defaults.items():
            if table.filled(ours).all():
                self.log.warn(f"{self.name}.defaults.{ours} is not used: every row has its own value.")
            table.values[ours] = [value if cell is None else cell for cell in table[ours]]
        if history and self.spec.history:
            table.history = np.array([self.parse("history", at, units.signed, self.reading) for at in history], float).T
            table.period = self.spec.history.period or 1.0

        apply_edits(
            table,
            self.spec.set,
            fields,
            replace(self.reading, decimal="."),
            self.log,
            f"{table.source}, key {self.name}",
        )

        usable = bool(history) or not self.spec.history
        for ours, field in fields.items():
            is_id = field.is_required() and parsers[ours].dimension == "text"
            needed = ours in self.spec.columns or (
                field.is_required() and ours not in self.spec.defaults | self.spec.set
            )
            if ours in absent and needed and (len(table) or self.cells.headers):
                others = f" The table has {some(table.ignored, 12)}." if table.ignored else ""
                cure = f"add it, or map it in {self.name}.columns.{others} {layout}".strip()
                self.log.fault(f"{table.source}, column {wanted[ours][0]}", f"this column is missing; {cure}")
                table.at_fault |= {(row, ours) for row in range(len(table))}
                usable &= not is_id
            elif is_id:
                for row in np.flatnonzero(~table.filled(ours)).tolist():
                    self.log.fault(table.place(row, ours), f"the cell is empty; every row needs its {ours}.")
                if len(table) and re.fullmatch(r"(grand |sub)?totals?:?", str(table[ours][-1]), re.IGNORECASE):
                    self.log.fault(table.place(len(table) - 1, ours), "this row looks like a total; remove it.")
        return table if usable else None


def _wanted(fields: Mapping[str, FieldInfo], spec: TableSpec) -> headers.Wanted:
    usual = {ours: [ours, *marker(field, Parser).aliases] for ours, field in fields.items()}
    return {ours: [spec.columns[ours]] if ours in spec.columns else names for ours, names in usual.items()}


def _defaults(
    spec: TableSpec, fields: Mapping[str, FieldInfo], reading: Reading, log: Log, place: str
) -> dict[str, Any]:
    for section, given in ("columns", spec.columns), ("defaults", spec.defaults):
        for ours in given:
            if ours not in fields:
                log.fault(f"{place}.{section}.{ours}", f"unknown column. {suggest(ours, fields)}")
    found = {}
    for ours in (ours for ours in spec.defaults if ours in fields):
        try:
            found[ours] = parsed(marker(fields[ours], Parser).parse, spec.defaults[ours], reading)
        except ValueError as error:
            log.fault(f"{place}.defaults.{ours}", f"{error}.")
    return found


def read_table(name: str, given: Any, rows: Rows, reading: Reading, log: Log, source: str) -> Table | None:
    """Read the table under a study's key. Faults are logged, and None means that nothing more can be checked."""
    if not isinstance(given, Mapping):
        given = {"file": given} if isinstance(given, str | os.PathLike) else {"rows": given}
    if isinstance(given.get("file"), os.PathLike):
        given = {**given, "file": os.fspath(given["file"])}
    spec, place = validate(TableSpec, given, reading, log, source, f"{name}."), f"{source}, key {name}"
    fields = rows.schema.model_fields
    defaults = _defaults(spec, fields, reading, log, place)
    if spec.history and not rows.takes_history:
        log.fault(f"{place}.history", "this table has no demand history; remove the key.")
    if (spec.file is None) == (spec.rows is None) or (spec.file is None and (spec.sheet or spec.encoding)):
        log.fault(place, "give either file, which may have a sheet and an encoding, or rows.")
        return None
    before = len(log.faults)
    try:
        if spec.file is None:
            cells = find.in_memory(f"{source}, table {name}", spec.rows)
        else:
            needed = {ours for ours, field in fields.items() if field.is_required() and ours not in defaults | spec.set}
            cells = find.in_file(name, spec, _wanted(fields, spec), needed, reading, log)
    except ValueError as error:
        log.fault(f"{spec.file} (the {name} table)" if spec.file else place, str(error))
        return None
    if not (cells.row_numbers or rows.may_be_empty or len(log.faults) > before):
        log.fault(cells.source, f"the {name} table has no rows; add at least one.")
    return _Reader(name, spec, cells, reading, log).read(fields, defaults, rows.layout)


class _Times(Schema):
    time: Time


def read_times(file: str, column: str, reading: Reading) -> tuple[float, ...]:
    """One column of a file, for an empirical distribution. Raises ValueError."""
    log, given = Log(), {"file": file, "columns": {"time": column}}
    table = read_table("empirical", given, Rows(_Times), replace(reading, decimal=".", scale=1.0), log, file)
    times = () if table is None else tuple(time for time in table["time"] if time is not None)
    if log.faults or not times:
        raise ValueError(" ".join(log.faults[:3]) or f"column '{column}' of {file} is empty")
    return times
