"""The report of a sweep."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from availopt.report.charts import BLUE, GREY, INK, ORANGE, format_axes, shortened
from availopt.report.page import Chart, Page, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import is_share, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS, _ROWS, _METRICS = (BLUE, ORANGE, "#3d9970", GREY, "#8e5ea2", INK), 200, 5


def _draw(answer: Answer, metric: str, axes: "Axes") -> None:
    rows, (key, *second) = rows_of(answer._tables["sweep"]), answer.study["varied"]
    values = list(dict.fromkeys(row[key] for row in rows))
    is_numeric = not any(isinstance(value, str | bool) for value in values)
    lines: dict[Any, list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: row[key]) if is_numeric else rows:
        lines.setdefault(row[second[0]] if second else "", []).append(row)
    for number, (name, own) in enumerate(lines.items()):
        x, y = (
            np.array([row[key] if is_numeric else values.index(row[key]) for row in own]),
            np.array([row[metric] for row in own], float),
        )
        bars = np.nan_to_num(
            [
                y - np.array([row.get(f"{metric}_low") for row in own], float),
                np.array([row.get(f"{metric}_high") for row in own], float) - y,
            ]
        )
        missed, colour = np.array([row["status"] == "infeasible" for row in own]), _COLOURS[number % len(_COLOURS)]
        style = ("o-", "s--", "^:")[number // len(_COLOURS) % 3]
        axes.errorbar(
            x,
            np.where(missed, np.nan, y),
            np.abs(bars),
            fmt=style,
            color=colour,
            markersize=4,
            label=shortened(str(name), 24) if second else None,
        )
        axes.plot(x[missed], y[missed], "x", color=colour, markersize=8)
    format_axes(axes, shortened(key, 60), label(metric).capitalize(), is_share(metric))
    axes.set_position((0.145, 0.145, 0.825, 0.825))
    if not is_numeric:
        step = -(-len(values) // 8)
        axes.set_xticks(
            range(0, len(values), step), [shortened(str(value), 70 // len(values[::step])) for value in values[::step]]
        )
    if second:
        axes.legend(title=shortened(second[0], 40), ncols=-(-len(lines) // 8))


def page(answer: Answer) -> Page:
    table, metric, keys = answer._tables["sweep"], answer.study["metric"], answer.study["varied"]
    rows = [row | {key: str(row[key]) for key in keys} for row in rows_of(table)]
    names = [
        name
        for name in list(table)[len(keys) + 1 : -2]
        if not name.endswith(("_low", "_high")) and len(set(table[name])) > 1
    ]
    names = list(dict.fromkeys([metric, *names]))[:_METRICS]
    note = f"The first {_ROWS} points; sweep.csv has them all. " * (
        len(rows) > _ROWS
    ) + "A cross marks the nearest plan to a goal that cannot be met." * ("infeasible" in table["status"])
    points = listing(
        rows[:_ROWS],
        [*keys, "status", *names],
        answer.study.get("currency"),
        headers=dict(zip(keys, keys, strict=True)),
        note=note,
    )
    charts = [Chart(partial(_draw, answer, name), f"{label(name)} at each point") for name in names[:2]]
    return Page(
        f"A sweep of a {answer.study['of']} study", [Section("How the answer moves", [*charts, points])], points
    )
