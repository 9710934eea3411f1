"""The report of a kit study."""

import heapq
from functools import partial
from typing import TYPE_CHECKING

from availopt.report.charts import BLUE, ORANGE, format_axes
from availopt.report.curve import BETWEEN, TradeOff, draw_trade_off
from availopt.report.page import Chart, Listing, Page, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import percent, stated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ITEMS, _WEAKEST = 40, 10
_RESOURCES = ("cost", "weight", "volume")


def _draw_over_time(answer: Answer, axes: "Axes") -> None:
    table = answer._tables["over_time"]
    axes.plot(table["time"], table["availability"], color=BLUE, linewidth=1.8, label="This kit")
    if "current_availability" in table:
        axes.plot(table["time"], table["current_availability"], color=ORANGE, linestyle="--", label="Current kit")
        axes.legend(loc="lower left")
    axes.set(xlim=(0, answer.study["mission"]), ylim=(max(axes.get_ylim()[0], 0), 1))
    format_axes(axes, f"{answer.study['time_unit'].capitalize()}s from the start", "Availability", True)


def _with_units(answer: Answer) -> dict[str, str]:
    return {name: f"{name.capitalize()}, {unit}" for name, unit in answer.study.get("units", {}).items()}


def _contents(answer: Answer) -> Listing:
    rows, note = rows_of(answer._tables["plan"]), ""
    size = next((name for name in (answer.study.get("resource"), *_RESOURCES) if name in rows[0]), "stock")
    if len(rows) > _ITEMS:
        note = f"The {_ITEMS} of {len(rows):,} items with the most {size}; plan.csv has them all."
        rows = heapq.nlargest(_ITEMS, rows, key=lambda row: row[size])
    names, headers = ["item", "stock", "current_stock", *_RESOURCES], {"stock": "Spares", "current_stock": "Currently"}
    headers |= _with_units(answer)
    return listing(rows, names, answer.study.get("currency"), headers=headers, bar=size, note=note)


def _weakest(answer: Answer) -> Listing:
    rows = heapq.nsmallest(_WEAKEST, rows_of(answer._tables["plan"]), key=lambda row: row["availability"])
    rows = [row | {"gain_share": row["next_spare_adds"]} for row in rows]
    headers = {
        "stock": "Spares",
        "gain_share": "One more adds",
        "long_run_availability": "If never short",
        "adequate_stock": "Spares to get there",
    }
    note = (
        "At the mission's end. “If never short” is MTTF / (MTTF + MTTR), which assumes endless spares. The last "
        f"column is the stock from which that formula is within {stated(answer.study['tolerance'])} of the truth."
    )
    return listing(rows, ["item", "availability", *headers], headers=headers, note=note)


def page(answer: Answer) -> Page:
    study, evidence, contents = answer.study, answer.evidence, _contents(answer)
    figures = (percent(evidence[f"{name}_availability"]) for name in ("end", "mean", "minimum"))
    text = "Availability is {} at the end, {} on average, and {} at its lowest.".format(*figures)
    sections = [
        Section("Over the mission", [text, Chart(partial(_draw_over_time, answer), "availability over the mission")]),
        Section("What to take", [contents]),
        Section("The weakest items", [_weakest(answer)]),
    ]
    if "comparison" in answer._tables:
        resource, rows = study["resource"], rows_of(answer._tables["comparison"])
        parts: list[str | Listing | Chart] = []
        if study["measure"] == "end":
            trade = TradeOff(resource, "availability", study["at_least"], study["at_most"].get(resource))
            parts = [
                f"The line joins the best kits for each {resource}"
                + (", with no other limit." if len(study["at_most"]) + (resource not in study["at_most"]) > 1 else ".")
                + f" {BETWEEN}",
                Chart(partial(draw_trade_off, answer, trade), f"availability against {resource}"),
            ]
        rows = [row | {"plan": row["plan"].capitalize()} for row in rows]
        parts.append(
            listing(rows, ["plan", "availability", *_RESOURCES], study.get("currency"), headers=_with_units(answer))
        )
        sections.insert(2, Section("What availability takes", parts))
    return Page(
        "Spares kit", sections, contents, notes={name: f", {unit}" for name, unit in study.get("units", {}).items()}
    )
