"""The report of a sites study."""

import heapq
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from availopt.report.charts import BLUE, GREY, ORANGE, format_axes
from availopt.report.compared import comparisons
from availopt.report.page import Cell, Chart, Listing, Page, Section, listing
from availopt.report.site_map import draw_map
from availopt.studies.answer import Answer, Metric, rows_of
from availopt.studies.wording import figure, interval, is_share, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SITES, _UNITS = 40, 10
_HEADLINE = ("unit_availability", "system_availability", "response_time", "travel_time", "coverage")
_BARS = " Bars are 95% intervals of the difference from this layout; a short one hides behind its dot."
_NAMES = {
    "system_up_time": "System up, at a stretch",
    "system_down_time": "System down, at a stretch",
    "down_time": "Down time per failure",
    "mean_travel_distance": "Distance to a job",
    "travel_distance_variance": "Variance of the distance",
}


def _draw_curve(answer: Answer, key: str, axes: "Axes") -> None:
    table, plan = answer._tables[f"by_{key}"], answer._tables["plan"]
    measure = "unit_availability" if "gain" in table else list(table)[1]
    x, y, own = table[key], np.array(table[measure]), sum(plan["crews" if key == "crews" else "open"])
    bars = np.subtract(table["gain_high"], table["gain"]) if "gain" in table else None
    axes.errorbar(x, y, bars, color=BLUE, marker="o", markersize=4, capsize=3, linewidth=1.6)
    axes.plot(own, y[x.index(own)], "o", color=ORANGE, markersize=10, zorder=5, label="This layout")
    if (limit := answer.study.get("limits", {}).get(measure)) is not None:
        axes.axhline(limit, color=GREY, linestyle="--", label="The goal's limit")
    if key == "sites" and (most := answer.study["max_sites"]) and most < x[-1]:
        axes.axvline(most, color=GREY, linestyle=":", label="The most allowed")
    unit = "" if is_share(measure) else f", {answer.study['time_unit']}s"
    format_axes(axes, key.capitalize(), label(measure).capitalize() + unit, is_share(measure))
    axes.locator_params("x", integer=True, nbins=10)
    axes.set_position((0.145, 0.145, 0.825, 0.825))
    axes.legend(loc="best" if is_share(measure) else "upper right")


def _sites(answer: Answer) -> Listing:
    rows = [row for row in rows_of(answer._tables["plan"]) if row["open"] or row.get("current_crews")]
    rows.sort(key=lambda row: (-row["crews"], -(row["nearest_share"] or 0)))
    note = f"The first {_SITES} of {len(rows):,}; plan.csv has them all." * (len(rows) > _SITES)
    names = [
        "site",
        *["crews"] * answer.study["has_crews"],
        "current_crews",
        "fixed_cost",
        "nearest_share",
        "job_share",
        "utilization",
    ]
    headers = {
        "current_crews": "Currently",
        "nearest_share": "Failures nearest to it",
        "job_share": "Jobs that it takes",
    }
    return listing(rows[:_SITES], names, answer.study.get("currency"), headers=headers, bar="nearest_share", note=note)


def _worst_served(answer: Answer) -> Listing:
    rows = heapq.nlargest(
        _UNITS,
        rows_of(answer._tables["units"]),
        key=lambda row: -row.get("availability", -(row["travel_time"] if row["site"] else np.inf)),
    )
    note = f"Times are in {answer.study['time_unit']}s. units.csv has every unit."
    return listing(rows, ["unit", "availability", "site", "travel_time"], headers={"site": "Nearest site"}, note=note)


def _beside_queue(answer: Answer) -> Listing:
    rows = []
    for row in rows_of(answer._tables["queue"]):
        name, value = row["metric"], Metric(row["simulated"], row["low"], row["high"])
        unit = (
            f"{answer.study['time_unit']}s"
            if name.endswith("time")
            else answer.study["distance_unit"] * name.endswith("distance")
        )
        title = _NAMES.get(name, label(name).capitalize()) + f", {unit}" * bool(unit)
        rows.append(
            [
                Cell(title),
                Cell(figure(name, value), True, interval=interval(name, value)),
                Cell(figure(name, row["queue"]), True),
            ]
        )
    note = (
        "A check against a formula, the finite-population queue. It takes all units as alike, times as exponential, "
        "and every trip as starting from the nearest site. Busy crews go from job to job, so it overstates what "
        "spreading them gains."
    )
    return Listing([Cell("Measure"), Cell("Simulated", True), Cell("Queue", True)], rows, note=note)


def _compared(answer: Answer) -> Section:
    rows = [row | {"plan": row["plan"].capitalize()} for row in rows_of(answer._tables["comparison"])]
    names = [
        *answer.study["measures"],
        *(_HEADLINE[:3] if "queue" in answer._tables else ["worst_travel_time"]),
        "travel_time",
    ]
    names = [
        "plan",
        "sites",
        *["crews"] * answer.study["has_crews"],
        *dict.fromkeys(names + ["cost"] * (answer.metrics["cost"] > 0)),
    ]
    note = "The central site is the one with the least mean travel, whatever its limits."
    note += " The p-median layout has the least mean travel from the nearest site, as if crews were never busy." * any(
        row["plan"] == "P-median" for row in rows
    )
    table = listing(rows, names, answer.study.get("currency"), headers={"plan": "Layout"}, note=note)
    return Section("Beside other layouts", [table, *comparisons(answer)])


def _curves(answer: Answer) -> list[Section]:
    tables, found = answer._tables, []
    paired = _BARS * ("queue" in tables)
    if "by_sites" in tables:
        text = (
            f"{answer.evidence.get('on_sites', '')} The other points are good layouts, not proved best.{paired}".strip()
        )
        found.append(
            Section(
                "What sites buy",
                [text, Chart(partial(_draw_curve, answer, "sites"), "service against the number of sites")],
            )
        )
    if "by_crews" in tables:
        chart = Chart(partial(_draw_curve, answer, "crews"), "availability against the number of crews")
        found.append(Section("What crews buy", [f"Each point has no more sites than this layout.{paired}", chart]))
    return found


def page(answer: Answer) -> Page:
    tables, sites = answer._tables, _sites(answer)
    note = ["The study has no coordinates, so places with like travel times are drawn near each other."] * (
        "map_x" in tables["units"]
    )
    sections = [Section("The layout", [*note, Chart(partial(draw_map, answer), "a map of units and sites"), sites])]
    sections += [_compared(answer)] if "comparison" in tables else []
    sections += [*_curves(answer), Section("The worst served", [_worst_served(answer)])]
    sections += [Section("The simulation beside the queue", [_beside_queue(answer)])] if "queue" in tables else []
    headline = [*answer.study.get("measures", []), *_HEADLINE, *["worst_travel_time"] * ("queue" not in tables)]
    notes = {"coverage": f" in {within}"} if (within := answer.study.get("covers_within")) else {}
    return Page("Sites and crews", sections, sites, headline + ["cost"] * (answer.metrics["cost"] > 0), notes)
