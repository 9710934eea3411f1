"""The section of any report on how much the inputs matter."""

from functools import partial
from typing import TYPE_CHECKING

from availopt.report.charts import BLUE, INK, ORANGE, compact, fit_rows
from availopt.report.page import Chart, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import is_share, label, stated

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw(answer: Answer, metric: str, title: str, axes: "Axes") -> None:
    base, *rows = rows_of(answer._tables["sensitivity"])
    rows = [row for row in rows if row[metric] is not None and row["input"] != "all at once"]
    names = list(dict.fromkeys(row["input"] for row in rows))
    for side, colour, word in (-1, BLUE, "lower"), (1, ORANGE, "higher"):
        own = [row for row in rows if row["change_share"] * side > 0]
        places, widths = (
            [names.index(row["input"]) + 0.17 * side for row in own],
            [row[metric] - base[metric] for row in own],
        )
        axes.barh(
            places,
            widths,
            0.32,
            base[metric],
            color=colour,
            label=f"{stated(abs(own[0]['change_share']))} {word}" if own else None,
        )
    axes.use_sticky_edges = False
    axes.axvline(base[metric], color=INK, linewidth=1)
    axes.set_yticks(range(len(names)), map(label, names))
    axes.set(ylim=(len(names) - 0.5, -1.3), xlabel=title)
    axes.xaxis.set_major_formatter((lambda value, _: f"{value * 100:.8g}%") if is_share(metric) else compact)
    axes.locator_params("x", nbins=6)
    axes.grid(False, axis="y")
    fit_rows(axes, round(1.3 * len(names)) + 2)
    axes.legend(loc="upper center", ncols=2)


def section(answer: Answer) -> Section:
    table = answer._tables["sensitivity"]
    names = [name for name in list(table)[2:] if not name.endswith(("_low", "_high")) and any(table[name])]
    titles = {
        name: f"{label(name.removeprefix('replanned_')).capitalize()}, if planned anew"
        for name in names
        if name.startswith("replanned_") and table[name][0] is not None
    }
    titles |= {name: f"This plan's {label(name)}" for name in names[:1] if name != "verdict"}
    charts = [Chart(partial(_draw, answer, name, title), title) for name, title in titles.items()]
    rows = [
        row
        | {
            "input": label(row["input"]).capitalize(),
            "change": "for the worse"
            if row["input"] == "all at once"
            else f"{row['change_share'] * 100:+g}%" * bool(row["change_share"]),
        }
        for row in rows_of(table)
    ]
    note = (
        "Each input is multiplied wherever it stands. The plan stays as it is, "
        "except in the column that is planned anew."
    )
    shown = listing(
        rows,
        ["input", "change", *names],
        answer.study.get("currency"),
        headers={name: "Planned anew" for name in names if name.startswith("replanned_")},
        note=note,
    )
    return Section("If the inputs are off", [answer.evidence["on_sensitivity"], *charts, shown])
