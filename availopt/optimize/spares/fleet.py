"""Goals on the mean availability of several sites, which is not a sum over items.

With L the −log availability of a site, its unavailability 1 − exp(−L) is concave in a sum over items. A tangent lies
above it, so a plan that meets the goal on tangents truly meets it. A chord lies below it, so the best plan on chords
is a bound. Tangents are moved to the best plan until it stops improving; then the ranges of the chords are split,
best bound first (Falk and Soland 1969). That closes the gap for a few sites; for many, `Apart` gives the bound.
"""

import heapq
from dataclasses import replace
from itertools import count

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.choices import Catalogue, Plan
from availopt.optimize.prices import ROUNDING
from availopt.optimize.select import Selection, select
from availopt.optimize.solver import Effort
from availopt.optimize.spares.apart import Apart
from availopt.optimize.spares.goal import Goal, Line, Scales

_TANGENTS = 4
_VAIN_MENDS = (
    12  # a chord's plan that misses the goal is mended on its own tangent, until so many in a row gain nothing
)
_SMALL_CATALOGUE = 30_000  # options; up to this, each range gets a program and not just prices
_MOST_RANGES, _WORK, _PROGRAM_WORK = 200, 6e7, 100  # the work is in options visited


class _Search:
    def __init__(self, catalogue: Catalogue, scales: Scales, goal: Goal, effort: Effort, known: Plan) -> None:
        self.catalogue, self.scales, self.goal, self.effort = catalogue, scales, goal, effort
        self.plan, self.value = known, scales.value(goal, known.totals)
        self.share = scales.fleet_share
        self.is_objective = goal.objective == "availability"

    def losses(self, plan: Plan) -> Floats:
        return plan.totals[self.scales.columns("availability")]

    def offer(self, plan: Plan | None) -> bool:
        """Keep a plan if it truly meets the goal and is better. On its own tangent, a plan's service is exact."""
        if (
            plan is None
            or self.scales.problem(self.goal, self.scales.tangent(self.losses(plan))).missed(plan.totals).any()
        ):
            return False
        value = self.scales.value(self.goal, plan.totals)
        if better := value < self.value * (1 - ROUNDING):
            self.plan, self.value = plan, value
        return better

    def on_tangent(self, losses: Floats, effort: Effort, close: bool) -> tuple[Selection, bool]:
        problem = self.scales.problem(self.goal, self.scales.tangent(losses))
        found = select(self.catalogue, problem, effort, self.plan, close=close)
        return found, self.offer(found.plan)

    def on_chords(self, low: Floats, high: Floats, close: bool) -> tuple[float, Plan | None, Floats]:
        """A bound for plans whose sites' unavailabilities lie in a range, the plan that gives it, and the new top."""
        allowed = self.value if self.is_objective else 1 - self.goal.limits["availability"]
        spare = allowed * (1 + ROUNDING) - self.share @ low
        if spare < 0:
            return np.inf, None, high
        high = np.minimum(high, low + np.divide(spare, self.share, out=np.zeros(low.size), where=self.share > 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            start = -np.log1p(-low)
            slopes = np.where(high - low > 1e-12, (high - low) / (-np.log1p(-high) - start), 1 - high)
        line = Line(float(self.share @ (low - slopes * start)), slopes)
        shift = line.intercept if self.is_objective else 0.0
        problem = self.scales.problem(self.goal, line)
        found = select(
            self.catalogue, problem, replace(self.effort, solver=None), cutoff=self.value - shift, close=close
        )
        return found.bound + shift, found.plan if close else self.catalogue.cheapest(found.prices), high

    def split_ranges(self, known_bound: float) -> float:
        """Returns the least bound of the ranges that are left."""
        close, order = self.catalogue.options <= _SMALL_CATALOGUE, count()
        ranges = [(known_bound, next(order), np.zeros(self.share.size), np.ones(self.share.size))]
        settled, vain = np.inf, 0
        passes = 1 if self.scales.problem(self.goal, self.scales.tangent(self.share)).limits.size == 1 else 10
        work = passes * self.catalogue.options * (_PROGRAM_WORK if close else 1)
        for _ in range(min(int(_WORK / work), _MOST_RANGES) if self.share.size * work <= _WORK or close else 0):
            if not ranges or ranges[0][0] >= self.value * (1 - self.effort.gap) or not self.effort.seconds_left:
                break
            above, _, low, high = heapq.heappop(ranges)
            bound, plan, high = self.on_chords(low, high, close)
            bound = max(bound, above)
            if plan is not None and not self.offer(plan) and close and vain < _VAIN_MENDS:
                _, better = self.on_tangent(self.losses(plan), replace(self.effort, solver=None), close)
                vain = 0 if better else vain + 1
            if plan is None or bound >= self.value * (1 - self.effort.gap):
                settled = min(settled, bound)
                continue
            down = -np.expm1(-self.losses(plan))
            site = int(np.argmax(self.share * np.maximum((down - low) * (high - down), 0.01 * (high - low) ** 2)))
            # A site that is still given up in the upper part of its range is soon charged nearly in full.
            furthest = 0.97 if low[site] > 0 and high[site] == 1 else 0.5
            cut = low[site] + (high - low)[site] * np.clip((down - low)[site] / (high - low)[site], 0.1, furthest)
            lower_top, upper_bottom = high.copy(), low.copy()
            lower_top[site] = upper_bottom[site] = cut
            heapq.heappush(ranges, (bound, next(order), low, lower_top))
            heapq.heappush(ranges, (bound, next(order), upper_bottom, high))
        return min(settled, self.value, ranges[0][0] if ranges else np.inf)


def select_for_fleet(
    catalogue: Catalogue, scales: Scales, goal: Goal, effort: Effort, known: Plan, close: bool = True
) -> Selection:
    """Improve on a plan that meets the goal. Without `close`, prices alone are used and there is no bound."""
    search = _Search(catalogue, scales, goal, effort, known)
    even = np.full(scales.sites, -np.log(max(goal.limits.get("availability", 0.9), 1e-9)))
    found, _ = search.on_tangent(even, effort.share(0.2), close=False)
    for _ in range(_TANGENTS):
        found, better = search.on_tangent(search.losses(search.plan), effort.share(0.2), close=False)
        if not better:
            break
    bound = 0.0
    if close:
        if goal.objective in ("cost", "availability"):
            limit = (goal.budget or 0.0) if search.is_objective else 1 - goal.limits["availability"]
            bound, losses = Apart(catalogue, scales).bound(limit, search.is_objective)
            search.on_tangent(losses, effort.share(0.2), close=False)
        for _ in range(2):
            found, better = search.on_tangent(search.losses(search.plan), effort.share(0.4), close=True)
            if not better:
                break
        bound = search.split_ranges(bound)
    return Selection(search.plan, search.value, bound, found.prices)
