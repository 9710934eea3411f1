"""What a study found, as plain data, and its form on disk."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from availopt._version import __version__
from availopt.studies.faults import InputError

FORMAT = 1
Columns = dict[str, list[Any]]


class Metric(float):
    """A number. If it was simulated, `low` and `high` give its 95% interval; otherwise they are None."""

    low: float | None
    high: float | None

    def __new__(cls, value: float, low: float | None = None, high: float | None = None) -> Self:
        metric = super().__new__(cls, value)
        metric.low, metric.high = (None if end is None else float(end) for end in (low, high))
        return metric

    @property
    def value(self) -> float:
        return float(self)


def columns(**given: Iterable[Any] | None) -> Columns:
    """A table in plain values, with None for a number that does not exist. A column that is None is left out."""
    table = {}
    for name, cells in given.items():
        if isinstance(cells, np.ndarray) and (cells.dtype.kind != "f" or np.isfinite(cells).all()):
            table[name] = cells.ravel().tolist()
        elif cells is not None:
            plain = cells.ravel().tolist() if isinstance(cells, np.ndarray) else map(_plain, cells)
            table[name] = [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in plain]
    return table


def _plain(cell: Any) -> Any:
    return cell.item() if isinstance(cell, np.generic) else float(cell) if isinstance(cell, Metric) else cell


def with_intervals(values: Mapping[str, Sequence[Metric | None]]) -> Columns:
    """Columns of metrics, and then the ends of those that have intervals."""
    ends = {
        f"{name}_{end}": [getattr(metric, end, None) for metric in metrics]
        for name, metrics in values.items()
        for end in ("low", "high")
        if any(metric is not None and metric.low is not None for metric in metrics)
    }
    return columns(**values, **ends)


def comparison(plans: Mapping[str, Mapping[str, Metric]]) -> Columns:
    names = next(iter(plans.values()))
    return columns(plan=list(plans)) | with_intervals({name: [plan[name] for plan in plans.values()] for name in names})


def table_of(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return columns(
        **{name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}
    )


def rows_of(table: Columns) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


@dataclass(frozen=True, repr=False)
class Answer:
    kind: str
    status: str
    recommendation: str
    metrics: dict[str, Metric]
    _tables: dict[str, Columns]
    evidence: dict[str, Any]
    assumptions: list[str]
    warnings: list[str]
    study: dict[str, Any] = field(default_factory=dict)  # what the report needs of it: title, units and goal
    input_hash: str = ""
    version: str = __version__

    def _judged(self, verdict: str) -> Self:
        """With a sentence on whether an evaluated plan meets the goal's limits."""
        text = f"{self.recommendation} {verdict}"
        return replace(self, recommendation=text, evidence=self.evidence | {"verdict": verdict}) if verdict else self

    def _parts(self) -> dict[str, Any]:
        return {part.name: getattr(self, part.name) for part in fields(Answer)}

    def to_json(self) -> str:
        """The text of `result.json`."""
        document = {"format": FORMAT, **self._parts()}
        document["metrics"] = {
            name: {"value": metric.value} | ({} if metric.low is None else {"low": metric.low, "high": metric.high})
            for name, metric in self.metrics.items()
        }
        tables = document.pop("_tables")
        document["columns"] = {name: list(table) for name, table in tables.items()}  # an empty table has them too
        document["tables"] = {name: rows_of(table) for name, table in tables.items()}
        lines = (f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def _from_json(cls, document: Mapping[str, Any]) -> Self:
        if document["format"] != FORMAT:
            raise InputError(
                f"this release reads results of format {FORMAT}, not {document['format']}; upgrade availopt."
            )
        parts = {part.name: document[part.name] for part in fields(Answer) if part.name != "_tables"}
        parts["metrics"] = {name: Metric(**metric) for name, metric in document["metrics"].items()}
        parts["_tables"] = {
            name: {column: [row[column] for row in document["tables"][name]] for column in names}
            for name, names in document["columns"].items()
        }
        return cls(**parts)
