"""The parts that a kind builds its report from, and their rendering as one HTML file."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from availopt.studies.answer import Answer, Columns, Metric
from availopt.studies.wording import amount, figure, interval, label

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.axes import Axes

STATUS = {
    "optimal": "Proved optimal",
    "feasible": "Meets the goal",
    "infeasible": "Goal cannot be met",
    "evaluated": "Plan evaluated",
}


@dataclass(frozen=True)
class Cell:
    text: str
    is_number: bool = False
    bar: float | None = None  # from 0 to 1
    misses: bool = False
    interval: str = ""


@dataclass(frozen=True)
class Listing:
    headers: list[Cell]
    rows: list[list[Cell]]
    caption: str = ""
    note: str = ""


@dataclass(frozen=True)
class Chart:
    draw: "Callable[[Axes], None]"
    description: str


@dataclass(frozen=True)
class Section:
    heading: str
    parts: Sequence[str | Listing | Chart]


@dataclass(frozen=True)
class Page:
    title: str
    sections: list[Section]
    brief: Listing | None = None  # the short table for a terminal
    headline: Sequence[str] | None = None  # the metrics at the top, if not all
    notes: Mapping[str, str] = field(default_factory=dict)  # what follows a metric's name there, such as its unit
    charts: list[Chart] = field(init=False)

    def __post_init__(self) -> None:
        found = [part for section in self.sections for part in section.parts if isinstance(part, Chart)]
        object.__setattr__(self, "charts", found)


def listing(
    rows: Sequence[Mapping[str, Any]],
    names: Iterable[str],
    currency: str | None = None,
    *,
    headers: Mapping[str, str] | None = None,
    bar: str | None = None,
    misses: Callable[[str, Any], bool] = lambda name, value: False,
    caption: str = "",
    note: str = "",
    finer: int = 0,
) -> Listing:
    """The named columns that the rows have, each formatted as its name calls for. `bar` names one to draw."""
    shown = [name for name in names if any(row.get(name) is not None for row in rows)]
    is_text = {name: any(isinstance(row[name], str) for row in rows) for name in shown}
    longest = max((row[bar] or 0 for row in rows), default=0) if bar in shown and bar else 0

    def cell(name: str, row: Mapping[str, Any]) -> Cell:
        value = row[name]
        if is_text[name]:
            return Cell(value or "")
        length = value / longest if name == bar and longest and value is not None else None
        ends = (
            ""
            if value is None or row.get(f"{name}_low") is None
            else interval(name, Metric(value, row[f"{name}_low"], row[f"{name}_high"]), currency)
        )
        return Cell(figure(name, value, currency, finer), True, length, value is not None and misses(name, value), ends)

    top = [Cell((headers or {}).get(name, label(name).capitalize()), not is_text[name]) for name in shown]
    return Listing(top, [[cell(name, row) for name in shown] for row in rows], caption, note)


def named_values(plan: Columns) -> Listing:
    """A plan of names and values of any sort."""
    rows = [
        [Cell(name), Cell(value if isinstance(value, str) else amount(value, 5), True)]
        for name, value in zip(plan["name"], plan["value"], strict=True)
    ]
    return Listing([Cell("Choice"), Cell("Value", True)], rows)


def status_of(answer: Answer) -> str:
    return {"fit": "Fitted", "sweep": "Swept"}.get(answer.kind) or STATUS[answer.status]


def page_of(answer: Answer) -> Page:
    page: Page = import_module(f"availopt.report.{answer.kind}").page(answer)
    if "sensitivity" in answer._tables:
        page = replace(page, sections=[*page.sections, import_module("availopt.report.sensitivity").section(answer)])
    return page


@cache
def template() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("availopt.report")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.get_template("report.html")


def render(answer: Answer) -> str:
    from availopt.report.charts import svg
    from availopt.report.terminal import harmless

    currency, page = answer.study.get("currency"), page_of(answer)
    unit = f", {answer.study['time_unit']}s"
    tiles = [
        (
            label(name)[0].upper() + label(name)[1:] + page.notes.get(name, unit * name.endswith("_time")),
            figure(name, metric, currency),
            interval(name, metric, currency),
        )
        for name, metric in answer.metrics.items()
        if (name != "new_spending" or "actions" in answer._tables) and name in (page.headline or answer.metrics)
    ]
    return harmless(template().render(answer=answer, page=page, status=status_of(answer), tiles=tiles, svg=svg))
