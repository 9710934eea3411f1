"""The report of a spares study. Long tables show their largest rows, and point to the CSV file for the rest."""

import heapq
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from availopt.report import spares_simulated
from availopt.report.charts import BLUE, GREY, INK, ORANGE, fit_rows, format_axes, shortened
from availopt.report.page import Cell, Chart, Listing, Page, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.faults import some
from availopt.studies.wording import count, figure, label, money, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOP, _ACTIONS, _SITES, _GRID_ITEMS, _GRID_SITES = 10, 15, 40, 25, 12
_MEASURES = ("availability", "fill_rate", "backorders")
_MARKS = {"current": ("s", ORANGE), "same fill rate": ("D", GREY), "analytic start": ("D", GREY)}
Row = dict[str, Any]


def _largest(rows: list[Row], name: str, most: int) -> list[Row]:
    return heapq.nlargest(most, (row for row in rows if row[name]), key=lambda row: row[name])


def _draw_curve(answer: Answer, axes: "Axes") -> None:
    measure, curve, plans = answer.study["measures"][0], answer._tables["curve"], rows_of(answer._tables["comparison"])
    name = "Analytic estimate" if "shelves" in answer._tables else "Best plans"
    cost, value = np.array(curve["cost"]), np.array(curve[measure])
    axes.plot(cost, value, color=BLUE, linewidth=1.8, marker="." if cost.size <= 60 else "", label=name)
    for plan in plans:
        marker, colour = _MARKS.get(plan["plan"], ("o", INK))
        axes.plot(plan["cost"], plan[measure], marker, color=colour, markersize=9, markeredgecolor="white",
                  clip_on=False, zorder=3 + (plan is plans[0]), label=plan["plan"].capitalize())  # fmt: skip
    limit = answer.study["limits"].get(measure)
    if limit is not None:
        axes.axhline(limit, color=GREY, linestyle="--", linewidth=1, label="Goal")
    if answer.study["budget"] is not None:
        axes.axvline(answer.study["budget"], color=GREY, linestyle=":", linewidth=1.2, label="Budget")

    # The whole curve spans so much that the decision would be a dot in its corner.
    is_share = measure != "backorders"
    marked = [plan[measure] for plan in plans] + ([] if limit is None else [limit])
    short = np.array([1 - mark if is_share else mark for mark in marked])
    along = 1 - value if is_share else value
    worst = max(min(max(5 * short[0], 1.3 * short.max()), 1.04 * along[0]), 1.04 * short.max()) or 1.0
    costs = [plan["cost"] for plan in plans] + [cost[max(int(np.argmax(along <= worst)) - 1, 0)]]
    left, right = min(costs), max(*costs, answer.study["budget"] or 0)
    width = (right - left) or right or 1.0
    axes.set_xlim(max(left - 0.05 * width, 0), right + 0.3 * width)
    axes.set_ylim((max(1 - worst, 0), 1) if is_share else (0, worst))
    currency = answer.study.get("currency")
    name = label(measure).capitalize() if is_share else "Expected backorders"
    format_axes(axes, "Cost" + (f" ({currency})" if currency else ""), name, is_share)
    axes.legend(loc="best")


def _draw_sites(answer: Answer, axes: "Axes") -> None:
    measure = "availability" if "availability" in answer.metrics else "fill_rate"
    served = [row for row in rows_of(answer._tables["by_site"]) if row[measure] is not None]
    rows = heapq.nsmallest(_GRID_SITES, served, key=lambda row: row[measure])
    bars = axes.barh(range(len(rows)), [row[measure] for row in rows], 0.6, color=BLUE)
    axes.bar_label(bars, [percent(row[measure], 1) for row in rows], padding=4)
    axes.set_yticks(range(len(rows)), [shortened(row["site"]) for row in rows])
    axes.set_xticks(np.linspace(0, 1, 6), [f"{share}%" for share in range(0, 101, 20)])
    axes.set(xlim=(0, 1.14), ylim=(len(rows) - 0.4, -0.6), xlabel=f"{label(measure).capitalize()}, lowest sites first")
    axes.grid(False, axis="y")
    fit_rows(axes, len(rows))


def _trade_off(answer: Answer, compared: Listing) -> Section:
    measure, plans = answer.study["measures"][0], {row["plan"]: row for row in rows_of(answer._tables["comparison"])}
    text = "The line joins the best plans, cost by cost. The further a plan is from it, the more money it wastes."
    if answer.study["each_site"] or len(answer.study["measures"]) > 1:
        text = (
            f"The line shows the best {label(measure)} overall for each cost. The goal asks for more than that alone."
        )
    if "shelves" in answer._tables:
        text = "The line is the analytic estimate that the search started from. The marked plans are simulated."
    parts: list[str | Listing | Chart] = [
        text,
        Chart(partial(_draw_curve, answer), f"{label(measure)} against cost"),
        compared,
    ]
    if rule := plans.get("same fill rate"):
        saving = rule["cost"] - answer.metrics["cost"]
        text = f"“Same fill rate” stocks every item at every site to {percent(answer.evidence['same_fill_rate'], 1)}"
        if answer.study["budget"] is not None:
            text += ", whatever it costs."
        elif saving > 0:
            amount = money(saving, answer.study.get("currency"))
            share = saving / rule["cost"]
            text += f", the lowest that meets the goal. This plan costs {amount} less, a saving of {share:.0%}."
        else:
            text += ", the lowest that meets the goal. Here that rule does as well."
        parts.append(text)
    return Section("What service costs", parts + spares_simulated.comparisons(answer))


