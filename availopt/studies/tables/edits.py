"""Changes to a table after it is read: a whole column set or multiplied, or one row's cells."""

from collections.abc import Mapping
from typing import Any

from pydantic.fields import FieldInfo

from availopt.studies.faults import Log, suggest
from availopt.studies.fields import Parser, marker
from availopt.studies.scaling import factor_in, parsed, scaled
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading


def _edit(table: Table, name: str, value: Any, fields: Mapping[str, FieldInfo], reading: Reading) -> None:
    (row_id, _, column), factor = name.rpartition("."), factor_in(value)
    if column == "history" and table.history is not None and factor and not row_id:
        table.period /= factor  # the same counts come sooner, so their lumpiness stays
        return
    if column not in fields:
        raise ValueError(f"unknown column. {suggest(column, fields)}".rstrip("."))
    ids, parser, cells = table[next(iter(fields))], marker(fields[column], Parser), list(table[column])
    rows = [row for row, own in enumerate(ids) if not row_id or own == row_id]
    if row_id and not rows:
        raise ValueError(f"no row is '{row_id}'. {suggest(row_id, dict.fromkeys(map(str, ids)))}".rstrip("."))
    if factor is not None and all(cells[row] is None for row in rows):
        raise ValueError("there is no value there to multiply")
    new = None if factor is not None else parsed(parser.parse, value, reading, parser.dimension == "share")
    for row in rows:
        cells[row] = new if factor is None else scaled(cells[row], factor, parser.dimension == "share")
    table.values[column] = cells


def apply_edits(
    table: Table, edits: Mapping[str, Any], fields: Mapping[str, FieldInfo], reading: Reading, log: Log, place: str
) -> None:
    for name, value in edits.items():
        try:
            _edit(table, name, value, fields, reading)
            column = name.rpartition(".")[2]
            if column in table.in_other_units and isinstance(value, int | float):
                log.warn(
                    f"{place}.{name}: the unit in the header '{table.headers[column]}' does not apply to the {value} "
                    "that was set. Write its unit with it."
                )
        except ValueError as error:
            log.fault(f"{place}.{name}", f"{error}" + "." * (str(error)[-1:] != "?"))
