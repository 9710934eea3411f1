"""A result's tables as CSV files and as one workbook. Users' text never becomes a formula in either."""

import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import Any

from availopt.studies.answer import Answer, Columns

_FORMULA = re.compile(r"[=+\-@\t\r]")
_SHEET_ROWS = 1_048_575


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_csv(table: Columns, path: Path) -> None:
    # With the byte-order mark, Excel reads the file as UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(table)
        cells = (map(_inert, column) if str in set(map(type, column)) else column for column in table.values())
        writer.writerows(zip(*cells, strict=True))


def _summary(answer: Answer) -> list[tuple[Any, ...]]:
    return [
        ("recommendation", answer.recommendation),
        ("status", answer.status),
        *((name, float(metric), metric.low, metric.high) for name, metric in answer.metrics.items()),
        *((name, value) for name, value in answer.evidence.items() if not isinstance(value, list | dict)),
        *(("warning", text) for text in answer.warnings),
        *(("assumption", text) for text in answer.assumptions),
        ("time_unit", answer.study["time_unit"]),
        ("version", answer.version),
        ("input_hash", answer.input_hash),
    ]


def write_workbook(answer: Answer, path: Path) -> None:
    from xlsxwriter import Workbook

    rows_in_all = sum(len(next(iter(table.values()))) for table in answer._tables.values())
    packed = io.BytesIO()
    with Workbook(packed, {"constant_memory" if rows_in_all > 20_000 else "in_memory": True}) as book:
        bold, left = book.add_format({"bold": True}), book.add_format({"align": "left"})

        def fill(sheet: Any, rows: Any, first: int) -> None:
            for number, row in enumerate(rows, first):
                for place, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(number, place, cell)
                    elif cell is not None:
                        sheet.write_number(number, place, cell)

        sheet = book.add_worksheet("summary")
        sheet.set_column(0, 0, 20, bold)
        sheet.set_column(1, 3, 18, left)
        fill(sheet, _summary(answer), 0)
        for name, table in answer._tables.items():
            rows, size = zip(*table.values(), strict=True), len(next(iter(table.values())))
            for part, start in enumerate(range(0, max(size, 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                sheet.set_column(0, len(table) - 1, 18)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, min(size - start, _SHEET_ROWS), len(table) - 1)
                sheet.write_row(0, 0, list(table), bold)
                fill(sheet, islice(rows, _SHEET_ROWS), 1)
    path.write_bytes(packed.getvalue())
