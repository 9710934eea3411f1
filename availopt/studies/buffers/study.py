"""Running and evaluating a buffers study."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from availopt.models._arrays import Ints
from availopt.models._markov import UnsolvedError
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._exact import MOST_WORK, work_of
from availopt.models.lines._simulation import own_rates
from availopt.optimize.buffers.climb import along, climbed, proposed
from availopt.optimize.buffers.designs import Designs
from availopt.optimize.buffers.problem import MEASURES, MOST_SLOTS, SIGNS, SLOTS, THROUGHPUT, Goal, Scores, Sizing
from availopt.optimize.buffers.proof import exact_scores, proved
from availopt.optimize.buffers.simulator import Design, LineSimulator
from availopt.optimize.search import search
from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Asked, running
from availopt.optimize.solver import Effort
from availopt.studies import simulation
from availopt.studies.answer import Answer, Columns, columns, comparison
from availopt.studies.buffers import statements, tables
from availopt.studies.buffers.scoring import Analytic, Scorer, Simulated
from availopt.studies.buffers.spec import BuffersSpec
from availopt.studies.buffers.statements import Words, stated_limits
from availopt.studies.faults import InputError, some
from availopt.studies.goals import OUT_OF_TIME, effort_of, no_goal
from availopt.studies.tables.table import Table
from availopt.studies.wording import count, percent

logger = logging.getLogger(__name__)
_EXACT_ONCE, _EXACT_OFTEN = 3e5, 4e4  # the most work for `auto` to solve a line once, and throughout a search
_SURE = 0.002  # the precision at which a simulated throughput is all but sure to be within 0.5%
_NEAR_CEILING = 0.95


@dataclass(frozen=True)
class BuffersStudy:
    spec: BuffersSpec
    table: Table
    sizing: Sizing
    goal: Goal | None
    asked: Asked
    source: str

    @cached_property
    def words(self) -> Words:
        return Words(self.spec, self.table["machine"])

    @cached_property
    def current(self) -> Ints | None:
        given = self.table.numbers("buffer")[:-1]
        return None if np.isnan(given).all() else np.where(np.isnan(given), self.sizing.fewest, given).astype(np.int64)

    def facts(self) -> dict[str, str]:
        rates = own_rates(self.sizing.line)
        return {
            "method": self.spec.method,
            "goal": self.words.goal(self.goal) if self.goal else "none",
            "line": f"{count(rates.size, 'machine')}, blocking {self.spec.blocking}; on failure, "
            f"{self.spec.on_failure}",
            "ceiling": self.words.ceiling(rates.min(), int(rates.argmin()), self.sizing.line),
        }

    def _tries_exact(self, buffers: Ints, most: float) -> bool:
        fits = work_of(self.sizing.line, buffers) <= most and self.asked.warm_up != 0
        return self.spec.method == "exact" or (self.spec.method == "auto" and fits)

    @contextmanager
    def _solving(self) -> Iterator[None]:
        """If the exact method fails, `auto` carries on after this block."""
        try:
            yield
        except UnsolvedError as error:
            if self.spec.method == "exact":
                raise InputError(f'{self.source}, key method: {error}; use "auto".') from None

    @contextmanager
    def _scored(self, buffers: Ints, options: Options, effort: Effort) -> Iterator[Scorer]:
        scorer = Analytic(self.sizing, buffers, False) if self.spec.method == "decomposition" else None
        if self._tries_exact(buffers, _EXACT_ONCE):
            with self._solving():
                scorer = Analytic(self.sizing, buffers, True)
        if scorer:
            yield scorer
            return
        asked = self.asked if self.asked.replications else replace(self.asked, precision=self.asked.precision or _SURE)
        with running(LineSimulator(self.sizing, buffers), options) as runner:
            figures = search.evaluate(runner, Design(buffers), THROUGHPUT, None, asked, effort.share(0.7))
            yield Simulated(self.sizing, runner, figures, effort, self.spec.time_unit)

    def _answer(self, status: str, text: str, scorer: Scorer, current: Ints | None = None) -> Answer:
        logger.info("Ranking the machines")
        sizing, names, warnings, rates = self.sizing, self.words.names, scorer.warnings, own_rates(self.sizing.line)
        made = {
            "plan": tables.plan(sizing, names, scorer, current),
            "bottlenecks": tables.bottlenecks(sizing, names, scorer),
            "curve": tables.curve(sizing, scorer),
        }
        if self.spec.simulation and isinstance(scorer, Analytic):
            warnings.append(
                f"[simulation] is not used: these are steady-state figures by the {scorer.evidence['method']} method."
            )
        if (unstated := np.flatnonzero(~self.table.filled("buffer")[:-1])).size and (
            status == "evaluated" or current is not None
        ):
            warnings.append(
                f"The study gives no buffer after {some([names[at] for at in unstated])}, "
                "so it is taken as the least allowed."
            )
        about: dict[str, Any] = {
            "ceiling": float(rates.min()),
            "slowest": names[rates.argmin()],
            "improvement": tables.IMPROVEMENT,
            "after_service": sizing.line.after_service,
        }
        if self.goal:
            about |= {"goal": self.words.goal(self.goal), "limits": stated_limits(self.goal)}
        return Answer(
            "buffers",
            status,
            text,
            scorer.metrics(scorer.buffers),
            made,
            scorer.evidence,
            statements.assumptions(sizing.line),
            warnings,
            about,
        )

    def evaluate(self, options: Options) -> Answer:
        sizing, buffers = self.sizing, self.sizing.fewest if self.current is None else self.current
        with self._scored(buffers, options, effort_of(self.spec.search)) as scorer:
            metrics = scorer.metrics(scorer.buffers)
            text = f"The line has {self.words.allocation(buffers)}. It gives {self.words.gives(metrics, self.goal)}."
            verdict = simulation.verdict_on(metrics, stated_limits(self.goal), MEASURES[:SLOTS]) if self.goal else ""
            scorer.warnings += ["The buffers are outside min_buffer or max_buffer."] * bool(
                ((buffers < sizing.fewest) | (buffers > sizing.most)).any()
            )
            return self._answer("evaluated", text, scorer)._judged(verdict)

    def _describe(self, buffers: Ints) -> Columns:
        return columns(machine=self.words.names, buffer=[*buffers, None])

    def holding(self, answer: Answer) -> "BuffersStudy":
        return replace(self, table=self.table.with_column("buffer", answer._tables["plan"]["buffer"]))

    def _binds(self, goal: Goal, scorer: Scorer) -> str:
        sizing, buffers, metrics = self.sizing, scorer.buffers, scorer.metrics(scorer.buffers)
        limits, steps = (
            stated_limits(goal),
            {"slots": 1, "cost": (sizing.slot_cost + sizing.holding_cost).max(), "inventory": 1},
        )
        tight = [name for name, step in steps.items() if metrics[name] + step > limits.get(name, np.inf)]
        if any(metrics[name] > limits[name] for name in tight) and self.table.numbers("min_buffer", 0).any():
            return "min_buffer"
        if not tight and (buffers == sizing.most).any():
            return (
                "max_buffer"
                if sizing.most[buffers == sizing.most].min() < MOST_SLOTS
                else f"the largest buffer, of {MOST_SLOTS:,}"
            )
        return some(tight or list(limits))

    def _outcome(self, goal: Goal, scorer: Scorer, status: str, proposal: Ints | None, reason: str = "") -> Answer:
        words, metrics, buffers = self.words, scorer.metrics(scorer.buffers), scorer.buffers
        plans, others = (
            {"nearest" if status == "infeasible" else "recommended": metrics},
            {"current": self.current, "decomposition alone": proposal},
        )
        for name, other in others.items():
            if other is not None and (name == "current" or not np.array_equal(other, buffers)):
                with suppress(UnsolvedError):
                    plans[name] = scorer.metrics(other)
        text = f"Use {words.allocation(buffers)}. That gives {words.gives(metrics, goal)}."
        if status == "infeasible":
            binds = scorer.evidence.setdefault("binds", self._binds(goal, scorer))
            nearest = (
                f"{'For example, the line' if reason else 'The nearest line'} has {words.allocation(buffers)}, "
                f"and gives {words.gives(metrics, goal)}."
            )
            text = " ".join(filter(None, ["The goal cannot be met.", reason, nearest, f"What binds is {binds}."]))
        elif "current" in plans:
            text += (
                f" The current {count(int(plans['current']['slots']), 'slot')} give "
                f"{words.gives(plans['current'], goal)}."
            )
        elif self.current is not None:
            scorer.warnings.append("The current buffers are too large for the exact method, so they are not compared.")
        answer = self._answer(status, text, scorer, self.current)
        answer._tables["comparison"] = comparison(plans)
        return answer

    def _past_ceiling(self, goal: Goal, scores: Scores, options: Options, effort: Effort) -> Answer:
        rates, limits = own_rates(self.sizing.line), goal.limits.copy()
        limits[THROUGHPUT] = -_NEAR_CEILING * rates.min()
        buffers = along(scores, Goal(SLOTS, limits), np.ones(rates.size - 1), 0)
        study = (
            replace(self, spec=self.spec.model_copy(update={"method": "auto"})) if self.spec.method == "exact" else self
        )
        with study._scored(buffers, options, effort) as scorer:
            scorer.evidence |= {"binds": self.words.names[rates.argmin()], "ceiling": float(rates.min())}
            return self._outcome(
                goal, scorer, "infeasible", None, self.words.ceiling(rates.min(), int(rates.argmin()), self.sizing.line)
            )

    def _run_exact(self, goal: Goal, proposal: Ints, effort: Effort) -> Answer:
        logger.info("Confirming on the exact chain")
        scores, name = (
            exact_scores(self.sizing, MOST_WORK if self.spec.method == "exact" else _EXACT_ONCE),
            MEASURES[goal.objective],
        )
        buffers, least = proved(
            scores, goal, climbed(scores, goal, proposal, max(int(proposal.mean()) // 10, 1), effort), effort
        )
        scorer, value = Analytic(self.sizing, buffers, True), scores(buffers)[goal.objective]
        if goal.excess(scores(buffers)).any():
            scorer.warnings += ["No allocation was found to meet the limits, but that is not proved."] * (
                least < np.inf
            )
            return self._outcome(goal, scorer, "infeasible", None)
        gap = round(float(max(value - least, 0) / max(abs(value), abs(least), 1e-300)), 10)
        bound, side = (
            SIGNS[goal.objective] * (least if gap else value) + 0.0,
            "above" if SIGNS[goal.objective] < 0 else "below",
        )
        scorer.evidence |= {"bound": float(bound), "gap": gap}
        scorer.evidence["statement"] += (
            f" No allocation within the limits has {name} {side} {self.words.value(name, bound)}, "
            f"a gap of {percent(gap) if gap else 0}."
        )
        scorer.warnings += [OUT_OF_TIME] * (gap > effort.gap and not effort.seconds_left)
        return self._outcome(goal, scorer, "optimal" if gap <= effort.gap else "feasible", proposal)

    def _run_simulated(self, goal: Goal, proposal: Ints, options: Options, effort: Effort) -> Answer:
        simulator = LineSimulator(self.sizing, proposal, self.asked.warm_up == 0)
        space, trials = Designs(simulator, goal, proposal), simulation.trials_of(self.spec.search)
        with running(simulator, options, lambda plan: self._describe(plan.buffers)) as runner:
            verdict = search.search(runner, space, simulator.aim(goal), self.asked, trials, effort.share(0.9))
            scorer = Simulated(self.sizing, runner, verdict.figures, effort, self.spec.time_unit)
            scorer.evidence |= simulation.search_evidence(runner, verdict, self.spec.time_unit)
            scorer.warnings += [simulation.CUT_SHORT] * verdict.out_of_time
            answer = self._outcome(goal, scorer, "feasible" if verdict.meets_limits else "infeasible", proposal)
        calls = simulation.close_calls(
            verdict, space.cost, lambda plan, base: self.words.changes(plan.buffers, base.buffers)
        )
        slots = [each.plan.buffers.sum() for each in verdict.ties + verdict.doubtful]
        answer._tables["close_calls"] = columns(verdict=calls["verdict"], slots=slots, differs_by=calls["differs_by"])
        return answer

    def run(self, options: Options) -> Answer:
        if (goal := self.goal) is None:
            raise no_goal(self.source, statements.PAIRINGS)
        line, effort, limits = self.sizing.line, effort_of(self.spec.search), goal.limits.copy()
        effort = replace(effort, note=options.interim.noting(self._describe))
        scores, ceiling = Scores(self.sizing, Decomposition(line).quickly), own_rates(line).min()
        # With steady cycles, a lone unreliable machine may never be held up. And a fresh line is better than its mean.
        may_touch = np.count_nonzero(line.means[1]) <= 1 and not any(time.variance for time in line.cycle)
        is_transient = self.asked.warm_up == 0 and self.spec.method in ("auto", "simulation")
        if -limits[THROUGHPUT] > ceiling * (1 - 1e-12):
            if not (is_transient or (may_touch and -limits[THROUGHPUT] < ceiling * (1 + 1e-12))):
                return self._past_ceiling(goal, scores, options, effort)
            limits[THROUGHPUT] = -0.98 * ceiling
        logger.info("Allocating by decomposition")
        proposal = proposed(
            scores, replace(goal, limits=limits), effort.share(1.0 if self.spec.method == "decomposition" else 0.4)
        )
        if self.spec.method == "decomposition":
            scores = Scores(self.sizing, Decomposition(line).precisely)
            proposal = climbed(scores, goal, proposal, int(goal.excess(scores(proposal)).any()), effort)
            scorer = Analytic(self.sizing, proposal, False)
            scorer.evidence |= {"bound": None, "gap": None}
            scorer.warnings += [simulation.CUT_SHORT] * (not effort.seconds_left)
            return self._outcome(
                goal, scorer, "infeasible" if goal.excess(scores(proposal)).any() else "feasible", None
            )
        if self._tries_exact(proposal, _EXACT_OFTEN):
            with self._solving():
                return self._run_exact(goal, proposal, effort)
        return self._run_simulated(goal, proposal, options, effort)
