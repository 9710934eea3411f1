"""A table as written in a study, as found in its source, and as understood."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from availopt.models._arrays import Flags, Floats
from availopt.models._distribution import Distribution
from availopt.studies.faults import Log, some, suggest
from availopt.studies.fields import Name, Schema, Time
from availopt.studies.tables.headers import Header


class HistorySpec(Schema):
    first: Name
    """The header of the first column of demand."""
    last: Name
    """The header of the last."""
    period: Time
    """The time that each column covers."""


class TableSpec(Schema):
    file: str | None = None
    """A CSV, TSV, xlsx, xls or ods file, relative to the study."""
    rows: Any = None
    """Inline rows or a DataFrame, in place of `file`."""
    sheet: Name = None
    """The sheet of a workbook. Left out: the one named after the table, or the only one with its columns."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Our name for a column = the file's."""
    defaults: dict[str, Any] = Field(default_factory=dict)
    """Values for missing columns and empty cells."""
    ignore: list[str] = Field(default_factory=list)
    """Columns of the file to leave out without a warning, even if their names are, or are close to, ours."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file's numbers do not show it."""
    day_first: StrictBool | None = None
    """Whether 03/04/2025 is in April, where the file's dates do not show it."""
    encoding: str | None = None
    """The encoding of a text file that is not UTF-8 and has no byte-order mark, such as `cp1250`."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Changes made after reading: `"column"` or `"id.column"` = a value, or a factor such as `"x1.2"`."""
    history: HistorySpec | None = None
    """A run of columns of demand per period, for the `items` of a spares study."""


@dataclass
class Cells:
    """A table's cells by column, before they are parsed."""

    source: str
    headers: list[Header]
    columns: list[Sequence[object]]
    row_numbers: Sequence[int]  # as a spreadsheet shows them
    delimiter: str | None = None
    strict: bool = False  # an unknown column is a fault, as in the study file itself


@dataclass
class Table:
    """Parsed columns, with None in every cell that is empty or at fault."""

    source: str
    row_numbers: Sequence[int]
    values: dict[str, list[Any]] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)  # for the columns that the source has
    ignored: list[str] = field(default_factory=list)
    unexpected: list[str] = field(default_factory=list)  # those of them that `ignore` does not list
    currencies: set[str] = field(default_factory=set)  # the signs in its money columns and their headers
    in_other_units: set[str] = field(default_factory=set)  # columns whose headers scale their bare numbers
    at_fault: set[tuple[int, str]] = field(default_factory=set)
    history: Floats | None = None  # demand by row and period, NaN where empty
    period: float = 1.0

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, column: str) -> list[Any]:
        return self.values.get(column) or [None] * len(self)

    def with_column(self, column: str, cells: list[Any]) -> "Table":
        return replace(self, values=self.values | {column: cells})

    def place(self, row: int, column: str) -> str:
        return f"{self.source}, row {self.row_numbers[row]}, column {self.headers.get(column, column)}"

    def hint_at_unused(self, key: str, columns: Sequence[str], log: Log) -> None:
        """A fault in a column that the file lacks mostly means that it has another header."""
        absent = [f", column {name}:" for name in columns if name not in self.headers]
        for at, fault in enumerate(log.faults):
            if fault.startswith(self.source) and any(name in fault for name in absent):
                hint = f" If it is among the unused columns, {some(self.unexpected, 12)}, map it in {key}.columns."
                log.faults[at] += hint * (f"{key}.columns" not in fault)
                return

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        """A column as an array, with distributions as their means."""
        if column not in self.values:
            return np.full(len(self), default, np.float64)
        cells = [cell.mean if isinstance(cell, Distribution) else cell for cell in self[column]]
        return np.array([default if cell is None else cell for cell in cells], np.float64)

    def filled(self, column: str) -> Flags:
        """The rows that have something in a column, even if it is at fault."""
        filled = np.zeros(len(self), bool)
        if column in self.values:
            filled[:] = [cell is not None for cell in self[column]]
        filled[[row for row, name in self.at_fault if name == column]] = True
        return filled

    def index(self, column: str, log: Log) -> dict[str, int]:
        """The row of each id. Repeats are faults."""
        rows: dict[str, int] = {}
        for row, name in enumerate(self[column]):
            if name is not None and (first := rows.setdefault(name, row)) != row:
                problem = f"'{name}' is a duplicate of row {self.row_numbers[first]}; each {column} needs its own id."
                log.fault(self.place(row, column), problem)
        return rows

    def references(self, column: str, known: dict[str, int], what: str, log: Log) -> list[int]:
        """The rows that a column's ids refer to, with -1 where it is empty or unknown."""
        hints: dict[str, str] = {}
        for row, name in enumerate(self[column]):
            if name is not None and name not in known:
                if name not in hints:
                    hints[name] = suggest(name, known) if len(hints) < 100 else ""
                log.fault(self.place(row, column), f"'{name}' is not a known {what}. {hints[name]}".strip())
        return [known.get(name, -1) for name in self[column]]

    def parents(self, ids: str, known: dict[str, int], log: Log) -> list[int]:
        """The row of each row's `parent`. A cycle is a fault, and is cut so that checking can go on."""
        parent, reached_from = self.references("parent", known, ids, log), [-1] * len(self)
        for start in range(len(self)):
            row, path = start, []
            while row >= 0 and reached_from[row] < 0:
                reached_from[row] = start
                path.append(row)
                row = parent[row]
            if row >= 0 and reached_from[row] == start:
                cycle = " → ".join(self[ids][step] for step in [*path[path.index(row) :], row])
                log.fault(self.place(row, "parent"), f"the parents form a cycle, {cycle}; clear one of them.")
                parent[row] = -1
        return parent
