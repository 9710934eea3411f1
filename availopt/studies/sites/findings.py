"""A sites answer in the making: one layout's figures, and the layouts that are set beside it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.search import search
from availopt.optimize.search.runner import Asked, Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.sites import rivals
from availopt.optimize.sites.guide import Guide
from availopt.optimize.sites.layouts import identity
from availopt.optimize.sites.problem import Goal, open_sites
from availopt.optimize.sites.simulator import MEASURES
from availopt.optimize.solver import Effort
from availopt.studies import simulation
from availopt.studies.answer import Answer, columns, comparison
from availopt.studies.sites import tables
from availopt.studies.sites.goal import SHARES, flipped, stated_limits
from availopt.studies.sites.obstacles import Obstacle
from availopt.studies.sites.statements import Words, on_more_sites

_COMPARED = ("unit_availability", "system_availability", "response_time", "cost")


@dataclass(frozen=True)
class Simulation:
    runner: Runner
    asked: Asked
    figures: search.Figures


class Findings:
    def __init__(self, words: Words, goal: Goal | None, layout: Ints, simulated: Simulation | None = None) -> None:
        self.words, self.inputs, self.goal, self.layout, self.simulated = words, words.inputs, goal, layout, simulated
        sample, horizon = (simulated.figures.sample, simulated.figures.length.horizon) if simulated else (None, 0.0)
        self.metrics = tables.metrics_of(self.inputs, layout, sample)
        self.tables = tables.layout_tables(words.spec, self.inputs, layout, sample, horizon)
        self.evidence: dict[str, Any] = {
            "method": "exact",
            "statement": "The figures are exact for crews that are never busy.",
        }
        self.warnings: list[str] = []
        self.has_crews = bool(simulated or self.inputs.siting.crews or words.spec.crew_cost or layout.max() > 1)
        if simulated:
            is_steady = simulated.figures.length.warm_up > 0
            self.tables["queue"] = tables.queue_table(self.inputs, layout, self.metrics, is_steady)
            self.evidence = simulation.evidence(simulated.figures, words.spec.time_unit)
            noisy = {name: metric for name, metric in self.metrics.items() if metric.low is not None}
            self.warnings = words.neglected(self.tables["units"]) if is_steady else []
            self.warnings += simulation.cautions(simulated.runner, simulated.figures, noisy)

    def _rivals(self, effort: Effort) -> dict[str, Ints]:
        inputs, siting, crews = self.inputs, self.inputs.siting, int(self.layout.sum())
        found = {} if inputs.current is None else {"current": inputs.current}
        found["one central site"] = rivals.central(siting, crews)
        if self.simulated:
            found["p-median"] = rivals.median(
                siting, crews, siting.max_sites or open_sites(self.layout), effort.share(0.3)
            )
        return {name: layout for name, layout in found.items() if not inputs.cut_off(layout)}

    def _compare(self, own_name: str, others: dict[str, Ints], samples: Mapping[str, Sample]) -> None:
        plans = {own_name: self.metrics}
        plans |= {name: tables.metrics_of(self.inputs, layout, samples.get(name)) for name, layout in others.items()}
        shared = [name for name in self.metrics if all(name in plan for plan in plans.values())]
        layouts = self.layout, *others.values()
        self.tables["comparison"] = comparison(
            {key: {name: plan[name] for name in shared} for key, plan in plans.items()}
        )
        self.tables["comparison"] |= columns(sites=map(open_sites, layouts), crews=map(np.sum, layouts))

    def compare_without_queues(self, goal: Goal, effort: Effort) -> None:
        self._compare("recommended", self._rivals(effort), {})
        siting, measure = (
            self.inputs.siting,
            next(name for name in goal.measures if name != "cost").removeprefix("expected_"),
        )
        if self.inputs.farthest is None and effort.seconds_left:
            layouts = {
                open_sites(each): each
                for each in [*rivals.without_queues(siting, measure, self.layout, effort), self.layout]
            }
            values = [flipped(measure, siting.measures(layouts[size])[measure]) for size in sorted(layouts)]
            self.tables["by_sites"] = columns(sites=sorted(layouts), **{measure: values})

    def compare_simulated(self, own_name: str, guide: Guide, effort: Effort) -> None:
        assert self.simulated
        runner, asked, figures = self.simulated.runner, self.simulated.asked, self.simulated.figures
        others = self._rivals(effort)
        samples = dict(
            zip(
                others,
                search.beside(runner, figures, [*others.values()], identity, asked.replications, effort),
                strict=True,
            )
        )
        self._compare(own_name, others, samples)
        measures = {name: (MEASURES.index(name), name in SHARES) for name in _COMPARED if self.metrics.get(name)}
        self.tables["differences"] = simulation.differences(figures.sample, samples, measures)
        for key, vary in ("sites", rivals.with_other_sites), ("crews", rivals.with_other_crews):
            layouts = vary(guide, self.inputs.siting, self.layout, effort.share(0.3))
            beside = search.beside(runner, figures, layouts, identity, None, effort, 0.3)
            self.tables[f"by_{key}"] = tables.curve(key, figures.sample, beside, self.inputs)
        self.evidence["on_sites"] = on_more_sites(
            self.tables["by_sites"], open_sites(self.layout), asked.precision or search.PRECISION
        )

    def _layout_and_figures(self) -> tuple[str, str]:
        names = [*(self.goal.measures if self.goal else []), "unit_availability" if self.simulated else "travel_time"]
        names += ["system_availability", "coverage"] * (not self.goal) + ["cost"] * (self.metrics["cost"] > 0)
        return self.words.layout(self.layout, self.has_crews), self.words.figures(self.metrics, names)

    def _answer(self, status: str, *sentences: str) -> Answer:
        words, about = (
            self.words,
            {
                "distance_unit": self.inputs.places.distance_unit,
                "has_crews": self.has_crews,
                "max_sites": self.words.spec.max_sites,
            },
        )
        if (limit := words.spec.response_limit) is not None:
            about["covers_within"] = words.time(limit)
        if goal := self.goal:
            about |= {"goal": words.goal(goal), "measures": goal.measures, "limits": stated_limits(goal)}
        text, assumptions = " ".join(filter(None, sentences)), words.assumptions(self.simulated is not None)
        return Answer(
            "sites", status, text, self.metrics, self.tables, self.evidence, assumptions, self.warnings, about
        )

    def evaluated(self) -> Answer:
        verdict = simulation.verdict_on(self.metrics, stated_limits(self.goal), SHARES) if self.goal else ""
        return self._answer("evaluated", "The layout has {}. It gives {}.".format(*self._layout_and_figures()))._judged(
            verdict
        )

    def recommended(self, status: str, ties: str = "") -> Answer:
        assert self.goal
        table, current = self.tables["comparison"], ""
        if self.inputs.current is not None and np.array_equal(self.layout, self.inputs.current):
            current = "That is the current layout."
        elif "current" in table["plan"]:
            figures = {name: values[table["plan"].index("current")] for name, values in table.items()}
            names = self.goal.measures + ["cost"] * (self.metrics["cost"] > 0)
            current = f"The current layout gives {self.words.figures(figures, names)}."
        advice = "{} {}. That gives {}.".format("Base" if self.has_crews else "Open", *self._layout_and_figures())
        return self._answer(status, advice, ties, current, self.evidence.get("on_sites", ""))

    def impossible(self, obstacle: Obstacle) -> Answer:
        self.evidence["binds"] = obstacle.binds
        nearest = "The nearest layout has {}. It gives {}.".format(*self._layout_and_figures())
        return self._answer(
            "infeasible", "The goal cannot be met.", obstacle.text, nearest, f"What binds is {obstacle.binds}."
        )
