"""Running and evaluating a fleet study."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from availopt.models.fleets._fleet import Fleet
from availopt.optimize.fleets import choose
from availopt.optimize.fleets.measures import METRICS, MORE_IS_BETTER, FleetSimulator, by_fluid, losses
from availopt.optimize.fleets.options import Options as FleetOptions
from availopt.optimize.fleets.options import Picks
from availopt.optimize.fleets.plans import Plans
from availopt.optimize.search import search
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Asked, running
from availopt.studies import simulation
from availopt.studies.answer import Answer, Columns, Metric, columns
from availopt.studies.faults import InputError, some
from availopt.studies.fleet import tables
from availopt.studies.fleet.inputs import Inputs
from availopt.studies.fleet.scoring import Found, Scorer, value_of
from availopt.studies.fleet.spec import FleetSpec
from availopt.studies.goals import OUT_OF_TIME, effort_of, no_goal
from availopt.studies.phrases import Phrases
from availopt.studies.ranges import Option, Range
from availopt.studies.wording import amount, count, percent

PAIRINGS = (
    "A fleet study can minimize cost with at_least unit_availability, system_availability, "
    "available or first_shortfall, "
    "or at_most time_below, waiting or shortfall_probability; or make the best of one of those, with at_most cost."
)
_ALL_REQUIRED = " The study does not give required, so every unit must be up, and more units cannot help."
_ASSUMPTIONS = [
    "Units are alike, fail independently while they are up, and go on failing while too few are.",
    "Units beyond those required run and fail like the rest; none is kept cold.",
    "A failed unit is admitted after a delay, and repaired in its turn. A repair makes it as new.",
]


@dataclass(frozen=True)
class FleetStudy:
    spec: FleetSpec
    inputs: Inputs
    goal: tuple[str, dict[str, float]] | None
    asked: Asked
    source: str

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.spec, self.inputs, self.asked, self.source)

    @cached_property
    def words(self) -> Phrases:
        return Phrases(self.spec)

    def _offered(self, name: str) -> str:
        def priced(each: Range | Option) -> str:
            prices = [self.words.money(each.cost)] * bool(each.cost)
            prices += [f"{self.words.money(each.cost_rate)} per {self.spec.time_unit}"] * bool(each.cost_rate)
            return f" at {some(prices)}" * bool(prices)

        if isinstance(given := self.inputs.given[name], Range):
            return f"{value_of(given.least)} to {value_of(given.most)}{priced(given)}"
        return ", or ".join(f"{value_of(each.value)}{priced(each)}" for each in given)

    @property
    def _span(self) -> str:
        return f"Over {self.words.time(self.spec.horizon)}" if self.spec.horizon else "In the long run"

    def facts(self) -> dict[str, str]:
        stated = {
            name: str(value_of(value))
            for name, value in self.inputs.given.items()
            if value is not None and name not in self.inputs.open
        }
        chosen = {name: f"to be chosen: {self._offered(name)}" for name in self.inputs.open}
        span = f"{amount(self.spec.horizon)} {self.spec.time_unit}s" if self.spec.horizon else "none: the steady state"
        return (
            {"method": self.scorer.method, "goal": self.words.aim(*self.goal) if self.goal else "none", "horizon": span}
            | stated
            | chosen
        )

    @property
    def _needs_all(self) -> bool:
        names = {self.goal[0], *self.goal[1]} if self.goal else set()
        return self.spec.required is None and bool(names - {"cost", "unit_availability", "available", "waiting"})

    def _aim(self) -> Aim:
        assert self.goal
        limited = np.array([METRICS.index(name) for name in self.goal[1]], np.int64)
        limits = losses(np.array([self.goal[1].get(name, 0.0) for name in METRICS]), self.scorer.tops)
        return Aim(METRICS.index(self.goal[0]), limited, limits[limited])

    def _answer(
        self, status: str, around: tuple[str, str], fleet: Fleet, chosen: dict[str, Any], found: Found, seed: int
    ) -> Answer:
        """The recommendation is the figures, with the text that goes `around` them."""
        horizon, metrics = self.spec.horizon, found.metrics
        is_markov, fluid = not self.scorer.shapes and self.scorer.chain_fits(horizon), by_fluid(fleet, horizon)
        made = {"plan": columns(name=list(chosen), value=map(value_of, chosen.values()))}
        if horizon:
            made["path"] = tables.path(fleet, horizon, is_markov, seed)
            below = float(np.trapezoid(made["path"]["below_share"], made["path"]["time"])) / horizon
        else:
            warm_up = None if is_markov else FleetSimulator(0, self.scorer.tops, None, 1).settling_time((fleet, 0))
            made["distribution"] = table = tables.distribution(fleet, warm_up, seed)
            below = sum(
                share for up, share in zip(table["available"], table["share"], strict=True) if up < fleet.required
            )
        below = below if self.scorer.method == "fluid" else 1 - metrics["system_availability"]
        if below > 1.1 * (1 - fluid["system_availability"]) + 1e-3:
            found.evidence["on_fluid"] = (
                f"The fluid model has too few units up {percent(1 - fluid['system_availability'], 1)} of the time, "
                f"but with chance it is {percent(below, 1)}. It understates any penalty for a shortfall."
            )
            found.warnings += [found.evidence["on_fluid"]] * (self.scorer.method == "fluid")
        made["fluid"] = columns(metric=list(fluid), fluid=fluid.values())
        names = [*([self.goal[0], *self.goal[1]] if self.goal else []), "unit_availability", "system_availability"]
        names = [name for name in names if name != "cost" or self.inputs.open]
        about = {"required": fleet.required, "horizon": horizon} | (
            {"goal": self.words.aim(*self.goal)} if self.goal else {}
        )
        assumptions = _ASSUMPTIONS + [
            "first_shortfall is a mean, in which a fleet with none counts as the horizon."
        ] * ("shortfall_probability" in metrics)
        return Answer(
            "fleet",
            status,
            self.words.figures(metrics, names).join(around),
            metrics,
            made,
            found.evidence,
            assumptions,
            found.warnings,
            about,
        )

    def evaluate(self, options: Options) -> Answer:
        menu = self.inputs.options(2)
        for choice in (each for each in menu.choices if len(each.values) > 1):
            raise InputError(
                f"{self.source}, key {choice.name}: evaluate needs one value. Give it as both min and max, or as "
                "the only option, which keeps its price; or use run to choose it."
            )
        fleet, cost = self.scorer.busiest, self.scorer.cost(menu, (0,) * len(menu.choices))
        if self.scorer.method == "simulation":
            (simulator, asked), aim = self.scorer.simulator(), self._aim() if self.goal else None
            with running(simulator, options) as runner:
                figures = search.evaluate(
                    runner, (fleet, cost), aim.objective if aim else 0, aim, asked, effort_of(self.spec.search)
                )
            found = self.scorer.simulated(runner, figures, simulator.batch)
        else:
            found = self.scorer.analytic(fleet, cost)
        judged = {"first_shortfall": Metric(self.spec.horizon or 0)} | found.metrics
        verdict = simulation.verdict_on(judged, self.goal[1], MORE_IS_BETTER) if self.goal else ""
        text = (
            f"{self._span}, {amount(fleet.stages[0].units)} units of which {amount(fleet.required)} are required give "
        )
        return self._answer("evaluated", (text, "."), fleet, {}, found, options.seed)._judged(verdict)

    def holding(self, answer: Answer) -> "FleetStudy":
        plan = dict(zip(*answer._tables["plan"].values(), strict=True))
        return replace(self, inputs=self.inputs.holding(plan, answer.evidence["options_chosen"]))

    def _proof(self, options: FleetOptions, aim: Aim, picks: Picks, value: float, is_complete: bool) -> dict[str, Any]:
        smooth = [(each, pick) for each, pick in zip(options.choices, picks, strict=True) if each.is_continuous]
        if not is_complete or len(smooth) > 1:
            return {"bound": None, "gap": None}
        gap = 1 / len(smooth[0][0].values) if smooth else 0.0
        if smooth and aim.objective == choose.COST:
            gap = float(
                np.diff(smooth[0][0].cost[:2] + smooth[0][0].cost_rate[:2] * (self.spec.horizon or 1))[0]
                / max(value, 1e-300)
            )
        return {
            "bound": value * (1 + gap if METRICS[aim.objective] in MORE_IS_BETTER else 1 - min(gap, 1)),
            "gap": min(gap, 1.0),
        }

    def run(self, options: Options) -> Answer:
        if self.goal is None:
            raise no_goal(self.source, PAIRINGS)
        if not self.inputs.open:
            raise InputError(
                f"{self.source}: there is nothing to choose; give a number as {{ min, max, cost }}, or use evaluate."
            )
        aim, effort, simulates = self._aim(), effort_of(self.spec.search), self.scorer.method == "simulation"
        menu = self.inputs.options(33, 401 if simulates else 2**18 + 1)
        model = self.scorer.model(menu, aim)

        def describe(picks: Picks) -> Columns:
            return columns(name=list(menu.chosen(picks)), value=map(value_of, menu.chosen(picks).values()))

        def cost(picks: Picks) -> float:
            return self.scorer.cost(menu, picks)

        if simulates:
            simulator, asked = self.scorer.simulator()
            with running(simulator, options, lambda plan: describe(plan.picks)) as runner:
                space = Plans(menu, model, cost, aim, effort.share(0.5))
                verdict = search.search(runner, space, aim, asked, simulation.trials_of(self.spec.search), effort)
            found, picks = (
                self.scorer.simulated(runner, verdict.figures, simulator.batch),
                verdict.figures.sample.plan.picks,
            )
            found.evidence |= simulation.search_evidence(runner, verdict, self.spec.time_unit, simulator.batch)
            found.warnings += [simulation.CUT_SHORT] * verdict.out_of_time
            fleet, status = menu.fleet(picks), "feasible" if verdict.meets_limits else "infeasible"
        else:
            picks, is_complete = choose.best_plan(
                menu, model, cost, aim, replace(effort, note=options.interim.noting(describe))
            )
            fleet = menu.fleet(picks)
            assert fleet
            found = self.scorer.analytic(fleet, cost(picks))
            found.warnings += [OUT_OF_TIME] * (not is_complete)
            status = "infeasible" if any(choose.rank(aim, model(picks))[:2]) else "feasible"
            if status == "feasible":
                found.evidence |= (
                    proof := self._proof(
                        menu, aim, picks, found.metrics.get(self.goal[0], self.spec.horizon or 0.0), is_complete
                    )
                )
                status = "optimal" if proof["gap"] is not None and proof["gap"] <= effort.gap else status
                found.evidence["statement"] += (
                    f" Of {count(math.prod(menu.shape), 'plan')}, none is better." * is_complete
                )
        assert fleet
        chosen = menu.chosen(picks)
        found.evidence["options_chosen"] = {
            each.name: int(pick) + 1
            for each, pick in zip(menu.choices, picks, strict=True)
            if isinstance(self.inputs.given[each.name], tuple)
        }
        plan = some(
            [
                f"{name} = {amount(shown, 5) if not isinstance(shown := value_of(value), str) else shown}"
                for name, value in chosen.items()
            ],
            7,
        )
        around = f"Take {plan}. {self._span} that gives ", "."
        if status == "infeasible":
            at_best = [
                each.name
                for each, pick in zip(menu.choices, picks, strict=True)
                if not each.is_range or pick == len(each.values) - 1
            ]
            found.evidence["binds"] = (
                "cost"
                if "cost" in self.goal[1] and len(at_best) < len(picks)
                else f"the range of {some(at_best or list(chosen))}"
            )
            around = (
                f"The goal cannot be met. The nearest plan has {plan}, and gives ",
                f". What binds is {found.evidence['binds']}." + _ALL_REQUIRED * self._needs_all,
            )
        answer = self._answer(status, around, fleet, chosen, found, options.seed)
        answer._tables["costs"] = tables.costs(menu, picks, self.spec.horizon)
        return answer
