"""The report of a fleet study."""

from functools import partial
from typing import TYPE_CHECKING

from availopt.report.charts import BLUE, GREY, ORANGE, format_axes
from availopt.report.page import Cell, Chart, Listing, Page, Section, listing, named_values
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import figure, interval, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_NAMES = {
    "unit_availability": "Unit availability: the mean share up",
    "system_availability": "System availability: time with enough up",
    "shortfall_probability": "Shortfall probability: ever having too few",
}
_ON_MODELS = (
    "“With chance” has failures and repairs come at random. “Fluid” is a simpler model, in which they flow evenly."
)


def _fluid(answer: Answer) -> dict[str, float]:
    return dict(zip(*answer._tables["fluid"].values(), strict=True))


def _draw_path(answer: Answer, axes: "Axes") -> None:
    path = answer._tables["path"]
    axes.fill_between(
        path["time"], path["p5"], path["p95"], color=BLUE, alpha=0.15, linewidth=0, label="Nine times in ten"
    )
    axes.plot(path["time"], path["available"], color=BLUE, linewidth=1.8, label="Mean, with chance")
    axes.plot(path["time"], path["fluid_available"], color=ORANGE, linestyle="--", label="Fluid model")
    axes.axhline(answer.study["required"], color=GREY, linestyle=":", label="Required")
    axes.set_xlim(0, answer.study["horizon"])
    format_axes(axes, f"{answer.study['time_unit'].capitalize()}s from the start", "Units available")
    axes.set_position((0.125, 0.145, 0.845, 0.765))
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.47, 1), fontsize=10, columnspacing=1.2, handlelength=1.6)


def _draw_distribution(answer: Answer, axes: "Axes") -> None:
    table, required = answer._tables["distribution"], answer.study["required"]
    up, shares = zip(
        *(pair for pair in zip(*table.values(), strict=True) if pair[1] > 1e-3 * max(table["share"])), strict=True
    )
    axes.bar(up, shares, 0.85 if len(up) < 80 else 1, color=[GREY if each < required else BLUE for each in up])
    axes.axvline(_fluid(answer)["available"], color=ORANGE, linestyle="--", label="Fluid model")
    axes.axvline(required - 0.5, color=GREY, linestyle=":", label="Required, to the right")
    format_axes(axes, "Units available", "Share of time", True)
    axes.locator_params("x", integer=True)
    axes.legend()


def _figures(answer: Answer) -> Listing:
    fluid, is_fluid, rows = _fluid(answer), answer.evidence["method"] == "fluid", []
    for name, value in answer.metrics.items():
        if name != "cost":
            title = _NAMES.get(name, label(name).capitalize()) + f", {answer.study['time_unit']}s" * name.startswith(
                ("time", "first")
            )
            title += " at the end" * bool(answer.study["horizon"] and name in ("available", "waiting", "in_repair"))
            cells = [
                Cell(figure(name, value), True, interval=interval(name, value)),
                Cell(figure(name, fluid.get(name)), True),
            ]
            rows.append([Cell(title), *cells[is_fluid:]])
    return Listing(
        [Cell("Measure"), *[Cell("With chance", True), Cell("Fluid", True)][is_fluid:]], rows, note=_ON_MODELS
    )


def _with_costs(answer: Answer, plan: Listing) -> Listing:
    running = "Over the horizon" if answer.study["horizon"] else f"Per {answer.study['time_unit']}"
    headers, rows = {"one_off_cost": "Paid once", "running_cost": running}, rows_of(answer._tables.get("costs", {}))
    if not (names := [name for name in headers if any(row[name] for row in rows)]):
        return plan
    costs = listing(rows, names, answer.study.get("currency"), headers=headers)
    return Listing(plan.headers + costs.headers, [own + more for own, more in zip(plan.rows, costs.rows, strict=True)])


def page(answer: Answer) -> Page:
    chart = Chart(partial(_draw_path if "path" in answer._tables else _draw_distribution, answer), "units available")
    figures, plan = _figures(answer), named_values(answer._tables["plan"])
    parts: list[str | Listing | Chart] = [*filter(None, [answer.evidence.get("on_fluid")]), chart, figures]
    sections = [Section("What to choose", [_with_costs(answer, plan)])] * bool(plan.rows)
    sections.append(Section("Units available", parts))
    headline = ["unit_availability", "system_availability", "available", *["cost"] * (answer.metrics["cost"] > 0)]
    return Page("A fleet and its shop", sections, figures, headline)
