"""The report of a spares study. Long tables show their largest rows, and point to the CSV file for the rest."""

import heapq
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from availopt.report import spares_simulated
from availopt.report.charts import BLUE, fit_rows, shortened
from availopt.report.compared import comparisons
from availopt.report.curve import BETWEEN, TradeOff, draw_trade_off
from availopt.report.page import Cell, Chart, Listing, Page, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.faults import some
from availopt.studies.wording import count, figure, label, money, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOP, _ACTIONS, _SITES, _GRID_ITEMS, _GRID_SITES = 10, 15, 40, 25, 12
_MEASURES = ("availability", "fill_rate", "backorders")
Row = dict[str, Any]


def _largest(rows: list[Row], name: str, most: int) -> list[Row]:
    return heapq.nlargest(most, (row for row in rows if row[name]), key=lambda row: row[name])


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
    text = f"The line joins plans that are the best for their cost. {BETWEEN} A plan far from the line wastes money."
    if answer.study["each_site"] or len(answer.study["measures"]) > 1:
        text = (
            f"The line shows the best {label(measure)} overall for each cost. The goal asks for more than that alone."
        )
    trade = TradeOff("cost", measure, answer.study["limits"].get(measure), answer.study["budget"])
    if "shelves" in answer._tables:
        trade = trade._replace(name="Analytic estimate")
        text = "The line is the analytic estimate that the search started from. The marked plans are simulated."
    parts: list[str | Listing | Chart] = [
        text,
        Chart(partial(draw_trade_off, answer, trade), f"{label(measure)} against cost"),
        compared,
    ]
    if rule := plans.get("same fill rate"):
        saving = rule["cost"] - answer.metrics["cost"]
        level = percent(answer.evidence["same_fill_rate"], 1)
        text = f"“Same fill rate” stocks every item at every site to at least {level}"
        if answer.study["budget"] is not None:
            text += ", whatever it costs."
        elif saving > 0:
            amount = money(saving, answer.study.get("currency"))
            share = saving / rule["cost"]
            text += f", the lowest that meets the goal. The recommended plan costs {amount} less, or {share:.0%}."
        else:
            text += ", the lowest that meets the goal. Here that rule does as well."
        parts.append(text)
    return Section("What service costs", parts + comparisons(answer))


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
