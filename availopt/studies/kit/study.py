"""Running and evaluating a kit study."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.kits._item import Item
from availopt.models.kits._mission import Mission
from availopt.optimize.kits import KitGoal, Kits, KitSolution
from availopt.optimize.prices import ROUNDING, cost_of
from availopt.optimize.search.options import Options
from availopt.optimize.solver import Effort
from availopt.studies.answer import Answer, Metric, columns, comparison
from availopt.studies.faults import some
from availopt.studies.goals import OUT_OF_TIME, cheaper_point, effort_of, no_goal, verdict_of
from availopt.studies.kit import statements
from availopt.studies.kit.spec import COLUMNS, KitSpec
from availopt.studies.kit.tables import kit_tables
from availopt.studies.tables.table import Table
from availopt.studies.wording import amount, percent

logger = logging.getLogger(__name__)
_DIPS, _CURVE_POINTS = 4, 2000
_UNSEEN = 1e-6  # an error in availability that no printed figure shows


@dataclass(frozen=True)
class KitStudy:
    spec: KitSpec
    table: Table
    items: list[Item]
    goal: KitGoal | None
    units: dict[str, str]  # of weight and volume, where their headers give them
    source: str

    @cached_property
    def uses(self) -> dict[str, Floats]:
        given = {name: column for name, column in COLUMNS.items() if self.table.filled(column).any()}
        return {name: self.table.numbers(column, 0) for name, column in given.items()}

    def _counts(self, column: str, default: float = 0) -> Ints:
        return self.table.numbers(column, default).astype(np.int64)

    def _mission(self) -> Mission:
        logger.info("Working out each item's availability")
        return Mission.of(self.items, self.spec.mission or 0.0)

    def _sharpened(self, mission: Mission, stock: Ints) -> Mission:
        return mission.around_dip(stock) if self.spec.measure == "minimum" else mission

    def _metrics(self, mission: Mission, stock: Ints) -> dict[str, Metric]:
        used = {name: Metric(cost_of(use, stock)) for name, use in self.uses.items()}
        return {"availability": Metric(mission.measures(stock)[self.spec.measure]), **used}

    def _missed(self, goal: KitGoal, metrics: dict[str, Metric]) -> list[str]:
        short = ["availability"] * (metrics["availability"] < (goal.availability or 0) * (1 - 1e-11))
        return short + [name for name, limit in goal.limits.items() if metrics[name] > limit * (1 + ROUNDING)]

    def facts(self) -> dict[str, str]:
        length = self.spec.mission or 0.0
        failures = sum(item.cycles(length) * item.quantity for item in self.items)
        return {
            "mission": f"{amount(length)} {self.spec.time_unit}s, with about {amount(failures)} failures",
            "measure": self.spec.measure,
            "goal": statements.describe_goal(self.spec, self.goal, self.units) if self.goal else "none",
        }

    def _answer(
        self, status: str, text: str, mission: Mission, stock: Ints, current: Ints | None, evidence: dict[str, Any]
    ) -> Answer:
        spec, goal, names = self.spec, self.goal, self.table["item"]
        assumptions, warnings = list(statements.ASSUMPTIONS), list[str]()
        if others := [name for name, item in zip(names, self.items, strict=True) if not item.is_exponential]:
            error = max(mission.lattice_error(stock), 1e-9)
            (warnings if error > _UNSEEN or spec.method == "exact" else assumptions).append(
                f"Times that are not exponential, for {some(others)}, are worked on a lattice of time steps. "
                f"Steps twice as long move the availability at the end by {error:.0e} at most."
            )
        about: dict[str, Any] = {"measure": spec.measure, "mission": spec.mission, "tolerance": spec.tolerance}
        about["units"] = self.units
        if goal:
            about |= {"goal": statements.describe_goal(spec, goal, self.units), "resource": goal.resources[0]}
            about |= {"at_least": goal.availability, "at_most": goal.limits}
        measures = {f"{name}_availability": value for name, value in mission.measures(stock).items()}
        return Answer(
            kind="kit",
            status=status,
            recommendation=text,
            metrics=self._metrics(mission, stock),
            _tables=kit_tables(mission, names, self.uses, stock, current, spec.tolerance or 0.0),
            evidence={"method": "exact", **evidence, **measures},
            assumptions=assumptions,
            warnings=warnings,
            study=about,
        )

    def evaluate(self, options: Options) -> Answer:
        stock = self._counts("stock")
        mission = self._sharpened(self._mission(), stock)
        metrics = self._metrics(mission, stock)
        text = f"The kit holds {statements.describe_kit(self.spec, int(stock.sum()), metrics, self.units)}."
        verdict = verdict_of(self._missed(self.goal, metrics)) if self.goal else ""
        answer = self._answer("evaluated", text, mission, stock, None, {"statement": statements.SCORED})
        if not self.table.filled("stock").any():
            answer.warnings.append("The study gives no stock, so these figures are for taking no spares.")
        return answer._judged(verdict)

    def holding(self, answer: Answer) -> "KitStudy":
        return replace(self, table=self.table.with_column("stock", answer._tables["plan"]["stock"]))

    def _best(self, goal: KitGoal, effort: Effort) -> tuple[Mission, KitSolution]:
        """A dip between the mission's times can undo a kit, so it is chosen again once its dip is known."""
        mission, measure = self._mission(), self.spec.measure
        for _ in range(_DIPS):
            logger.info("Choosing the kit")
            times = slice(-1 if measure == "end" else 0, None)
            tables, limits = [table[times] for table in mission.tables], (self._counts("min_stock"), self._most())
            found = Kits(tables, mission.weights[times], measure, self.uses, *limits).best(goal, effort)
            if mission is (mission := self._sharpened(mission, found.stock)):
                break
        return mission, replace(found, feasible=not self._missed(goal, self._metrics(mission, found.stock)))

    def _most(self) -> Ints:
        return self._counts("max_stock", 1e12)

    def _binds(self, goal: KitGoal, mission: Mission, metrics: dict[str, Metric]) -> str:
        if set(self._missed(goal, metrics)) & goal.limits.keys():
            return "min_stock"
        for cause, stock in ("replace_time", np.full(len(self.items), 10**12)), ("max_stock", self._most()):
            if "availability" in self._missed(goal, self._metrics(mission, stock)):
                return cause
        return some(list(goal.limits))

    def run(self, options: Options) -> Answer:
        if (goal := self.goal) is None:
            raise no_goal(self.source, statements.PAIRINGS)
        mission, found = self._best(goal, effort := effort_of(self.spec.search))
        metrics = self._metrics(mission, found.stock)
        evidence = statements.proof(self.spec, goal, found, metrics[goal.objective])
        kit = statements.describe_kit(self.spec, int(found.stock.sum()), metrics, self.units)
        if found.feasible:
            status = "optimal" if evidence["gap"] is not None and evidence["gap"] <= effort.gap else "feasible"
            text, plans = f"Take {kit}.", {"recommended": metrics}
        else:
            status, plans, evidence["binds"] = "infeasible", {"nearest": metrics}, self._binds(goal, mission, metrics)
            text = f"The goal cannot be met. The nearest kit holds {kit}. What binds is {evidence['binds']}."
        if (current := self._counts("stock") if self.table.filled("stock").any() else None) is not None:
            plans["current"] = self._metrics(self._sharpened(mission, current), current)
            text += f" The current kit gives {percent(plans['current']['availability'])}."
        points = np.unique(np.linspace(0, found.curve.cost.size - 1, _CURVE_POINTS).astype(int))
        curve = {goal.resources[0]: found.curve.cost[points], "availability": np.exp(-found.curve.loss[points])}
        if found.feasible and self.spec.measure == "end" and goal.resources == ["cost"] and goal.availability is None:
            text += cheaper_point(curve["cost"], curve["availability"], "availability", metrics, self.spec.currency)
        answer = self._answer(status, text, mission, found.stock, current, evidence)
        answer._tables.update(curve=columns(**curve), comparison=comparison(plans))
        if metrics["availability"] < 1e-9:
            answer.warnings.append(
                "No kit within the limits can see the mission through, so this one is as good as any."
            )
        if status == "feasible" and not effort.seconds_left:
            answer.warnings.append(OUT_OF_TIME)
        return answer
