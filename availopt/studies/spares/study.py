"""Running and evaluating a spares study."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from availopt.models import spares
from availopt.optimize.solver import Effort, can_solve_with
from availopt.optimize.spares.curve import same_fill_rate
from availopt.optimize.spares.goal import Goal, Scales
from availopt.optimize.spares.plan import Solution, best_plan
from availopt.optimize.spares.space import scoring_method
from availopt.studies.answer import Answer, Metric, columns
from availopt.studies.faults import InputError, Log
from availopt.studies.kinds import Options
from availopt.studies.spares import statements, tables
from availopt.studies.spares.goal import PAIRINGS, spares_goal
from availopt.studies.spares.grid import Grid
from availopt.studies.spares.inputs import Inputs, read_inputs
from availopt.studies.spares.spec import SparesSpec
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading
from availopt.studies.wording import amount, count, money, percent

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SparesStudy:
    spec: SparesSpec
    inputs: Inputs
    goal: Goal | None
    source: str

    def facts(self) -> dict[str, str]:
        network, unit = self.inputs.network, self.spec.time_unit
        return {
            "method": self.spec.method,
            "goal": statements.describe_goal(self.goal, self.spec.currency) if self.goal else "none",
            "network": f"{count(network._flows.site_depth.max() + 1, 'echelon')}, "
            f"{count(len(network._indentures), 'indenture')}, {amount(network.systems.sum())} systems",
            "demand": f"{amount(network.demand_rate.sum())} per {unit}",
            "pipeline": f"{amount(network._flows.own_pipeline.sum())} units in repair, in transit or on order",
        }

    def _study(self) -> dict[str, Any]:
        if self.goal is None:
            return {}
        return {
            "goal": statements.describe_goal(self.goal, self.spec.currency),
            "measures": self.goal.measures,
            "limits": self.goal.limits,
            "budget": self.goal.budget,
            "each_site": self.goal.each_site,
        }

    def evaluate(self, options: Options) -> Answer:
        inputs, currency = self.inputs, self.spec.currency
        method = scoring_method(inputs.network, self.spec.method)
        stock = np.zeros(inputs.network.shape, np.int64) if inputs.current is None else inputs.current
        service = spares.evaluate(inputs.network, stock, method)
        metrics, warnings = tables.metrics(inputs, service), statements.cautions(inputs, method)
        if inputs.current is None:
            warnings.append("The study gives no stock, so these figures are for holding no spares.")
        if outside := np.count_nonzero((stock < inputs.least) | (stock > inputs.most)):
            warnings.append(f"The plan is outside min_stock or max_stock at {count(int(outside), 'stock point')}.")
        text = (
            f"The plan holds {count(int(stock.sum()), 'spare')} worth {money(metrics['cost'], currency)}, and gives "
            f"{statements.service_of(metrics, ['availability', 'fill_rate', 'backorders'])}."
        )
        if self.goal is not None:
            if misses := Scales(inputs.network, inputs.unit_cost, self.goal).misses(service):
                text += f" It falls short, with {statements.shortfalls(inputs, self.goal, misses)}."
            elif self.goal.budget is not None and metrics["cost"] > self.goal.budget:
                text += f" It is {money(metrics['cost'] - self.goal.budget, currency)} over the budget."
            else:
                text += " It meets the goal's limits."
        return Answer(
            kind="spares",
            status="evaluated",
            recommendation=text,
            metrics=metrics,
            _tables=tables.plan_tables(inputs, service, None),
            evidence={"method": method, "statement": f"Scored by {statements.METHOD_NAMES[method]}."},
            assumptions=statements.assumptions(inputs, None, False),
            warnings=warnings,
            study=self._study(),
        )

    def _status(self, found: Solution) -> str:
        if found.gap is None:
            return "infeasible"
        return "optimal" if found.separates and found.gap <= self.spec.search.gap else "feasible"

    def run(self, options: Options) -> Answer:
        inputs, goal, search, currency = self.inputs, self.goal, self.spec.search, self.spec.currency
        if goal is None:
            raise InputError(f"{self.source}, key goal: run needs a [goal]; evaluate does not. {PAIRINGS}")
        scales = Scales(inputs.network, inputs.unit_cost, goal)
        effort = Effort(search.gap, time.monotonic() + search.time_limit, solver=search.solver)
        found = best_plan(scales, inputs.least, inputs.most, self.spec.method, effort)
        service, warnings = found.service, statements.cautions(inputs, found.method)
        status = self._status(found)
        warnings += statements.neglected(inputs, service) if found.feasible else []
        if found.out_of_time and status == "feasible":
            warnings.append("The time limit came before the gap was closed; raise search.time_limit to go on.")

        logger.info("Comparing with other plans")
        before = None if inputs.current is None else spares.evaluate(inputs.network, inputs.current, found.method)
        metrics = tables.metrics(inputs, service)
        plans = {"recommended" if found.feasible else "nearest": dict(metrics)}
        made = tables.plan_tables(inputs, service, before)
        if before is not None:
            plans["current"] = tables.metrics(inputs, before)
            made["actions"] = tables.actions(inputs, service.stock, before.stock)
        spending = tables.new_spending(made["actions"]) if before is not None else metrics["cost"]
        metrics["new_spending"] = Metric(spending)
        evidence: dict[str, Any] = {"method": found.method, "bound": found.bound, "gap": found.gap}
        evidence["statement"] = statements.proof(inputs, goal, found, currency)
        if found.feasible:
            text = statements.recommend(goal, int(service.stock.sum()), metrics, plans.get("current"), currency)
            if rule := same_fill_rate(scales, inputs.least, inputs.most, found.method):
                plans["same fill rate"], evidence["same_fill_rate"] = tables.metrics(inputs, rule[1]), rule[0]
        else:
            misses = scales.misses(service)
            text, evidence["binds"] = statements.why_not(inputs, goal, service, metrics["cost"], misses, currency)
        made["comparison"] = tables.comparison(plans)
        made["curve"] = columns(cost=found.curve_cost, **{goal.measures[0]: found.curve_measure})
        assumptions = statements.assumptions(inputs, found.floor, self.spec.keep_stock)
        return Answer("spares", status, text, metrics, made, evidence, assumptions, warnings, self._study())


def _check_shops(inputs: Inputs, log: Log) -> None:
    """A shop fed at a fixed rate beyond its capacity has no steady state. A finite fleet slows down instead."""
    sites, network = inputs.grid.sites, inputs.network
    load, capacity = (network._repairs * network._shop_time).sum(0), sites.numbers("repair_capacity", np.inf)
    for site in np.flatnonzero((load >= capacity) & ~inputs.demand.from_mtbf.any()).tolist():
        problem = (
            f"the shop at {inputs.site_names[site]} cannot keep up: it gets {amount(load[site])} channels of work for "
            f"{capacity[site]:g}, or {percent(load[site] / capacity[site], 1)}, so its queue has no steady state. "
            f"Raise repair_capacity to {int(load[site]) + 1}."
        )
        log.fault(sites.place(site, "repair_capacity"), problem)


def prepare(
    spec: SparesSpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> SparesStudy | None:
    items, inputs = given.get("items"), None
    sites = given.get("sites", Table("the one site", [1], {"site": ["site"]}))
    for name, table in ("items", items), ("sites", sites):
        if table is not None and not len(table):
            log.fault(table.source, f"the {name} table has no rows; add at least one.")
    if items and sites:
        grid = Grid(items, sites, given.get("item_sites") or Table("item_sites", []), log)
        inputs = read_inputs(grid, spec.keep_stock)
        _check_shops(inputs, log)
        if spec.keep_stock and inputs.current is None:
            log.warn("keep_stock has no effect: the study gives no stock.")
    elif table := items or sites:  # what can be checked without the other table
        ids = "item" if table is items else "site"
        table.parents(ids, table.index(ids, log), log)
    if not can_solve_with(spec.search.solver):
        log.fault(f"{source}, key search.solver", f"'{spec.search.solver}' is not installed for Pyomo; use \"highs\".")
    goal = spares_goal(spec, inputs, reading, log, source)
    return None if inputs is None else SparesStudy(spec, inputs, goal, source)
