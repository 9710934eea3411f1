"""The report of a warranty study."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from availopt.report.charts import BLUE, GREY, ORANGE, compact, format_axes
from availopt.report.page import Cell, Chart, Listing, Page, Section, listing, named_values
from availopt.studies.answer import Answer, Columns, rows_of
from availopt.studies.wording import amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS, _PLANS = 60, 12
_HEADLINE = (
    "penalty",
    "penalty_share",
    "breach_probability",
    "penalty_cvar",
    "supplier_profit",
    "customer_cost",
    "fee_for_margin",
    "fee_for_chance_of_loss",
)


def _bars(table: Columns, axes: "Axes", label: str) -> None:
    start, end, shares = (np.array(column) for column in table.values())
    axes.bar(start, shares, end - start, align="edge", color=BLUE, alpha=0.75, linewidth=0, label=label)


def _draw_schedule(answer: Answer, axes: "Axes") -> None:
    schedule = answer._tables["schedule"]
    _bars(answer._tables["measure"], axes, "How often")
    format_axes(
        axes, "Output in a window" if answer.study["is_line"] else "Availability in a window", "Share of windows", True
    )
    axes.xaxis.set_major_formatter(lambda value, _: f"{value * 100:.8g}%")
    axes.set_position((0.11, 0.145, 0.76, 0.78))
    if any(schedule["penalty"]):
        second = axes.twinx()
        second.set_position(axes.get_position())
        second.plot(schedule["availability"], schedule["penalty"], color=ORANGE, linewidth=2, label="What it pays")
        second.set_ylabel("Paid for a window" + " and unit" * answer.study["by_unit"], color=ORANGE)
        second.set_ylim(bottom=min(0, *schedule["penalty"]) * 1.05)
        second.yaxis.set_major_formatter(compact)
        second.grid(False)
        second.spines["right"].set_visible(True)
        second.figure.legend(loc="upper center", ncols=2)


def _draw_profit(answer: Answer, axes: "Axes") -> None:
    table, metrics = answer._tables["profit"], answer.metrics
    _bars(table, axes, "")
    axes.axvline(metrics["supplier_profit"], color=ORANGE, label="Mean")
    axes.axvline(
        metrics["fees"] - metrics["supplier_cost"] - metrics["penalty_cvar"],
        color=GREY,
        linestyle="--",
        label="Mean of the worst twentieth",
    )
    format_axes(axes, "The supplier's profit over the term", "Share of terms", True)
    axes.legend(loc="upper left")


def _draw_frontier(answer: Answer, axes: "Axes") -> None:
    table, metrics = answer._tables["frontier"], answer.metrics
    axes.plot(
        table["penalty_cvar"],
        table["customer_cost"],
        "o-",
        color=BLUE,
        markersize=4,
        drawstyle="steps-pre",
        label="Best contracts tried",
    )
    axes.plot(
        metrics["penalty_cvar"], metrics["customer_cost"], "o", color=ORANGE, markersize=10, label="This contract"
    )
    if (limit := answer.study.get("limits", {}).get("penalty_cvar")) is not None:
        axes.axvline(limit, color=GREY, linestyle="--", label="The limit")
    format_axes(axes, "The supplier's risk: penalty CVaR", "The buyer's cost")
    axes.legend(loc="upper right")


def _plan(answer: Answer) -> Listing:
    table = {name: cells[:_ROWS] for name, cells in answer._tables["plan"].items()}
    shown, size = named_values(table), len(answer._tables["plan"]["name"])
    note = f"The first {_ROWS} of {size:,}; plan.csv has them all." * (size > _ROWS)
    if "tied_from" not in table:
        return Listing(shown.headers, shown.rows, note=note)
    ends = [
        Cell("" if low is None else " to ".join(dict.fromkeys([amount(low, 4), amount(high, 4)])), True)
        for low, high in zip(table["tied_from"], table["tied_to"], strict=True)
    ]
    rows = [[*row, cell] for row, cell in zip(shown.rows, ends, strict=True)]
    return Listing(
        [*shown.headers, Cell("Values that do as well", True)],
        rows,
        note=f"Each range moves one term, with any ranged fee solved for again. {note}",
    )


def _statement(answer: Answer) -> Listing:
    rows = rows_of(answer._tables["statement"])
    shown = rows if len(rows) <= _ROWS else [row for row in rows if row["penalty"]][:_ROWS] or rows[:_ROWS]
    note = f"{len(shown)} of {len(rows):,} rows; statement.csv has them all. " * (len(shown) < len(rows))
    names = [
        name
        for name in answer._tables["statement"]
        if not name.startswith("clause_") or len(answer._tables["by_clause"]["clause"]) > 1
    ]
    shown = [row | {end: row[end][:16] for end in ("from", "to") if isinstance(row[end], str)} for row in shown]
    headers = {name: name.removesuffix("_penalty").replace("_", " ").capitalize() for name in names}
    return listing(
        shown,
        names,
        answer.study.get("currency"),
        headers=headers,
        note=f"{note}Times are in {answer.study['time_unit']}s, and outages.csv lists what was counted.",
        finer=2,
    )


def _supplier(answer: Answer) -> list[Section]:
    if "options" not in answer._tables:
        return []
    rows = sorted(rows_of(answer._tables["options"]), key=lambda row: (not row["chosen"], -row["supplier_profit"]))
    flags, on_one_owner = answer.evidence["flags"], answer.evidence.get("on_one_owner", "")
    note = (
        f"The plan chosen, and the most profitable others of {len(rows):,}. Unless they are exact, "
        "these figures are from the search's own terms."
    )
    table = listing(
        rows[:_PLANS],
        ["plan", "supplier_cost", "penalty", "supplier_profit", "customer_cost"],
        answer.study.get("currency"),
        note=note,
    )
    return [
        Section(
            "The supplier's choice",
            [*flags, *[on_one_owner] * (not any(on_one_owner in flag for flag in flags) and bool(on_one_owner)), table],
        )
    ]


def page(answer: Answer) -> Page:
    tables, currency, plan = answer._tables, answer.study.get("currency"), _plan(answer)
    chart = Chart(partial(_draw_schedule, answer), "the penalty schedule over the distribution of availability")
    clauses = listing(
        rows_of(tables["by_clause"]),
        ["clause", "type", "penalty"],
        currency,
        headers={"penalty": "Before the contract's caps"},
    )
    sections = [Section("The terms", [*answer.study["terms"], *[plan] * (len(plan.rows) > 1)])]
    sections += [Section("The statement", [_statement(answer)])] if "statement" in tables else []
    sections.append(Section("What each window pays", [chart, *[clauses] * (len(clauses.rows) > 1)]))
    if "profit" in tables:
        quantiles = listing(
            rows_of(tables["quantiles"]),
            ["share", "penalty", "supplier_profit"],
            currency,
            headers={"share": "Share of terms", "penalty": "Penalty at most", "supplier_profit": "Profit at least"},
        )
        sections.append(
            Section(
                "The supplier's risk",
                [Chart(partial(_draw_profit, answer), "the distribution of the supplier's profit"), quantiles],
            )
        )
    sections += _supplier(answer)
    if "frontier" in tables:
        sections.append(
            Section(
                "Cost against risk",
                [Chart(partial(_draw_frontier, answer), "the buyer's cost against the supplier's risk")],
            )
        )
    left_out = ["penalty_share"] if "profit" in tables else ["breach_probability", "penalty_cvar"]
    headline = [name for name in _HEADLINE if name not in left_out]
    headline = [name for name in headline if answer.metrics["fees"] or name not in ("supplier_profit", "customer_cost")]
    brief = (
        listing(rows_of(tables["windows"]), ["window", "availability", "penalty"], currency)
        if len(plan.rows) == 1
        else plan
    )
    return Page(
        "An availability warranty",
        sections,
        brief,
        headline,
        {"supplier_profit": ", before its costs"} if "statement" in tables else {},
    )
