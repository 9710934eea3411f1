"""What a spares study does the same way under every method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.solver import Effort
from availopt.optimize.spares.goal import Goal, Miss
from availopt.studies.answer import Answer, Columns, columns
from availopt.studies.goals import effort_of, no_goal
from availopt.studies.spares import statements
from availopt.studies.spares.goal import PAIRINGS
from availopt.studies.spares.inputs import Inputs
from availopt.studies.spares.spec import SparesSpec
from availopt.studies.wording import amount, count, money


@dataclass(frozen=True)
class Spares:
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

    def about(self) -> dict[str, Any]:
        if self.goal is None:
            return {}
        return {
            "goal": statements.describe_goal(self.goal, self.spec.currency),
            "measures": self.goal.measures,
            "limits": self.goal.limits,
            "budget": self.goal.budget,
            "each_site": self.goal.each_site,
        }

    def describe(self, stock: Ints) -> Columns:
        items, sites = np.indices(stock.shape).reshape(2, -1).tolist()
        return columns(
            item=[self.inputs.item_names[at] for at in items],
            site=[self.inputs.site_names[at] for at in sites],
            stock=stock,
        )

    def holding(self, answer: Answer) -> Self:
        stock = np.array(answer._tables["plan"]["stock"], np.int64).reshape(self.inputs.network.shape)
        return replace(self, inputs=replace(self.inputs, current=stock))

    def effort(self) -> Effort:
        return effort_of(self.spec.search)

    def needed_goal(self) -> Goal:
        if self.goal is None:
            raise no_goal(self.source, PAIRINGS)
        return self.goal

    def describe_written(
        self, metrics: Mapping[str, float], misses: Sequence[Miss], doubts: Sequence[Miss] = ()
    ) -> tuple[str, str, list[str]]:
        """The sentences on the plan in the study and on whether it meets the goal, and warnings about it."""
        inputs, goal, currency, warnings = self.inputs, self.goal, self.spec.currency, []
        stock = np.zeros(inputs.network.shape, np.int64) if inputs.current is None else inputs.current
        if inputs.current is None:
            warnings.append("The study gives no stock, so these figures are for holding no spares.")
        if outside := np.count_nonzero((stock < inputs.least) | (stock > inputs.most)):
            warnings.append(f"The plan is outside min_stock or max_stock at {count(int(outside), 'stock point')}.")
        service = statements.service_of(metrics, ["availability", "fill_rate", "backorders"])
        text = f"The plan holds {statements.spares_worth(inputs, stock, currency)}, and gives {service}."
        verdict = "It meets the goal's limits." * bool(goal)
        if goal and misses:
            verdict = f"It falls short, with {statements.shortfalls(inputs, goal, misses)}."
        elif goal and goal.budget is not None and metrics["cost"] > goal.budget:
            verdict = f"It is {money(metrics['cost'] - goal.budget, currency)} over the budget."
        elif goal and doubts:
            verdict = f"It is too near a limit to call, with {statements.shortfalls(inputs, goal, doubts)}."
        return text, verdict, warnings
