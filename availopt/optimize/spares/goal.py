"""What a stock plan is asked to do, and the same thing as weights on a plan's totals.

Each measure is handled as a shortfall, so that less is better: backorders, 1 − fill rate, 1 − availability.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints, quotient
from availopt.models.spares import Network, Service
from availopt.optimize.choices import Plan
from availopt.optimize.prices import ROUNDING, Problem, cost_of
from availopt.optimize.spares.enumerate import MEASURES, unavailability_loss


@dataclass(frozen=True)
class Goal:
    objective: str  # "cost" or a measure
    limits: dict[str, float] = field(default_factory=dict)  # most backorders, least fill rate, least availability
    budget: float | None = None
    each_site: bool = False

    @property
    def measures(self) -> list[str]:
        """The measures that matter, starting with the one that the cost curve shows."""
        named = [self.objective, *(measure for measure in reversed(MEASURES) if measure in self.limits)]
        return [measure for measure in dict.fromkeys(named) if measure != "cost"]


def shortfall(measure: str, value: float) -> float:
    """From a measure to its shortfall, or back."""
    return value if measure in ("cost", "backorders") else 1 - value


class Miss(NamedTuple):
    measure: str
    site: int | None  # None for the whole network
    value: float


class Line(NamedTuple):
    """A stand-in for the fleet's unavailability: intercept + the sum of share × slope × −log(site availability)."""

    intercept: float
    slopes: Floats


class Scales:
    """Turns a goal into problems over totals, and plans and service into one another's terms."""

    def __init__(self, network: Network, unit_cost: Floats, goal: Goal) -> None:
        self.network, self.unit_cost, self.goal = network, unit_cost, goal
        self.sites = network.shape[1]
        self.demand = network.demand_rate.sum(0)
        self.fleet_share = network.systems / (network.systems.sum() or 1.0)

    def separates(self, goal: Goal) -> bool:
        """A site's log availability is a sum over items. The mean of several sites' availabilities is not."""
        pooled = goal.objective == "availability" or ("availability" in goal.limits and not goal.each_site)
        return not pooled or int(np.count_nonzero(self.fleet_share)) < 2

    def columns(self, measure: str) -> slice:
        first = 1 + self.goal.measures.index(measure) * self.sites
        return slice(first, first + self.sites)

    def row(self, measure: str, weights: Floats | None = None) -> Floats:
        """The weights that give a measure's loss over the whole network, unless others are given by site."""
        row = np.zeros(1 + len(self.goal.measures) * self.sites)
        if measure == "cost":
            row[0] = 1.0
        elif weights is not None:
            row[self.columns(measure)] = weights
        elif measure == "availability":
            row[self.columns(measure)] = self.fleet_share
        else:
            row[self.columns(measure)] = 1.0 if measure == "backorders" else 1 / (self.demand.sum() or 1.0)
        return row

    def _served(self, measure: str) -> Ints:
        return np.flatnonzero((self.demand > 0) & ((self.fleet_share > 0) | (measure != "availability")))

    def tangent(self, losses: Floats) -> Line:
        slopes = np.exp(-np.minimum(losses, 30.0))
        return Line(float(self.fleet_share @ (-np.expm1(-losses) - slopes * losses)), slopes)

    def problem(self, goal: Goal, line: Line | None = None) -> Problem:
        """The goal as a linear problem. One that does not separate needs a line for the fleet's unavailability."""
        pooled = None if line is None else self.row("availability", self.fleet_share * line.slopes)
        rows = [] if goal.objective == "cost" else [(self.row("cost"), goal.budget)]
        for measure, limit in goal.limits.items():
            most = -np.log(max(limit, 1e-300)) if measure == "availability" else shortfall(measure, limit)
            if goal.each_site and self._served(measure).size:
                for site in self._served(measure):
                    weight = 1 / self.demand[site] if measure == "fill_rate" else 1.0
                    rows.append((self.row(measure, weight * (np.arange(self.sites) == site)), most))
            elif measure == "availability" and line is not None and pooled is not None:
                rows.append((pooled, 1 - limit - line.intercept))
            else:
                rows.append((self.row(measure), most))
        objective = pooled if goal.objective == "availability" and pooled is not None else self.row(goal.objective)
        return Problem(objective, np.array([row for row, _ in rows]), np.array([most for _, most in rows], float))

    def cost(self, stock: Ints) -> float:
        return cost_of(self.unit_cost, stock)

    def stock(self, plan: Plan) -> Ints:
        stock = np.zeros(self.network.shape, np.int64)
        stock.flat[plan.cells] = plan.levels
        return stock

    def plan(self, service: Service) -> Plan:
        places = self.network.quantity * self.network.systems
        empty = quotient(service.system_backorders, places)
        losses = {
            "backorders": service.system_backorders,
            "fill_rate": service.unfilled_rate,
            "availability": self.network.quantity * unavailability_loss(empty),
        }
        totals = np.concatenate([[self.cost(service.stock)], *(losses[name].sum(0) for name in self.goal.measures)])
        return Plan(np.arange(service.stock.size), service.stock.ravel(), totals)

    def unavailability(self, totals: Floats) -> float:
        return float(-self.fleet_share @ np.expm1(-totals[self.columns("availability")]))

    def value(self, goal: Goal, totals: Floats) -> float:
        """The cost or shortfall that the goal minimises."""
        if goal.objective == "availability":
            return self.unavailability(totals)
        return float(self.row(goal.objective) @ totals)

    def misses(self, service: Service) -> list[Miss]:
        """The service limits that a plan fails."""
        totals, found = self.plan(service).totals, []
        for measure, limit in self.goal.limits.items():
            loss = totals[self.columns(measure)]
            cases: list[tuple[int | None, float, float]]
            if self.goal.each_site:
                short = -np.expm1(-loss) if measure == "availability" else loss
                short = short / np.where((self.demand > 0) & (measure == "fill_rate"), self.demand, 1.0)
                values = getattr(service, f"site_{measure}")
                cases = [(int(site), short[site], values[site]) for site in self._served(measure)]
            else:
                cases = [(None, self.value(Goal(measure), totals), getattr(service, measure))]
            most = shortfall(measure, limit) * (1 + ROUNDING)
            found += [Miss(measure, site, float(value)) for site, short, value in cases if short > most]
        return found
