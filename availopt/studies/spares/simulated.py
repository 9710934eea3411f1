"""Running and evaluating a spares study by simulation."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from availopt.models._depot.estimate import estimate
from availopt.models._depot.system import AMPLE, OverrunError, Setup
from availopt.optimize.prices import cost_of
from availopt.optimize.search import search
from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Asked, Length, Runner, running
from availopt.optimize.search.sample import Sample
from availopt.optimize.spares.goal import Goal, Miss
from availopt.optimize.spares.setups import Setups
from availopt.optimize.spares.simulator import SparesSimulator
from availopt.studies import simulation
from availopt.studies.answer import Answer, Columns, Metric, columns, comparison
from availopt.studies.faults import InputError, some
from availopt.studies.spares import statements, tables
from availopt.studies.spares.base import Spares
from availopt.studies.spares.observed import Observed
from availopt.studies.spares.system import Simulated, overloads
from availopt.studies.wording import count, is_share, money


@dataclass(frozen=True)
class SimulatedSpares(Spares):
    simulated: Simulated
    asked: Asked

    @cached_property
    def simulator(self) -> SparesSimulator:
        return SparesSimulator(self.simulated.system, self.simulated.options)

    def facts(self) -> dict[str, str]:
        return super().facts() | {"method": "simulation"}

    @contextmanager
    def _runner(self, options: Options) -> Iterator[Runner]:
        try:
            with running(self.simulator, options, lambda plan: self.describe(plan.stock)) as runner:
                yield runner
        except OverrunError as error:
            raise InputError(f"{self.source}: {error}. Raise repair_capacity, or shorten simulation.horizon.") from None

    def holding(self, answer: Answer) -> Self:
        held, (_, channels, on) = super().holding(answer), self.simulated.written
        shops, sites = (
            dict(zip(answer._tables["shops"]["site"], answer._tables["shops"]["channels"], strict=True)),
            self.inputs.site_names,
        )
        chosen = np.array(
            [
                own if shops.get(site) is None else shops[site]
                for site, own in zip(sites, channels.tolist(), strict=True)
            ]
        )
        if "local_repair" in answer._tables["plan"]:
            on = np.array([choice != "no" for choice in answer._tables["plan"]["local_repair"]]).reshape(on.shape)
        assert held.inputs.current is not None
        return replace(held, simulated=replace(self.simulated, written=Setup(held.inputs.current, chosen, on)))

    def _observed(self, sample: Sample, length: Length) -> Observed:
        network = estimate(self.simulated.system, sample.plan.channels, sample.plan.repairs_locally)[0]
        return Observed(self.inputs, self.simulator, network, sample, length)

    def _tables(self, seen: Observed, before: Observed | None) -> dict[str, Columns]:
        made = tables.plan_tables(self.inputs, seen.network, seen.service(), before.service() if before else None)
        made["by_site"] |= seen.site_intervals(made["by_site"])
        if (may_drop := self.simulated.options.may_drop_repair).any():
            choices = zip(seen.sample.plan.repairs_locally.flat, may_drop.flat, strict=True)
            made["plan"]["local_repair"] = [("yes" if on else "no") if is_chosen else None for on, is_chosen in choices]
        return made | seen.tables()

    def _written_plan_faults(self) -> list[str]:
        grid, (_, channels, on) = self.inputs.grid, self.simulated.written
        unstated = np.flatnonzero(grid.sites.filled("channel_cost") & (channels == AMPLE)).tolist()
        faults = [
            f"{grid.sites.place(site, 'repair_capacity')}: to score a plan, give its channels." for site in unstated
        ]
        return faults + ([] if self.asked.warm_up == 0 else overloads(grid, self.simulated.system, channels, on))

    def _misses(self, goal: Goal, seen: Observed, surely: bool) -> list[Miss]:
        """The service limits that the intervals show to be missed or, if not `surely`, do not show to be met."""
        aim = self.simulator.aim(goal)
        fails = aim.missed(seen.found) if surely else ~aim.met(seen.found)
        limited = zip(self.simulator.limited(goal), fails, strict=True)
        return [Miss(name, site, seen.metric(name, site)) for (name, site), fail in limited if fail and name != "cost"]

    def _assumptions(self, is_run: bool) -> list[str]:
        return statements.assumptions(
            self.inputs, is_run, self.spec.keep_stock, self.simulated.system, self.asked.warm_up == 0
        )

    def evaluate(self, options: Options) -> Answer:
        if faults := self._written_plan_faults():
            raise InputError(*faults)
        goal, effort = self.goal, self.effort()
        watched, aim = self.simulator.index(goal.objective if goal else "backorders"), goal and self.simulator.aim(goal)
        with self._runner(options) as runner:
            figures = search.evaluate(runner, self.simulated.written, watched, aim or None, self.asked, effort)
        seen = self._observed(figures.sample, figures.length)
        metrics = seen.metrics()
        misses, doubts = (self._misses(goal, seen, surely) if goal else [] for surely in (True, False))
        text, verdict, warnings = self.describe_written(metrics, misses, doubts)
        warnings += seen.cautions() + simulation.cautions(runner, figures, metrics)
        evidence = simulation.evidence(figures, self.spec.time_unit)
        return Answer(
            "spares",
            "evaluated",
            text,
            metrics,
            self._tables(seen, None),
            evidence,
            self._assumptions(False),
            warnings,
            self.about(),
        )._judged(verdict)

    def _changes(self, plan: Setup, base: Setup) -> str:
        items, sites = self.inputs.item_names, self.inputs.site_names
        found = [
            f"{count(plan.channels[site], 'channel')} at {sites[site]}"
            for site in np.flatnonzero(plan.channels != base.channels)
        ]
        for item, site in np.argwhere(plan.repairs_locally != base.repairs_locally):
            found.append(f"{'' if plan.repairs_locally[item, site] else 'no '}repair of {items[item]} at {sites[site]}")
        found += [
            f"{plan.stock[item, site]} of {items[item]} at {sites[site]}"
            for item, site in np.argwhere(plan.stock != base.stock)
        ]
        return some(found, 6)

    def _shop_advice(self, plan: Setup) -> str:
        options, sites, parts = self.simulated.options, self.inputs.site_names, []
        if (priced := np.flatnonzero(options.fewest_channels < options.most_channels)).size:
            shops = [f"{plan.channels[site]} at {sites[site]}" for site in priced if plan.channels[site]]
            parts.append(f"Run repair channels: {some(shops, 6) or 'none'}.")
        if choices := int(options.may_drop_repair.sum()):
            kept = np.argwhere(plan.repairs_locally & options.may_drop_repair)
            names = some([f"{self.inputs.item_names[item]} at {sites[site]}" for item, site in kept], 4)
            parts.append(
                f"Of {count(choices, 'priced local repair')}, " + (f"do {len(kept)}: {names}." if names else "do none.")
            )
        if options.fixed_cost(plan.channels, plan.repairs_locally):
            parts.append(f"With the shops, the cost is {money(options.cost(plan), self.spec.currency)}.")
        return "".join(f" {part}" for part in parts)

    def run(self, options: Options) -> Answer:
        goal, effort, inputs, written = self.needed_goal(), self.effort(), self.inputs, self.simulated.written
        space = Setups(
            self.simulator, goal, (self.asked.warm_up == 0 and self.asked.horizon) or np.inf, effort.share(0.6)
        )
        others, warnings = {"analytic start": space.start}, []
        if inputs.current is not None and self._written_plan_faults():
            warnings.append("The current plan is not scored: its shops are not stated, or cannot keep up.")
        elif inputs.current is not None:
            others["current"] = written
        trials = simulation.trials_of(self.spec.search)
        with self._runner(options) as runner:
            verdict = search.search(runner, space, self.simulator.aim(goal), self.asked, trials, effort)
            beside = search.beside(
                runner, verdict.figures, [*others.values()], space.identity, self.asked.replications, effort
            )
        figures, names = verdict.figures, ["recommended" if verdict.meets_limits else "nearest", *others]
        seen = {
            name: self._observed(sample, figures.length)
            for name, sample in zip(names, [figures.sample, *beside], strict=True)
        }
        winner, plans = seen[names[0]], {name: each.metrics() for name, each in seen.items()}
        plan, metrics, made = winner.sample.plan, dict(plans[names[0]]), self._tables(winner, seen.get("current"))

        spending = cost_of(inputs.unit_cost, plan.stock)
        if inputs.current is not None:
            made["actions"] = tables.actions(inputs, plan.stock, inputs.current)
            spending = tables.new_spending(made["actions"])
        added = np.maximum(plan.channels - np.where(written.channels < AMPLE, written.channels, 0), 0)
        spending += self.simulated.options.fixed_cost(added, plan.repairs_locally)
        metrics["new_spending"] = Metric(spending)
        shops_cost = self.simulated.options.fixed_cost(*space.best_shops)
        made["curve"] = columns(
            cost=space.solution.curve_cost + shops_cost, **{goal.measures[0]: space.solution.curve_measure}
        )
        measures = {name: (self.simulator.index(name), is_share(name)) for name in plans[names[0]]}
        made |= {
            "comparison": comparison(plans),
            "differences": simulation.differences(figures.sample, dict(zip(others, beside, strict=True)), measures),
            "close_calls": simulation.close_calls(verdict, self.simulated.options.cost, self._changes),
        }

        evidence = simulation.search_evidence(runner, verdict, self.spec.time_unit)
        if verdict.meets_limits:
            current, shops = plans.get("current"), self._shop_advice(plan)
            text = statements.recommend(inputs, goal, plan.stock, metrics, current, self.spec.currency, shops)
            if verdict.ties:
                text += f" The new plan ties with {count(len(verdict.ties), 'other')}."
            warnings += statements.neglected(inputs, winner.service())
        else:
            misses = self._misses(goal, winner, False)
            text, evidence["binds"] = statements.why_not(
                inputs, goal, winner.service(), metrics["cost"], misses, self.spec.currency
            )
        if verdict.out_of_time:
            warnings.append(simulation.CUT_SHORT)
        warnings += winner.cautions() + simulation.cautions(runner, figures, metrics)
        status = "feasible" if verdict.meets_limits else "infeasible"
        return Answer("spares", status, text, metrics, made, evidence, self._assumptions(True), warnings, self.about())
