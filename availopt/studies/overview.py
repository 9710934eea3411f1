"""A study's inputs as they were understood, for `check`."""

from datetime import date
from typing import Any

import numpy as np

from availopt.models._distribution import Distribution
from availopt.studies.faults import some
from availopt.studies.fields import Parser, marker
from availopt.studies.study import Study
from availopt.studies.tables.table import Table


def _column(table: Table, name: str, parser: Parser, time_unit: str) -> dict[str, Any]:
    cells = [cell for cell in table[name] if cell is not None]
    plain = {"time": time_unit, "share": "share"}
    found = {
        "column": name,
        "header": table.headers.get(name, "(default)"),
        "filled": len(cells),
        "unit": f"per {time_unit}" if parser.dimension.endswith("rate") else plain.get(parser.dimension, ""),
    }
    if parser.dimension == "text" or not cells or any(isinstance(cell, date) for cell in cells):
        return found | {"note": some(list(dict.fromkeys(cells)), 3)}
    numbers = table.numbers(name)
    families = sorted({cell.family for cell in cells if isinstance(cell, Distribution)})
    spread = {"least": np.nanmin(numbers), "mean": np.nanmean(numbers), "most": np.nanmax(numbers)}
    return found | {key: float(value) for key, value in spread.items()} | {"note": some(families)}


def overview(study: Study) -> dict[str, Any]:
    unit, tables = study._spec.time_unit, {}
    for key, table in study._tables.items():
        fields = study._schemas[key].schema.model_fields
        tables[key] = {
            "source": table.source,
            "rows": len(table),
            "columns": [_column(table, name, marker(fields[name], Parser), unit) for name in table.values],
            "history_periods": 0 if table.history is None else table.history.shape[1],
            "ignored": table.ignored,
        }
    facts = {"kind": study.kind, "time_unit": unit, **study._prepared.facts()}
    return {"study": facts, "tables": tables, "warnings": study.warnings, "input_hash": study._hash()}
