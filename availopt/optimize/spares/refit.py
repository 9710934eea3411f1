"""The best stock at the operating sites, from one plan's simulation.

A replication records how long each shelf spent at each net stock. With the rest of the plan unchanged, that gives the
backorders and fill rate of every nearby level at once: exactly under fixed demand, and nearly for a finite fleet.
Rare levels are seen too seldom to trust, so there the analytic estimate counts for more.
"""

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints, quotient
from availopt.models._depot.state import REACH
from availopt.models._depot.system import Setup
from availopt.models.spares import Network
from availopt.models.spares._service import backorders_near
from availopt.optimize.choices import Catalogue, Plan, Tree
from availopt.optimize.prices import Problem
from availopt.optimize.search.sample import Sample
from availopt.optimize.select import select
from availopt.optimize.solver import Effort
from availopt.optimize.spares.goal import Goal, Line, Scales
from availopt.optimize.spares.simulator import SparesSimulator

_CHANGES = np.arange(1 - REACH, REACH)
_TRUSTED = 30  # sightings at which simulation and estimate count alike
_SMALL = 40  # stock points; up to this, the choice is made exactly


def _simulated(sample: Sample, cells: Ints) -> tuple[Floats, Floats]:
    """Backorders and the unfilled share, by point and change of stock."""
    net_stock = sample.details["net_stock"][cells]
    time, met = (
        np.cumsum(quotient(counts, counts.sum(1, keepdims=True)), 1) for counts in np.moveaxis(net_stock, 2, 0)
    )
    owed = sample.details["backorders"].sum(0)[cells] / net_stock[:, :, 0].sum(1)
    beyond = np.maximum(owed - time[:, :REACH].sum(1), 0)
    return beyond[:, None] + np.cumsum(time, 1)[:, REACH - 1 - _CHANGES], met[:, REACH - _CHANGES]


def _losses(sample: Sample, network: Network, terminal: Flags) -> dict[str, Floats]:
    cells = np.flatnonzero(terminal)
    pipeline, *estimated = backorders_near(network, sample.plan.stock, terminal, _CHANGES)
    looks = (sample.details["demands"].sum(0)[cells] / (1 + pipeline))[:, None]
    simulated = _simulated(sample, cells)
    sightings = looks * np.maximum(simulated[1], estimated[1])
    trust = sightings / (sightings + _TRUSTED)
    owed, unfilled = (
        np.minimum.accumulate(trust * s + (1 - trust) * e, 1) for s, e in zip(simulated, estimated, strict=True)
    )
    return {"backorders": owed, "fill_rate": unfilled * network.demand_rate.flat[cells][:, None]}


def _choose(catalogue: Catalogue, problem: Problem, points: int, well: bool) -> Plan:
    """The best plan. If the limits are out of reach, the plan that goes furthest towards them."""
    service = slice(int(problem.has_budget), None)
    fullest = catalogue.cheapest(problem.rows[service].sum(0) + problem.has_budget * problem.objective)
    if problem.missed(fullest.totals)[service].any():
        return fullest
    is_single, is_small = problem.limits.size == 1, points <= _SMALL
    effort = Effort(gap=0.0, solver=None) if is_single and is_small else Effort(gap=1e-3)
    close = (well or is_small) if is_single else points <= _SMALL / 2
    if chosen := select(catalogue, problem, effort, close=close).plan:
        return chosen
    return catalogue.cheapest(problem.rows[0]) if is_single and problem.has_budget else fullest


def refit(
    simulator: SparesSimulator, network: Network, goal: Goal, sample: Sample, limits: Floats, well: bool
) -> Setup:
    options, plan, sites = simulator.options, sample.plan, simulator.sites
    terminal = (network.demand_rate > 0) & ~np.isin(np.arange(sites), network.site_parent) & (options.unit_cost > 0)
    if not (cells := np.flatnonzero(terminal)).size:
        return Setup(*plan)
    scales, site, found = Scales(network, options.unit_cost, goal), cells % sites, sample.estimate().value
    measured = {name: found[simulator.index(name, 0) :][:sites] for name in ("backorders", "fill_rate", "availability")}
    measured["fill_rate"] = measured["fill_rate"] * scales.demand
    measured["availability"] = -np.log1p(-np.minimum(measured["availability"], 1 - 1e-9))
    losses = _losses(sample, network, terminal)
    per_backorder = np.where(
        measured["backorders"] > 0,
        quotient(measured["availability"], measured["backorders"]),
        quotient(np.ones(sites), network.systems),
    )
    losses["availability"] = losses["backorders"] * per_backorder[site, None]

    # A choice for each point, and a last one for each site that carries all that was measured and is not chosen here.
    levels = plan.stock.flat[cells][:, None] + _CHANGES
    allowed = (levels >= options.least.flat[cells][:, None]) & (levels <= options.most.flat[cells][:, None])
    rest = [measured[name] - np.bincount(site, losses[name][:, REACH - 1], sites) for name in goal.measures]
    unit_cost, ones = options.unit_cost.flat[cells], np.ones(sites, np.int32)
    fixed_cost = np.eye(sites)[0] * (options.cost(plan) - unit_cost @ plan.stock.flat[cells])
    tree = Tree(
        first=np.cumsum([0, *allowed.sum(1), *ones], dtype=np.int32),
        opened_by=np.full(cells.size + sites, -1, np.int32),
        cell=np.append(cells, -ones).astype(np.int32),
        site=np.append(site, np.arange(sites)).astype(np.int32),
        unit_cost=np.append(unit_cost, np.maximum(fixed_cost, 0)),
        level=np.append(levels[allowed], ones).astype(np.int32),
        loss=np.column_stack(
            [np.append(losses[name][allowed], part) for name, part in zip(goal.measures, rest, strict=True)]
        ),
        sites=sites,
    )
    line = None if scales.separates(goal) else scales.tangent(measured["availability"])
    problem = _with_limits(simulator, scales, goal, line, limits)
    chosen = _choose(Catalogue([lambda: tree]), problem, cells.size, well)
    stock = plan.stock.copy()
    stock.flat[chosen.cells] = chosen.levels
    return Setup(stock, plan.channels, plan.repairs_locally)


def _with_limits(simulator: SparesSimulator, scales: Scales, goal: Goal, line: Line | None, limits: Floats) -> Problem:
    """The goal's problem with the search's own limits, which come in the simulator's order."""
    problem, changed = scales.problem(goal, line), []
    for (measure, site), limit in zip(simulator.limited(goal), limits, strict=True):
        if measure == "availability":
            limit = limit - line.intercept if line is not None and site is None else -np.log1p(-min(limit, 1 - 1e-9))
        changed.append(limit)
    if goal.budget is not None:
        budget = changed.pop()
        changed = [budget, *changed] if problem.has_budget else changed
    return Problem(problem.objective, problem.rows, np.array(changed))
