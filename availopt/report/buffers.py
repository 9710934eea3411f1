"""The report of a buffers study."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from availopt.report.charts import BLUE, GREY, INK, ORANGE, fit_rows, format_axes, shortened
from availopt.report.page import Chart, Listing, Page, Section, listing
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import amount, stated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATES = {"working": BLUE, "down": ORANGE, "starved": "#d5dae1", "blocked": GREY}
_GAINS = {"cycle_gain": "Faster cycle", "failures_gain": "Fewer failures", "repair_gain": "Quicker repair"}
_DRAWN = 60
_ON_LEVELS = (
    "A buffer's level also counts the pieces in the machines on either side of it, so it can be two above the slots."
)
_ON_DECOMPOSITION = "“Decomposition alone” is what a quick approximation proposed, here scored like the others."


def _draw_line(answer: Answer, axes: "Axes") -> None:
    """From the top: a bar for each machine's time, and between machines a gauge for the buffer."""
    rows, figure = rows_of(answer._tables["plan"])[:_DRAWN], axes.get_figure(root=True)
    assert figure is not None
    places, left = np.arange(len(rows)), np.zeros(len(rows))
    for state, colour in _STATES.items():
        shares = np.array([row[f"{state}_share"] for row in rows])
        bars = axes.barh(places, shares, 0.5, left, color=colour, label=state.capitalize())
        labels = [f"{share:.0%}" * bool(share >= 0.06) for share in shares]
        axes.bar_label(bars, labels, label_type="center", color=INK if state == "starved" else "white", size=9)
        left += shares
    for place, row in enumerate(row for row in rows if row["buffer"] is not None):
        room = row["buffer"] + 2 * answer.study["after_service"]
        axes.barh(place + 0.5, 0.2, 0.2, 0.02, color="white", edgecolor=GREY, linewidth=0.7)
        axes.barh(
            place + 0.5,
            0.2 * min(row["level"] / room, 1),
            0.2,
            0.02,
            color="#3d9970",
            label="Buffer's mean level" * (not place),
        )
        axes.text(
            0.235,
            place + 0.5,
            f"{row['buffer']:,} slot{'s' * (row['buffer'] != 1)}, mean level {amount(row['level'])} of {room:,}",
            va="center",
            size=9,
        )
    axes.set_yticks(places, [shortened(row["machine"], 18) for row in rows])
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.6, -0.4), xticks=[])
    axes.grid(False)
    axes.spines[:].set_visible(False)
    fit_rows(axes, round(1.7 * len(rows)))
    figure.legend(loc="lower center", ncols=5, fontsize=10, columnspacing=1.2, handlelength=1.2)


def _draw_curve(answer: Answer, axes: "Axes") -> None:
    curve, study = answer._tables["curve"], answer.study
    axes.plot(curve["slots"], curve["throughput"], "o-", color=BLUE, markersize=4, label="In the same proportions")
    axes.axhline(study["ceiling"], color=GREY, linestyle=":", label=f"Ceiling of {shortened(study['slowest'])}")
    if target := study.get("limits", {}).get("throughput"):
        axes.axhline(target, color=GREY, linestyle="--", label="Target")
    for row in rows_of(answer._tables.get("comparison", {})):
        if row["plan"] == "current":
            axes.plot(row["slots"], row["throughput"], "s", color=INK, label="Current")
    axes.plot(
        answer.metrics["slots"], answer.metrics["throughput"], "o", color=ORANGE, markersize=10, label="This allocation"
    )
    format_axes(axes, "Slots", f"Pieces per {study['time_unit']}")
    axes.locator_params("x", integer=True)
    axes.legend(loc="lower right")


def _draw_gains(answer: Answer, axes: "Axes") -> None:
    rows = rows_of(answer._tables["bottlenecks"])
    for number, ((name, title), colour) in enumerate(zip(_GAINS.items(), (BLUE, ORANGE, GREY), strict=True)):
        if any(row[name] is not None for row in rows):
            axes.barh(
                np.arange(len(rows)) + 0.27 * (number - 1),
                [100 * (row[name] or 0) for row in rows],
                0.25,
                color=colour,
                label=title,
            )
    axes.set_yticks(range(len(rows)), [shortened(row["machine"], 18) for row in rows])
    axes.set(xlabel="More throughput, %", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False, axis="y")
    fit_rows(axes, round(1.4 * len(rows)) + 1)
    axes.legend(loc="lower right")


def _bottlenecks(answer: Answer) -> list[Section]:
    rows = rows_of(answer._tables["bottlenecks"])
    if all(row[name] is None for row in rows for name in _GAINS):
        return []
    text = (
        f"{rows[0]['machine']} has the most to give. Each figure is the gain in throughput from "
        f"{stated(answer.study['improvement'])} less of one thing at one machine."
        + " These and the curve above are by decomposition."
        * ("side_method" in answer.evidence)
    )
    table = listing(rows, ["machine", *_GAINS], headers=_GAINS)
    return [
        Section(
            "The bottleneck", [text, Chart(partial(_draw_gains, answer), "what improving each machine gains"), table]
        )
    ]


def _plan(answer: Answer) -> Listing:
    rows = rows_of(answer._tables["plan"])
    headers = {"buffer": "Buffer after", "current_buffer": "Currently", "level": "Mean level", "own_rate": "Own rate"}
    headers |= {f"{state}_share": state.capitalize() for state in _STATES}
    return listing(
        rows[:_DRAWN],
        ["machine", *headers],
        headers=headers,
        note=f"The first {_DRAWN} machines; plan.csv has them all." * (len(rows) > _DRAWN),
    )


def page(answer: Answer) -> Page:
    plan, tables, currency = _plan(answer), answer._tables, answer.study.get("currency")
    shown = [name for name, value in answer.metrics.items() if value or name != "cost"]
    per = dict.fromkeys(("throughput", "cost", "profit"), f" per {answer.study['time_unit']}")
    headers = {name: name.capitalize() + unit for name, unit in per.items()}
    parts: list[str | Listing | Chart] = [Chart(partial(_draw_curve, answer), "throughput against slots")]
    if len(rows := rows_of(tables.get("comparison", {}))) > 1:
        note = _ON_DECOMPOSITION * any(row["plan"] == "decomposition alone" for row in rows)
        rows = [row | {"plan": row["plan"].capitalize()} for row in rows]
        parts.append(listing(rows, ["plan", *shown], currency, headers=headers, note=note))
    if rows := rows_of(tables.get("close_calls", {})):
        parts.append(listing(rows, rows[0], caption="Allocations that could not be told from it"))
    line = Section(
        "The line",
        [
            Chart(partial(_draw_line, answer), "each machine's time and each buffer's level"),
            *[_ON_LEVELS] * answer.study["after_service"],
            plan,
        ],
    )
    return Page("Buffers of a line", [line, Section("What slots buy", parts), *_bottlenecks(answer)], plan, shown, per)
