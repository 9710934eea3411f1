"""Running and evaluating a sites study."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.search import search
from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Asked, Runner, running
from availopt.optimize.sites import rivals
from availopt.optimize.sites.guide import Guide
from availopt.optimize.sites.layouts import Layouts
from availopt.optimize.sites.locate import Located, locate
from availopt.optimize.sites.problem import LOCATED, Goal
from availopt.optimize.sites.simulator import MEASURES, SitesSimulator, aim_of
from availopt.optimize.solver import Effort
from availopt.studies import simulation
from availopt.studies.answer import Answer, Columns, columns
from availopt.studies.faults import InputError, some
from availopt.studies.goals import OUT_OF_TIME, effort_of, no_goal
from availopt.studies.sites import obstacles
from availopt.studies.sites.findings import Findings, Simulation
from availopt.studies.sites.goal import PAIRINGS, SHARES, flipped
from availopt.studies.sites.inputs import Inputs
from availopt.studies.sites.spec import RULES, SitesSpec
from availopt.studies.sites.statements import Words
from availopt.studies.wording import amount, count, percent

_USUAL_DISPATCH = "weissmann: the nearest idle crew is sent, and waiting jobs are taken oldest first"
_CLOSE = 1e-7  # the gap that a program aims for unless the study states one: near layouts differ by very little


@dataclass(frozen=True)
class SitesStudy:
    spec: SitesSpec
    inputs: Inputs
    goal: Goal | None
    asked: Asked | None  # None if nothing can be simulated
    source: str

    @cached_property
    def words(self) -> Words:
        return Words(self.spec, self.inputs)

    @cached_property
    def simulator(self) -> SitesSimulator:
        assert self.inputs.region is not None
        return SitesSimulator(self.inputs.region, self.inputs.siting, self.inputs.places.of_sites)

    def facts(self) -> dict[str, str]:
        inputs, region, times = self.inputs, self.inputs.region, self.inputs.siting.times
        found = {
            "method": "simulation" if self.asked else "exact, without queues",
            "goal": self.words.goal(self.goal) if self.goal else "none",
            "region": f"{count(int(inputs.units.numbers('count', 1).sum()), 'unit')} at "
            f"{count(times.shape[1], 'place')}, "
            f"and {count(len(times), 'candidate')}",
            "travel": f"{self.spec.travel.kind}; from a candidate to a unit takes up to "
            f"{self.words.time(inputs.farthest or times.max())}",
        }
        if region and self.asked:
            found["dispatch"] = some(
                [name for name, on in zip(RULES[1:], region.rules, strict=True) if on] or [_USUAL_DISPATCH]
            )
            found["work"] = (
                f"{amount(region.failure_rate)} failures per {self.spec.time_unit}, whose repairs alone keep "
                f"{amount(region.failure_rate * region.repair_time)} crews busy"
            )
        return found

    def _describe(self, layout: Ints) -> Columns:
        return columns(site=self.inputs.sites.names, open=layout > 0, crews=layout)

    def holding(self, answer: Answer) -> "SitesStudy":
        crews = dict(zip(answer._tables["plan"]["site"], answer._tables["plan"]["crews"], strict=True))
        layout = np.array([crews.get(name, 0) for name in self.inputs.sites.names], np.int64)
        return replace(
            self, inputs=replace(self.inputs, current=layout), asked=self.asked if "queue" in answer._tables else None
        )

    def _located_goal(self, goal: Goal) -> Goal:
        """The part of a goal that needs no simulation. A unit must be reached, whatever the goal says."""
        limits = {name: limit for name, limit in goal.limits.items() if name in LOCATED}
        if (farthest := self.inputs.farthest) is not None:
            limits["worst_travel_time"] = min(limits.get("worst_travel_time", np.inf), farthest)
        return Goal(goal.objective if goal.is_located else "cost" if "cost" in goal.measures else "travel_time", limits)

    def _simulated(self, layout: Ints, runner: Runner, effort: Effort) -> Findings:
        assert self.asked
        goal = self.goal if self.goal and not self.goal.is_located else None
        watched = MEASURES.index(goal.objective if goal else "unit_availability")
        figures = search.evaluate(runner, layout, watched, aim_of(goal) if goal else None, self.asked, effort)
        return Findings(self.words, self.goal, layout, Simulation(runner, self.asked, figures))

    def _written(self) -> tuple[Ints, list[str]]:
        inputs, siting = self.inputs, self.inputs.siting
        if inputs.current is not None:
            return inputs.current, []
        sites = np.flatnonzero(siting.required if siting.required.any() else siting.most)
        has_none = inputs.sites.id_column == "unit" or inputs.sites.table.filled("crews").any() or not sites.size
        if has_none or (layout := siting.staffed(sites)) is None:
            problem = (
                "there is no layout to score"
                if has_none
                else f"{count(sites.size, 'site')} cannot hold just {count(siting.crews or 0, 'crew')}"
            )
            cure = "give the crews at each open site in a crews column, or use run"
            raise InputError(f"{self.source}, key candidates: {problem}; {cure}.")
        which = "required sites" if siting.required.any() else "candidates"
        crews = "share the crews by their work" if siting.crews else "each have the fewest crews allowed"
        return layout, [f"The candidates have no crews column, so all {which} are taken as open, and {crews}."]

    def evaluate(self, options: Options) -> Answer:
        layout, warnings = self._written()
        if broken := self.inputs.siting.broken_by(layout):
            warnings.append(f"The layout is outside the study's {some(broken)}.")
        if names := self.inputs.cut_off(layout):
            raise InputError(f"{self.source}, key candidates: no open site reaches {some(names)}; open one that does.")
        if self.asked:
            with running(self.simulator, options) as runner:
                found = self._simulated(layout, runner, effort_of(self.spec.search))
        else:
            found = Findings(self.words, self.goal, layout)
        found.warnings[:0] = warnings
        return found.evaluated()

    def _proof(self, goal: Goal, located: Located, found: Findings) -> dict[str, Any]:
        name, value, bound = goal.objective, found.metrics[goal.objective], flipped(goal.objective, located.bound)
        gap = round(abs(value - bound) / max(value, bound, 1e-300), 12)
        among = "on the shortlist" if self.inputs.passed_over else "within the limits"
        past = f"{self.words.name(name)} {'above' if name in SHARES else 'below'} {self.words.value(name, bound)}"
        text = f"No layout {among} has its {past}, a gap of {percent(gap) if gap else 0}. {found.evidence['statement']}"
        proved = {"bound": None, "gap": None} if self.inputs.passed_over else {"bound": bound, "gap": gap}
        return proved | {"method": "exact", "statement": text}

    def _run_located(self, goal: Goal, located: Located, options: Options, effort: Effort) -> Answer:
        siting, out_of_time = self.inputs.siting, not effort.seconds_left
        if self.asked and (siting.crews or self.spec.method == "simulation"):
            with running(self.simulator, options) as runner:
                found = self._simulated(located.layout, runner, effort.share(0.5))
                found.compare_simulated("recommended", Guide(siting, self.simulator.region), effort)
        else:
            found = Findings(self.words, goal, located.layout)
            found.warnings += ["Give the number of crews to have this layout's availability simulated."] * bool(
                self.asked
            )
            found.compare_without_queues(goal, effort)
        found.evidence |= (proof := self._proof(goal, located, found))
        is_proved = proof["gap"] is not None and proof["gap"] <= self.spec.search.gap
        found.warnings += [OUT_OF_TIME] * (out_of_time and not is_proved)
        return found.recommended("optimal" if is_proved else "feasible")

    def _run_simulated(self, goal: Goal, sound: Ints, options: Options, effort: Effort) -> Answer:
        assert self.asked
        siting, guide = self.inputs.siting, Guide(self.inputs.siting, self.simulator.region)
        known = [self.inputs.current] if self.inputs.current is not None else []
        known += [rivals.central(siting, siting.crews)] if siting.crews else []
        space, trials = (
            Layouts(guide, siting, goal, sound, known, effort.share(0.6)),
            simulation.trials_of(self.spec.search),
        )
        with running(self.simulator, options, self._describe) as runner:
            verdict = search.search(runner, space, aim_of(goal), self.asked, trials, effort.share(0.85))
            found = Findings(
                self.words, goal, verdict.figures.sample.plan, Simulation(runner, self.asked, verdict.figures)
            )
            found.compare_simulated("recommended" if verdict.meets_limits else "nearest", guide, effort)
        found.evidence |= simulation.search_evidence(runner, verdict, self.spec.time_unit)
        found.tables["close_calls"] = simulation.close_calls(verdict, siting.cost, self.words.changes)
        found.warnings += [simulation.CUT_SHORT] * verdict.out_of_time
        if not verdict.meets_limits:
            return found.impossible(obstacles.with_queues(self.words, goal, found.layout, found.metrics))
        return found.recommended(
            "feasible", f"It ties with {count(len(verdict.ties), 'other layout')}." * bool(verdict.ties)
        )

    def run(self, options: Options) -> Answer:
        if (goal := self.goal) is None:
            raise no_goal(self.source, PAIRINGS)
        effort, siting, part = effort_of(self.spec.search), self.inputs.siting, self._located_goal(goal)
        effort = effort if "gap" in self.spec.search.model_fields_set else replace(effort, gap=_CLOSE)
        first = effort if goal.is_located else replace(effort.share(0.15), hasty=True)
        located = locate(siting, part, replace(first, note=options.interim.noting(self._describe)))
        if part.missed(siting.measures(located.layout)):
            out_of_time = located.bound < np.inf and not effort.seconds_left
            obstacle = obstacles.without_queues(self.words, part, located.layout, effort_of(self.spec.search))
            found = Findings(self.words, goal, obstacle.nearest)
            found.warnings += [OUT_OF_TIME] * out_of_time
            return found.impossible(obstacle)
        if goal.is_located:
            return self._run_located(goal, located, options, effort)
        return self._run_simulated(goal, located.layout, options, effort)
