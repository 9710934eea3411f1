"""Running and evaluating a kit study."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from availopt.models._arrays import Floats, Ints
from availopt.models.kits._item import Item, mission_times
from availopt.optimize.kits import KitGoal, Kits, KitSolution
from availopt.optimize.prices import cost_of
from availopt.studies.answer import Answer, Columns, Metric, columns, comparison
from availopt.studies.faults import InputError, some
from availopt.studies.goals import effort_of
from availopt.studies.kinds import Options
from availopt.studies.kit.spec import KitSpec
from availopt.studies.tables.table import Table
from availopt.studies.wording import amount, count, figure, percent, stated

logger = logging.getLogger(__name__)
COLUMNS = {"cost": "unit_cost", "weight": "weight", "volume": "volume"}
PAIRINGS = (
    'A kit study can maximize "availability" with at_most cost, weight or volume; or it can minimize "cost", "weight" '
    'or "volume" with at_least availability, and at_most the others.'
)
_WHEN = {
    "end": "at the mission's end",
    "mean": "on average over the mission",
    "minimum": "at the mission's worst moment",
}
_SHOWN_TIMES, _SHOWN_SPARES = 120, 1e-7


@dataclass(frozen=True)
class KitStudy:
    spec: KitSpec
    table: Table
    items: list[Item]
    goal: KitGoal | None
    source: str

    @property
    def mission(self) -> float:
        return self.spec.mission or 0.0

    @cached_property
    def uses(self) -> dict[str, Floats]:
        return {
            name: self.table.numbers(column, 0) for name, column in COLUMNS.items() if self.table.filled(column).any()
        }

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats]:
        return mission_times(self.items, self.mission)

    @cached_property
    def availabilities(self) -> list[Floats]:
        logger.info("Working out each item's availability")
        distinct = {item: item.availabilities(self.quadrature[0]) for item in set(self.items)}
        return [distinct[item] for item in self.items]

    def _counts(self, column: str, default: float) -> Ints:
        return self.table.numbers(column, default).astype(np.int64)

    def _by_item(self, stock: Ints) -> Floats:
        """By item and time."""
        return np.array(
            [table[:, min(n, table.shape[1] - 1)] for table, n in zip(self.availabilities, stock, strict=True)]
        )

    def _at(self, time: float, stock: Ints, fineness: float = 1.0) -> float:
        times = np.array([time, self.mission])
        return float(
            np.prod([item.availability(times, n, fineness)[0] for item, n in zip(self.items, stock, strict=True)])
        )

    def _measures(self, stock: Ints) -> dict[str, float]:
        (times, weights), path = self.quadrature, self._by_item(stock).prod(0)
        lowest, worst = float(path.min()), int(path.argmin())
        if self.spec.measure == "minimum" and 0 < lowest < path[-1] - 1e-9:
            lowest = min(
                lowest,
                minimize_scalar(
                    self._at, bounds=(times[worst - 1], times[worst + 1]), args=(stock,), options={"maxiter": 12}
                ).fun,
            )
        return {"end": float(path[-1]), "mean": min(float(path @ weights), 1.0), "minimum": lowest}

    def _metrics(self, stock: Ints) -> dict[str, Metric]:
        used = {name: Metric(cost_of(use, stock)) for name, use in self.uses.items()}
        return {"availability": Metric(self._measures(stock)[self.spec.measure]), **used}

    def _amounts(self, values: dict[str, Any]) -> str:
        return some([f"{name} {figure(name, values[name], self.spec.currency)}" for name in COLUMNS if name in values])

    def _describe_goal(self, goal: KitGoal) -> str:
        limits = [f"at most {self._amounts(goal.limits)}"] if goal.limits else []
        limits += [] if goal.availability is None else [f"at least {stated(goal.availability)} availability"]
        aim = "Most availability" if goal.objective == "availability" else f"Least {goal.objective}"
        return f"{aim} for {', and '.join(limits)}, {_WHEN[self.spec.measure]}"

    def facts(self) -> dict[str, str]:
        failures = sum(item.cycles(self.mission) * item.quantity for item in self.items)
        return {
            "mission": f"{amount(self.mission)} {self.spec.time_unit}s, with about {amount(failures)} failures",
            "measure": self.spec.measure,
            "goal": self._describe_goal(self.goal) if self.goal else "none",
        }

    def _tables(self, stock: Ints, current: Ints | None) -> dict[str, Columns]:
        names, times, by_item = self.table["item"], self.quadrature[0], self._by_item(stock)
        ends = [table[-1] for table in self.availabilities]
        gains = [np.diff(end, prepend=0.0) for end in ends]
        spares = [
            (row, n)
            for row, gain in enumerate(gains)
            for n in range(gain.size)
            if gain[n] > _SHOWN_SPARES or n == stock[row]
        ]
        shown = np.unique(
            np.append(
                np.arange(0, times.size, times.size // (4 * _SHOWN_TIMES) + 1),
                [times.size - 1, by_item.prod(0).argmin()],
            )
        )
        return {
            "plan": columns(
                item=names,
                stock=stock,
                current_stock=current,
                **{name: use * stock for name, use in self.uses.items()},
                availability=by_item[:, -1],
                next_spare_adds=self._by_item(stock + 1)[:, -1] - by_item[:, -1],
                long_run_availability=[item.long_run for item in self.items],
                adequate_stock=[
                    item.adequate(end, self.spec.tolerance or 0.0) for item, end in zip(self.items, ends, strict=True)
                ],
            ),
            "increments": columns(
                item=[names[row] for row, _ in spares],
                spare=[n for _, n in spares],
                increment=[gains[row][n] for row, n in spares],
                availability=[ends[row][n] for row, n in spares],
            ),
            "over_time": columns(
                time=times[shown],
                availability=by_item.prod(0)[shown],
                current_availability=None if current is None else self._by_item(current).prod(0)[shown],
            ),
        }

    def _answer(
        self, status: str, lead: str, stock: Ints, current: Ints | None, evidence: dict[str, Any], tail: str = ""
    ) -> Answer:
        metrics, warnings, goal = self._metrics(stock), [], self.goal
        size = f", with {self._amounts(metrics)}" if self.uses else ""
        text = f"{lead} {count(int(stock.sum()), 'spare')}{size}, for {percent(metrics['availability'])} availability {_WHEN[self.spec.measure]}.{tail}"
        measures = self._measures(stock)
        if others := [
            name for name, item in zip(self.table["item"], self.items, strict=True) if not item.is_exponential
        ]:
            error = max(abs(self._at(self.mission, stock, 0.5) - measures["end"]), 1e-9)
            accuracy = f"A lattice half as fine moves the availability at the end by {error:.0e} at most."
            warnings.append(f"Times that are not exponential, for {some(others)}, are worked on a lattice. {accuracy}")
        about: dict[str, Any] = {
            "measure": self.spec.measure,
            "mission": self.mission,
            "tolerance": self.spec.tolerance,
        }
        if goal:
            about |= {
                "goal": self._describe_goal(goal),
                "resource": goal.resources[0],
                "at_least": goal.availability,
                "at_most": goal.limits,
            }
        assumptions = [
            "Every unit starts new, and spares do not age or fail on the shelf. Nothing is repaired or resupplied.",
            "Every unit is needed. Each runs, fails and is replaced whatever the others are doing.",
            "A replacement starts as soon as a unit fails, if a spare is left.",
        ]
        evidence = {
            "method": "exact",
            **evidence,
            **{f"{name}_availability": value for name, value in measures.items()},
        }
        return Answer(
            "kit", status, text, metrics, self._tables(stock, current), evidence, assumptions, warnings, about
        )

    def evaluate(self, options: Options) -> Answer:
        stock, goal, tail = self._counts("stock", 0), self.goal, ""
        if goal:
            metrics = self._metrics(stock)
            missed = ["availability"] * (metrics["availability"] < (goal.availability or 0))
            missed += [name for name, limit in goal.limits.items() if metrics[name] > limit]
            tail = f" It misses the goal's {some(missed)}." if missed else " It meets the goal's limits."
        answer = self._answer("evaluated", "The kit holds", stock, None, {"statement": "Scored by Park's model."}, tail)
        if not self.table.filled("stock").any():
            answer.warnings.append("The study gives no stock, so these figures are for taking no spares.")
        return answer

    def _proof(self, goal: KitGoal, found: KitSolution, value: float) -> dict[str, Any]:
        if found.bound is None:
            why = "A mean over time does not separate by item, so this is the best kit found, and no bound is proved."
            return {"bound": None, "gap": None, "statement": why if found.feasible else "Scored by Park's model."}
        is_share = goal.objective == "availability"
        gap = (
            abs(value - found.bound) / max(1 - value if is_share else value, 1e-300)
            if abs(value - found.bound) > 1e-10 * max(value, 1)
            else 0.0
        )
        bound = found.bound if gap else value
        text = f"No kit that meets the goal has a {'higher' if is_share else 'lower'} {goal.objective} than {figure(goal.objective, bound, self.spec.currency)}"
        return {"bound": bound, "gap": gap, "statement": text + (f", a gap of {percent(gap, 3)}." if gap else ".")}

    def run(self, options: Options) -> Answer:
        if (goal := self.goal) is None:
            raise InputError(f"{self.source}, key goal: run needs a [goal]; evaluate does not. {PAIRINGS}")
        effort, least, most = effort_of(self.spec.search), self._counts("min_stock", 0), self._counts("max_stock", 1e12)
        tables = [table[-1:] for table in self.availabilities] if self.spec.measure == "end" else self.availabilities
        weights = self.quadrature[1][-len(tables[0]) :]
        logger.info("Choosing the kit")
        found = Kits(tables, weights, self.spec.measure, self.uses, least, most).best(goal, effort)
        current, metrics = (
            self._counts("stock", 0) if self.table.filled("stock").any() else None,
            self._metrics(found.stock),
        )
        evidence, plans = (
            self._proof(goal, found, metrics[goal.objective]),
            {"recommended" if found.feasible else "nearest": metrics},
        )
        status, lead, tail = "feasible", "Take", ""
        if not found.feasible:
            capped = [name for name, n, high in zip(self.table["item"], found.stock, most, strict=True) if n == high]
            too_much = any(metrics[name] > limit for name, limit in goal.limits.items())
            evidence["binds"] = (
                "min_stock" if too_much else some(list(goal.limits)) or ("max_stock" if capped else "replace_time")
            )
            status, lead, tail = (
                "infeasible",
                "The goal cannot be met. The nearest kit holds",
                f" What binds is {evidence['binds']}.",
            )
        elif evidence["gap"] is not None and evidence["gap"] <= effort.gap:
            status = "optimal"
        if current is not None:
            plans["current"] = self._metrics(current)
            tail += f" The current kit gives {percent(plans['current']['availability'])}."
        answer = self._answer(status, lead, found.stock, current, evidence, tail)
        points = np.unique(np.linspace(0, found.curve.cost.size - 1, 2000).astype(int))
        answer._tables["curve"] = columns(
            **{goal.resources[0]: found.curve.cost[points]}, availability=np.exp(-found.curve.loss[points])
        )
        answer._tables["comparison"] = comparison(plans)
        if status == "feasible" and not effort.seconds_left:
            answer.warnings.append("The time limit came before the gap was closed; raise search.time_limit to go on.")
        return answer
