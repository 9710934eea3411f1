"""The report of a fit."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from availopt.report.charts import BLUE, GREY, INK, ORANGE, compact
from availopt.report.page import Chart, Listing, Page, Section, listing
from availopt.studies.answer import Answer, rows_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTS = 12
_TICKS = (1e-4, 0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.9999)


def _rows(answer: Answer, table: str, series: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        row
        for row in rows_of(answer._tables.get(table, {}))
        if all(row.get(key) == series.get(key) for key in ("group", "of"))
    ]


def _draw(answer: Answer, series: dict[str, Any], axes: "Axes") -> None:
    """On the paper that makes the best fit a straight line, where there is one."""
    best, curves = series["distribution"], _rows(answer, "curves", series)

    def height(shares: Any) -> Any:
        inside = np.clip(np.array(shares, float), 1e-12, 1 - 1e-12)
        return ndtri(inside) if best.endswith("normal") else np.log(-np.log1p(-inside))

    seen = [row for row in _rows(answer, "observed", series) if 1e-9 < row["share"] < 1 - 1e-9]
    heights = height([row["share"] for row in seen] or [0.5])
    axes.plot(
        [row["time"] for row in seen],
        heights[: len(seen)],
        "o",
        color=INK,
        markersize=3.5,
        label="The records",
        zorder=3,
    )
    styles = (BLUE, "-"), (ORANGE, "--"), (GREY, "--"), (GREY, ":"), (GREY, "-.")
    for name, (colour, dashes) in zip(dict.fromkeys(row["distribution"] for row in curves), styles, strict=False):
        own = [row for row in curves if row["distribution"] == name]
        axes.plot(
            [row["time"] for row in own],
            height([row["share"] for row in own]),
            dashes,
            color=colour,
            linewidth=2 if name == best else 1.1,
            label=name.capitalize(),
        )
    axes.set_xscale("linear" if best == "normal" else "log")
    axes.set_yticks(height(_TICKS), [f"{share * 100:g}%" for share in _TICKS])
    axes.set(
        ylim=(heights.min() - 0.5, heights.max() + 0.5),
        xlabel=f"Time, in {answer.study['time_unit']}s",
        ylabel="Share ended",
    )
    low, high = axes.get_xlim()
    axes.xaxis.set_major_formatter(compact)
    axes.xaxis.set_minor_formatter(
        lambda value, _: compact(value) * bool(high < 30 * low and f"{value:e}"[0] in "2357")
    )
    axes.legend(loc="upper left")


def _ranking(rows: list[dict[str, Any]]) -> Listing:
    note = "A fit within 2 of the best is about as likely."
    return listing(
        rows,
        ["distribution", "behind", "mean", "text"],
        headers={"behind": "AIC behind", "text": "To paste"},
        note=note,
    )


def page(answer: Answer) -> Page:
    every = rows_of(answer._tables["best"])
    best = listing(
        every, ["group", "of", "records", "failures", "mean", "text"], headers={"of": "Time", "text": "To paste"}
    )
    sections = [Section("What to paste", [best])]
    for series in [row for row in every if row["distribution"] != "a bound"][:_PLOTS]:
        title = ", ".join(filter(None, [series.get("group"), series.get("of") and f"time {series['of']}"])).strip()
        own = [
            row | {"estimate_low": row["low"] if row["high"] else None, "estimate_high": row["high"]}
            for row in _rows(answer, "parameters", series)
        ]
        parameters = listing(
            [row for row in own if row["distribution"] == series["distribution"]], ["parameter", "estimate"], finer=1
        )
        chart = Chart(partial(_draw, answer, series), "a probability plot")
        sections.append(
            Section(
                f"The fits: {title}" if title else "The fits",
                [chart, _ranking(_rows(answer, "fits", series)), parameters],
            )
        )
    brief = _ranking(rows_of(answer._tables["fits"])) if len(every) == 1 and "fits" in answer._tables else best
    return Page("Fitted distributions", sections, brief, [name for name in answer.metrics if "." not in name] or [""])
