"""Finding a table in its source: the sheet, the delimiter and the header row."""

from collections.abc import Mapping, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from availopt.studies import limits
from availopt.studies.faults import Log, some, suggest
from availopt.studies.tables.files import Grid, Row, grids, locate
from availopt.studies.tables.headers import Header, Wanted, header, key, match
from availopt.studies.tables.table import Cells, TableSpec
from availopt.studies.units import Reading

_TITLE_ROWS = 50


class _Candidate(NamedTuple):
    matched: set[str]
    width: int
    row: int
    headers: list[Header]
    grid: Grid


def is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _header_row(grid: Grid, wanted: Wanted) -> _Candidate:
    """The first row that names the most of our columns."""
    best = _Candidate(set(), 0, 0, [], grid)
    try:
        for number, row in enumerate(islice(grid.rows(), _TITLE_ROWS), 1):
            headers = [header(cell) for cell in row[: limits.COLUMNS + 1]]
            matched, width = set(match(headers, wanted)), sum(bool(found.text) for found in headers)
            if len(matched) > len(best.matched) or (not best.matched and width > best.width):
                best = _Candidate(matched, width, number, headers, grid)
    except ValueError:  # it may be the wrong delimiter; if it is the right one, reading the rows says what is wrong
        pass
    return best


def _choose(found: list[Grid], name: str, sheet: str | None, wanted: Wanted, needed: set[str]) -> _Candidate:
    sheets = [grid.sheet for grid in found if grid.sheet is not None]
    named = [grid for grid in found if grid.sheet is not None and key(grid.sheet) == key(sheet or name)]
    if sheet is not None and not named:
        raise ValueError(f"there is no sheet '{sheet}'. {suggest(sheet, sheets) if sheets else 'It is a text file.'}")
    named = [grid for grid in named if grid.sheet == sheet] or named
    candidates = [_header_row(grid, wanted) for grid in named or found]
    fitting = [candidate.grid.sheet for candidate in candidates if needed <= candidate.matched]
    if sheets and len(fitting) > 1:
        raise ValueError(f"the sheets {some(fitting)} could each be the {name} table; choose one with {name}.sheet.")
    return max(candidates, key=lambda each: (needed <= each.matched, len(each.matched), each.width))


def _body(source: str, found: _Candidate, log: Log) -> Cells:
    width, rows, numbers, short = len(found.headers), list[Row](), [], []
    limits.check_size(0, width)
    for number, row in enumerate(islice(found.grid.rows(), found.row, None), found.row + 1):
        if not number % 1000:
            limits.check_size(number, width)
        if not row or (is_empty(row[0]) and all(map(is_empty, row))):
            continue
        if len(row) != width:
            if not all(map(is_empty, row[width:])):
                cure = f"put quotes around any cell that holds '{found.grid.delimiter}'"
                log.fault(f"{source}, row {number}", f"it has {len(row)} cells, but the header has {width}; {cure}.")
                continue
            short += [number] if len(row) < found.width else []
            row = [*row[:width], *[None] * (width - len(row))]
        rows.append(row)
        numbers.append(number)
    if short:
        log.warn(f"{source} has fewer cells than headers in row {some(short)}. The last columns were read as empty.")
    columns: list[Sequence[object]] = [list(map(itemgetter(at), rows)) for at in range(width)]
    return Cells(source, found.headers, columns, numbers, found.grid.delimiter)


def in_file(name: str, spec: TableSpec, wanted: Wanted, needed: set[str], reading: Reading, log: Log) -> Cells:
    file = spec.file or ""
    path = locate(reading.folder, file)
    if reading.files is not None:
        reading.files.append(path)
    found = _choose(grids(path, file, log, spec.encoding), name, spec.sheet, wanted, needed)
    cells = _body(file if found.grid.sheet is None else f"{file}, sheet {found.grid.sheet}", found, log)
    if not found.headers:
        raise ValueError("the file is empty; it needs a row of headers.")
    return cells


def in_memory(source: str, rows: Any) -> Cells:
    """Inline rows, or a DataFrame."""
    if hasattr(rows, "columns") and hasattr(rows, "isna"):
        frame = rows.reset_index() if any(rows.index.names) and rows.index.names[0] not in rows.columns else rows
        plain = frame.astype(object).where(frame.notna(), None)
        columns = [plain.iloc[:, place].tolist() for place in range(plain.shape[1])]
        return Cells(source, [header(name) for name in frame.columns], columns, range(1, len(frame) + 1))
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise ValueError("a table is a path, a list of rows such as [{ name = value }], or { file = ... }.")
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[row.get(name) for row in rows] for name in names]
    return Cells(source, [header(name) for name in names], [*cells], range(1, len(rows) + 1), strict=True)