def _by_site(answer: Answer) -> Listing:
    rows, limits = rows_of(answer._tables["by_site"]), answer.study.get("limits", {})
    measure = answer.study.get("measures", ["availability" if "availability" in answer.metrics else "fill_rate"])[0]
    for row in rows:
        if row["fill_rate"] is None:  # it serves no systems
            row.update(dict.fromkeys(("systems", "backorders", "current_backorders")))
    notes = []
    if len(rows) > _SITES:
        notes.append(f"The {_SITES} of {len(rows):,} sites with the most backorders; by_site.csv has them all.")
        rows = _largest(rows, "backorders", _SITES)

    def misses(name: str, value: float) -> bool:
        return name in limits and name != "backorders" and value < limits[name]

    if len(rows) > 1 and any(row.get(name) is not None and misses(name, row[name]) for row in rows for name in limits):
        notes.append(
            "A figure in colour is below the goal"
            + ("." if answer.study["each_site"] else ", which is for all sites together.")
        )
    names = ["site", "systems", *_MEASURES, "stock", "cost"]
    names.insert(names.index(measure) + 1, f"current_{measure}")
    headers = {f"current_{measure}": "Currently", "stock": "Spares"}
    return listing(
        rows, names, answer.study.get("currency"), headers=headers, bar="cost", misses=misses, note=" ".join(notes)
    )


def _drivers(answer: Answer) -> list[Listing]:
    rows, found = rows_of(answer._tables["by_item"]), []
    for name, caption, other in (
        ("cost", "Where the money is", "backorders"),
        ("backorders", "What systems wait for", "cost"),
    ):
        if top := _largest(rows, name, _TOP):
            share = sum(row[name] for row in top) / sum(row[name] for row in rows)
            note = f"These {len(top)} of {len(rows):,} items make {share:.0%} of the {name}; by_item.csv has them all."
            names, currency = ["item", name, "stock", "fill_rate", other], answer.study.get("currency")
            found.append(listing(top, names, currency, headers={"stock": "Spares"}, bar=name, caption=caption,
                                 note=note if len(rows) > _TOP else ""))  # fmt: skip
    return found


def _by_item(steps: list[Row]) -> list[Row]:
    groups: dict[str, list[Row]] = {}
    for step in steps:
        groups.setdefault(step["item"], []).append(step)

    def places(own: list[Row], end: str) -> str | None:
        return some(list(dict.fromkeys(step[end] for step in own if step[end])), 2) or None

    return [
        {"item": item, "from": places(own, "from"), "to": places(own, "to")}
        | {name: sum(step[name] for step in own) for name in ("units", "value")}
        for item, own in groups.items()
    ]


def _actions(answer: Answer) -> list[str | Listing]:
    steps, currency = rows_of(answer._tables["actions"]), answer.study.get("currency")
    parts: list[str | Listing] = []
    for action in "buy", "move", "release":
        if own := [step for step in steps if step["action"] == action]:
            units, value, note = sum(step["units"] for step in own), sum(step["value"] for step in own), ""
            if len(own) > _ACTIONS:
                own = _by_item(own)
                note = f"By item, for {min(_ACTIONS, len(own))} of {len(own):,}; actions.csv has every line."
            caption = f"{action.capitalize()} {count(units, 'unit')} worth {money(value, currency)}"
            top = heapq.nlargest(_ACTIONS, own, key=lambda row: row["value"])
            parts.append(listing(top, ["item", "from", "to", "units", "value"], currency, caption=caption, note=note))
    return parts or ["Nothing: the current plan is already the one to hold."]


def _stock_grid(answer: Answer) -> Listing:
    items, sites = answer._tables["by_item"], answer._tables["by_site"]
    stock = np.reshape(answer._tables["plan"]["stock"], (len(items["item"]), -1))
    rows = np.argsort(-np.array(items["cost"]), kind="stable")[:_GRID_ITEMS]
    shown = np.sort(np.argsort(-np.array(sites["cost"]), kind="stable")[:_GRID_SITES])
    cuts = [f"{most} of {count(size, noun)}" for most, size, noun in
            ((rows.size, stock.shape[0], "item"), (shown.size, stock.shape[1], "site")) if most < size]  # fmt: skip
    headers = [Cell("Item"), *(Cell(sites["site"][site], True) for site in shown if stock.shape[1] > 1)]
    body = [
        [
            Cell(items["item"][item]),
            *(
                Cell(f"{stock[item, site]:,}" if stock[item, site] else "·", True)
                for site in shown
                if stock.shape[1] > 1
            ),
            Cell(f"{items['stock'][item]:,}", True),
            Cell(figure("cost", items["cost"][item], answer.study.get("currency")), True),
        ]
        for item in rows
    ]
    note = f"The costliest {' and '.join(cuts)}; plan.csv has them all." if cuts else ""
    return Listing([*headers, Cell("Spares", True), Cell("Cost", True)], body, note=note)


def page(answer: Answer) -> Page:
    tables, sections = answer._tables, []
    brief = by_site = _by_site(answer)
    if "comparison" in tables:
        rows = [row | {"plan": row["plan"].capitalize()} for row in rows_of(tables["comparison"])]
        brief = listing(rows, ["plan", "cost", *_MEASURES], answer.study.get("currency"))
        sections.append(_trade_off(answer, brief))
    parts: list[Listing | Chart] = [by_site]
    if "comparison" not in tables:
        parts.insert(0, Chart(partial(_draw_sites, answer), "service by site"))
    sections.append(Section("Service by site", parts))
    sections += spares_simulated.sections(answer)
    if drivers := _drivers(answer):
        sections.append(Section("The items that matter most", drivers))
    if "actions" in tables:
        sections.append(Section("What to buy and move", _actions(answer)))
    buying = answer.status in ("optimal", "feasible") and "actions" not in tables
    sections.append(Section("What to buy, and where to hold it" if buying else "The stock plan", [_stock_grid(answer)]))
    return Page("Spares plan", sections, brief)
