"""The chart of service against what it takes, with the compared plans marked."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from availopt.report.charts import BLUE, GREY, INK, ORANGE, format_axes
from availopt.studies.answer import Answer, rows_of
from availopt.studies.wording import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BETWEEN = "Spares come whole, so there may be no plan on the line between two of them."
_MARKS = {"current": ("s", ORANGE), "same fill rate": ("D", GREY), "analytic start": ("D", GREY)}


class TradeOff(NamedTuple):
    resource: str
    measure: str
    limit: float | None
    budget: float | None
    name: str = "Best plans"


def draw_trade_off(answer: Answer, trade: TradeOff, axes: "Axes") -> None:
    resource, measure, limit, budget, name = trade
    curve, plans = answer._tables["curve"], rows_of(answer._tables["comparison"])
    cost, value = np.array(curve[resource]), np.array(curve[measure])
    axes.plot(
        cost,
        value,
        color=BLUE,
        linewidth=1.8,
        marker="." if (cost <= 2 * plans[0][resource]).sum() <= 80 else "",
        label=name,
    )
    for plan in plans:
        marker, colour = _MARKS.get(plan["plan"], ("o", INK))
        axes.plot(plan[resource], plan[measure], marker, color=colour, markersize=9, markeredgecolor="white",
                  clip_on=False, zorder=3 + (plan is plans[0]), label=plan["plan"].capitalize())  # fmt: skip
    if limit is not None:
        axes.axhline(limit, color=GREY, linestyle="--", linewidth=1, label="Goal")
    if budget is not None:
        axes.axvline(
            budget, color=GREY, linestyle=":", linewidth=1.2, label="Budget" if resource == "cost" else "Limit"
        )

    # The whole curve spans so much that the decision would be a dot in its corner.
    is_share = measure != "backorders"
    marked = [plan[measure] for plan in plans] + ([] if limit is None else [limit])
    short = np.array([1 - mark if is_share else mark for mark in marked])
    along = 1 - value if is_share else value
    worst = max(min(max(5 * short[0], 1.3 * short.max()), 1.04 * along[0]), 1.04 * short.max()) or 1.0
    costs = [plan[resource] for plan in plans] + [cost[max(int(np.argmax(along <= worst)) - 1, 0)]]
    left, right = min(costs), max(*costs, budget or 0)
    width = (right - left) or right or 1.0
    axes.set_xlim(max(left - 0.05 * width, 0), right + 0.3 * width)
    axes.set_ylim((max(1 - worst, 0), 1) if is_share else (0, worst))
    unit = answer.study.get("currency") if resource == "cost" else answer.study.get("units", {}).get(resource)
    name = label(measure).capitalize() if is_share else "Expected backorders"
    format_axes(axes, resource.capitalize() + (f" ({unit})" if unit else ""), name, is_share)
    axes.legend(loc="best")
