"""Running and evaluating a spares study by the formulas."""

import logging
from dataclasses import replace
from typing import Any

from availopt.models import spares
from availopt.optimize.search.options import Options
from availopt.optimize.spares.goal import Scales
from availopt.optimize.spares.plan import Solution, best_plan
from availopt.optimize.spares.space import scoring_method
from availopt.studies.answer import Answer, Metric, columns, comparison
from availopt.studies.goals import OUT_OF_TIME, cheaper_point
from availopt.studies.spares import statements, tables
from availopt.studies.spares.base import Spares
from availopt.studies.wording import amount

logger = logging.getLogger(__name__)


class AnalyticSpares(Spares):
    def evaluate(self, options: Options) -> Answer:
        inputs, method = self.inputs, scoring_method(self.inputs.network, self.spec.method)
        service = spares.evaluate(inputs.network, 0 if inputs.current is None else inputs.current, method)
        metrics = tables.metrics(inputs, service)
        misses = Scales(inputs.network, inputs.unit_cost, self.goal).misses(service) if self.goal else []
        text, verdict, warnings = self.describe_written(metrics, misses)
        return Answer(
            kind="spares",
            status="evaluated",
            recommendation=text,
            metrics=metrics,
            _tables=tables.plan_tables(inputs, inputs.network, service, None),
            evidence={"method": method, "statement": f"Scored by {statements.METHOD_NAMES[method]}."},
            assumptions=statements.assumptions(inputs, False, False),
            warnings=statements.cautions(inputs, method) + warnings,
            study=self.about(),
        )._judged(verdict)

    def _status(self, found: Solution) -> str:
        if found.gap is None:
            return "infeasible"
        return "optimal" if found.separates and found.gap <= self.spec.search.gap else "feasible"

    def run(self, options: Options) -> Answer:
        inputs, goal, currency = self.inputs, self.needed_goal(), self.spec.currency
        scales = Scales(inputs.network, inputs.unit_cost, goal)
        found = best_plan(
            scales,
            inputs.least,
            inputs.most,
            self.spec.method,
            replace(self.effort(), workers=options.workers, note=options.interim.noting(self.describe)),
        )
        service, warnings = found.service, statements.cautions(inputs, found.method)
        status = self._status(found)
        warnings += statements.neglected(inputs, service) if found.feasible else []
        warnings += statements.needless(inputs, goal, service.stock, self.spec.time_unit) if found.feasible else []
        if found.out_of_time and status == "feasible":
            warnings.append(OUT_OF_TIME)

        logger.info("Comparing with other plans")
        before = None if inputs.current is None else spares.evaluate(inputs.network, inputs.current, found.method)
        metrics = tables.metrics(inputs, service)
        plans = {"recommended" if found.feasible else "nearest": dict(metrics)}
        made = tables.plan_tables(inputs, inputs.network, service, before)
        if before is not None:
            plans["current"] = tables.metrics(inputs, before)
            made["actions"] = tables.actions(inputs, service.stock, before.stock)
        spending = tables.new_spending(made["actions"]) if before is not None else metrics["cost"]
        metrics["new_spending"] = Metric(spending)
        evidence: dict[str, Any] = {"method": found.method, "bound": found.bound, "gap": found.gap}
        evidence["statement"] = statements.proof(inputs, goal, found, currency)
        if found.feasible:
            text = statements.recommend(inputs, goal, service.stock, metrics, plans.get("current"), currency)
            if goal.objective != "cost" and not goal.limits:
                text += cheaper_point(found.curve_cost, found.curve_measure, goal.objective, metrics, currency)
            if rule := found.same_fill_rate:
                plans["same fill rate"], evidence["same_fill_rate"] = tables.metrics(inputs, rule[1]), rule[0]
        else:
            misses = scales.misses(service)
            may_exist = goal.budget is not None and found.bound is not None and found.bound <= goal.budget
            text, evidence["binds"] = statements.why_not(
                inputs, goal, service, metrics["cost"], misses, currency, may_exist
            )
        made["comparison"] = comparison(plans)
        made["curve"] = columns(cost=found.curve_cost, **{goal.measures[0]: found.curve_measure})
        assumptions = statements.assumptions(inputs, True, self.spec.keep_stock)
        assumptions.append(f"No stock is added where expected backorders are already under {amount(found.floor)}.")
        return Answer("spares", status, text, metrics, made, evidence, assumptions, warnings, self.about())
