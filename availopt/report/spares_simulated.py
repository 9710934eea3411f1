"""The parts of a spares report that only a simulation has."""

import heapq
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from availopt.report.charts import BLUE, format_axes
from availopt.report.page import Chart, Listing, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import amount, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHELVES, _SHOPS = 12, 40


def _draw_over_time(answer: Answer, measure: str, axes: "Axes") -> None:
    table = answer._tables["over_time"]
    axes.stairs(np.array(table[measure], float), [0, *table["time"]], baseline=None, color=BLUE, linewidth=1.8)
    axes.set_xlim(0, table["time"][-1])
    if measure == "backorders":
        axes.set_ylim(bottom=0)
    format_axes(
        axes,
        f"{answer.study['time_unit'].capitalize()}s from the start",
        label(measure).capitalize(),
        measure != "backorders",
    )


def _shelves(answer: Answer) -> list[Listing]:
    rows = rows_of(answer._tables["shelves"])
    top = rows if len(rows) <= _SHELVES else heapq.nlargest(_SHELVES, rows, key=lambda row: row["backorders"])
    times: dict[tuple[str, str], dict[str, Any]] = {(row["item"], row["site"]): {} for row in top}
    for row in rows_of(answer._tables["times"]):
        if (place := (row["item"], row["site"])) in times:
            times[place] |= {f"{row['of']}_{name}": row[name] for name in ("mean", "p90")}
    waits = ["repair_mean", "repair_p90", "resupply_mean", "resupply_p90"]
    shown = [dict.fromkeys(waits) | row | times[row["item"], row["site"]] for row in top]
    for row in shown:
        row["on_shelf"] = f"{row['least_on_shelf']:,} – {amount(row['mean_on_shelf'])} – {row['most_on_shelf']:,}"
    unit = answer.study["time_unit"]
    cut = f"The {_SHELVES} of {len(rows):,} with the most backorders; shelves.csv has them all. " * (
        len(rows) > _SHELVES
    )
    return [
        listing(
            shown,
            ["item", "site", "failures", "fill_rate", "in_stock", "backorders", "on_shelf"],
            headers={"in_stock": "Time in stock", "on_shelf": "Least – mean – most"},
            caption="On the shelf",
            note=f"{cut}Failures are the demands on a shelf in {amount(answer.evidence['horizon'])} {unit}s.",
        ),
        listing(
            shown,
            ["item", "site", "repairs", "mean_queue", *waits],
            headers=dict(zip(waits, ["Repair", "90% within", "Resupply", "90% within"], strict=True)),
            caption=f"How long it takes, in {unit}s",
            note="Both run from the demand, with all waiting. Resupply is by any way; times.csv has more percentiles.",
        ),
    ]


def sections(answer: Answer) -> list[Section]:
    tables, found = answer._tables, []
    if "shelves" not in tables:
        return []
    if "over_time" in tables:
        measure = answer.study.get("measures", ["availability" if "availability" in answer.metrics else "backorders"])[
            0
        ]
        chart = Chart(partial(_draw_over_time, answer, measure), f"{label(measure)} over time")
        found.append(Section("Over time", ["Each step is the mean over that period and all replications.", chart]))
    parts: list[str | Listing] = []
    if shops := rows_of(tables["shops"]):
        note = f"The {_SHOPS} with the longest queues; shops.csv has them all." * (len(shops) > _SHOPS)
        shops = heapq.nlargest(_SHOPS, shops, key=lambda row: row["mean_queue"]) if note else shops
        names = ["site", "channels", "busy", "utilization", "mean_queue", "longest_queue"]
        parts.append(
            listing(
                shops, names, headers={"busy": "Repairs under way"}, bar="mean_queue", caption="Repair shops", note=note
            )
        )
    return [
        *found,
        Section(
            "Shops and shelves", parts + _shelves(answer) if tables["shelves"]["item"] else ["There is no demand."]
        ),
    ]
