"""The cost curve in the goal's own measure, and the rule of thumb that a plan is compared with."""

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.spares import Service
from availopt.models.spares._service import stock_to_fill_rate
from availopt.optimize.choices import Catalogue
from availopt.optimize.marginal import Curve
from availopt.optimize.spares.goal import Goal, Scales

_MOST_POINTS = 2000
_RESCORED_POINTS, _RESCORING_WORK = (24, 300), 1e8  # the work is in options visited


def _spread(curve: Curve, count: int, focus: float) -> Ints:
    """Up to `count` points: half along the whole curve, half near the cost in focus."""
    if curve.cost.size <= count:
        return np.arange(curve.cost.size)
    whole = np.linspace(curve.cost[0], curve.cost[-1], count // 2)
    near = np.linspace(0.65 * focus, 1.35 * focus, count // 2)
    return np.unique(np.searchsorted(curve.cost, np.concatenate([whole, near])).clip(0, curve.cost.size - 1))


def curve_points(catalogue: Catalogue, curve: Curve, scales: Scales, focus: float) -> tuple[Floats, Floats]:
    """The cost and the measure of plans along the curve: all of them, unless they are thousands."""
    measure = scales.goal.measures[0]
    if scales.separates(Goal(measure)):
        points = _spread(curve, _MOST_POINTS, focus)
        loss = curve.loss[points]
        values = {"backorders": loss, "fill_rate": np.maximum(1 - loss, 0.0), "availability": np.exp(-loss)}
        return curve.cost[points], values[measure]
    if not curve.slope.size:
        return curve.cost, np.array([1 - scales.unavailability(catalogue.cheapest(scales.row(measure)).totals)])
    # The curve orders plans by the sites' mean log availability. The fleet's own availability needs each plan itself.
    points = _spread(curve, int(np.clip(_RESCORING_WORK / catalogue.options, *_RESCORED_POINTS)), focus)
    slopes = np.concatenate([[2 * curve.slope[0]], curve.slope, [curve.slope[-1] / 2]])
    prices = np.unique(np.sqrt(slopes[points]) * np.sqrt(slopes[points + 1]))[::-1]
    totals = [catalogue.cheapest(scales.row(measure) + price * scales.row("cost")).totals for price in prices]
    cost, first = np.unique([total[0] for total in totals], return_index=True)
    return cost, np.array([1 - scales.unavailability(totals[index]) for index in first])


def same_fill_rate(scales: Scales, least: Ints, most: Ints, method: str) -> tuple[float, Service] | None:
    """One fill rate for every item at every site: the lowest that meets the limits, or the highest in the budget."""
    goal, found = scales.goal, None
    low, high = -10.0, 25.0  # log odds
    for _ in range(16):
        middle = (low + high) / 2
        unfilled = 1 / (1 + np.exp(middle))
        service = stock_to_fill_rate(scales.network, unfilled, least, most, method)
        if goal.objective == "cost":
            fits = too_much = not scales.misses(service)
        else:
            fits = scales.cost(service.stock) <= (goal.budget or 0.0)
            too_much = not fits
        low, high = (low, middle) if too_much else (middle, high)
        found = (float(1 - unfilled), service) if fits else found
    return found
