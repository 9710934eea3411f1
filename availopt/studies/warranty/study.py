"""Running and evaluating a warranty study."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Asked, Runner, running
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.deal import CASH, DOWNTIME, Setting, TermSimulator
from availopt.optimize.warranty.design import LOWER_LIMITS, RISKS, TRIALS, Designer, Goal
from availopt.optimize.warranty.linear import Span
from availopt.optimize.warranty.market import Market
from availopt.optimize.warranty.offers import Offer
from availopt.studies import simulation
from availopt.studies.answer import Answer, Columns
from availopt.studies.faults import InputError, some
from availopt.studies.goals import effort_of, no_goal
from availopt.studies.study import Study
from availopt.studies.warranty import statements, tables
from availopt.studies.warranty.assessment import Assessment
from availopt.studies.warranty.contracts import HISTORY_TERMS
from availopt.studies.warranty.settlement import Settlement
from availopt.studies.warranty.spec import WarrantySpec
from availopt.studies.warranty.statements import Words
from availopt.studies.warranty.systems import Supplier
from availopt.studies.wording import count, percent
from availopt.warranty.contract import Contract

_SURENESS = (2.0, 4.0)  # standard errors to spare on the search's terms; the second if fresh ones disagree


@dataclass(frozen=True)
class WarrantyStudy:
    spec: WarrantySpec
    contract: Contract
    spans: Mapping[str, Span]
    goal: Goal | None
    supplier: Supplier | None
    settlement: Settlement | None
    asked: Asked
    source: str
    responds: bool = False  # the supplier of any system chooses its plan even in an evaluation

    @property
    def kind(self) -> str:
        return self.supplier.study.kind if self.supplier else "log"

    @cached_property
    def words(self) -> Words:
        return Words(self.spec, self.kind == "buffers")

    @cached_property
    def setting(self) -> Setting:
        return Setting(
            self.spec.downtime_cost or 0.0,
            self.supplier.scale if self.supplier else 1.0,
            self.spec.capital_share or 0.0,
        )

    @property
    def inner(self) -> "Study | None":
        return self.supplier.study if self.supplier else None

    def _describe(self, deal: tuple[Contract, Offer]) -> Columns:
        return tables.plan(deal[0], list(self.spans), {}, deal[1].choices)

    def holding(self, answer: Answer) -> "WarrantyStudy":
        """The terms are held, and the supplier responds to them anew."""
        terms = {
            name: value
            for name, value in zip(*list(answer._tables["plan"].values())[:2], strict=True)
            if name in self.spans
        }
        return replace(self, contract=self.contract.with_terms(terms), spans={}, responds=True)

    def facts(self) -> dict[str, str]:
        ranged = [
            f"{name} from {span.least:g}" + f" to {span.most:g}" * (span.most < math.inf)
            for name, span in self.spans.items()
        ]
        offer: Offer | None = self.settlement.offer if self.settlement else None
        if self.supplier and self.kind == "fleet":
            offer = self.supplier.offers(False, Effort())[0]
        required = offer.required if offer else self.spec.contract.required or math.nan
        is_known = not (math.isnan(required) and self.contract.has_level)
        terms = self.words.contract(self.contract, required) if is_known else []
        ranged += ["the terms below are at their least"] * bool(ranged and terms)
        inner = (
            {f"system {name}": text for name, text in self.supplier.study._prepared.facts().items() if name != "goal"}
            if self.supplier
            else {}
        )
        own = {
            "goal": self.words.goal(self.goal) if self.goal else "none",
            "warranted": self.kind,
            "ranges": some(ranged, 20) or "none",
        }
        return own | {f"term {number}": text for number, text in enumerate(terms, 1)} | inner

    @contextmanager
    def _market(self, chooses: bool, options: Options, effort: Effort) -> Iterator[Market]:
        offers: list[Offer] = (
            self.supplier.offers(chooses, effort.share(0.3))
            if self.supplier
            else [self.settlement.offer]
            if self.settlement
            else []
        )
        variants = math.prod(
            int((span.most - span.least) / span.step) + 1
            for name, span in self.spans.items()
            if name.endswith(HISTORY_TERMS) and span.step
        )
        with running(TermSimulator(self.setting), options, self._describe) as runner:
            yield Market(self.setting, offers, self.contract, runner, variants)

    def _assessed(self, contract: Contract, offer: Offer, runner: Runner, effort: Effort) -> Assessment:
        return Assessment(self.setting, contract, offer, runner, self.asked, effort)

    def _meets(self, found: Assessment) -> bool:
        return not self.goal or not simulation.in_doubt(found.metrics, self.goal.limits, LOWER_LIMITS)[1]

    def _on_fluid(self, found: Assessment) -> list[str]:
        twin = Assessment(
            self.setting,
            found.contract,
            replace(found.offer, is_certain=False),
            found.runner,
            Asked(precision=1.0),
            found.effort,
            0.2,
        )
        fluid, chance = found.metrics["penalty"], twin.metrics["penalty"]
        text = (
            f"The fluid model understates the penalty: it gives {self.words.money(fluid)}, "
            f'but with chance the mean is about {self.words.money(chance)}. Use system.method = "auto".'
        )
        return (
            [text]
            if (chance.low or 0) > fluid + 0.02 * abs(fluid)
            else ["The fluid model leaves out chance, so it shows no risk."]
        )

    def _incentives(self, found: Assessment, market: Market, table: Mapping[str, list[Any]] | None) -> dict[str, Any]:
        """How far the parties' interests are from those of one owner of both."""
        flags, words, loss = [], self.words, self.setting.downtime_cost
        cash, downtime = found.terms[[CASH, DOWNTIME]]
        if loss and (share := float((cash > loss * downtime * (1 + 1e-9)).mean())) > 0.01:
            flags.append(
                f"The buyer gains from outages: in {percent(share, 0)} of terms it is paid more than it loses."
            )
        if not (loss and table):
            return {"flags": flags}
        own, best = table["chosen"].index(True), int(np.argmin(table["joint_cost"]))
        excess, text = (
            table["joint_cost"][own] - table["joint_cost"][best],
            "One owner of both would choose the same plan.",
        )
        if excess > 0:
            text = (
                f"One owner of both would choose {table['plan'][best]}, and save {words.money(excess)}, "
                f"or {percent(excess / table['joint_cost'][own], 1)} of the joint cost."
            )
            if table["supplier_cost"][own] < table["supplier_cost"][best]:
                flags.append("The supplier would rather pay than deliver what one owner of both would choose.")
        return {"flags": flags, "on_one_owner": text, "joint_cost_excess": excess}

    def _answer(
        self,
        status: str,
        lead: str,
        found: Assessment,
        market: Market,
        designer: Designer | None = None,
        ranges: Mapping[str, tuple[float, float]] | None = None,
    ) -> Answer:
        spec, words, contract, offer = self.spec, self.words, found.contract, found.offer
        metrics, warnings, chooses = dict(found.metrics), [], len(market.offers) > 1
        made = {"plan": tables.plan(contract, list(self.spans), ranges or {}, offer.choices)} | tables.of_assessment(
            found
        )
        for name, asked in ("fee_for_margin", (spec.margin,)), ("fee_for_chance_of_loss", (None, spec.chance_of_loss)):
            if asked[-1] is not None and (fee := found.fee_for(*asked)) is not None:
                metrics[name] = fee
            elif asked[-1] is not None:
                warnings.append(f"There is no {name}: credits would take all of any higher fee.")
        if self.settlement:
            made |= {
                "statement": self.settlement.statement(contract, found.ledger, found.bill),
                "outages": self.settlement.outages(contract),
            }
        if chooses:
            made["options"] = tables.options(market, contract, words, market.offers.index(offer))
        if designer and designer.spans:
            made["frontier"] = tables.frontier(designer)
        evidence = found.evidence("log" if self.settlement else "fluid") | self._incentives(
            found, market, made.get("options")
        )
        warnings += evidence["flags"] + (self._on_fluid(found) if self.supplier and self.supplier.is_fluid else [])
        warnings += [simulation.IMPRECISE] * (not found.is_precise) + (
            self.supplier.cautions() if self.supplier else []
        )
        if not offer.is_certain and "penalty" not in found.known and not found.terms[0].any():
            warnings.append("No simulated term owed anything, so a rare penalty may be unseen.")
        if self.settlement:
            text = (
                f"The {'buyer' if metrics['penalty'] < 0 else 'supplier'} owes {words.money(abs(metrics['penalty']))}"
                + f", which is {percent(metrics.get('penalty_share', 0))} of the fees" * ("penalty_share" in metrics)
                + "."
            )
        else:
            text = (
                f"The expected penalty is {words.money(metrics['penalty'])}."
                if offer.is_certain
                else (
                    f"The expected penalty is {words.money(metrics['penalty'])}. "
                    f"Some is due in {percent(metrics['breach_probability'], 1)} of terms, "
                    f"and the worst twentieth average {words.money(metrics['penalty_cvar'])}."
                )
            )
        text = f"The supplier's best plan is {words.choices(offer.choices)}. " * chooses + text
        names = [
            name
            for name in ([self.goal.objective, *self.goal.limits] if self.goal else [])
            if not name.startswith(("penalty", "breach", "fee"))
        ]
        names += ["supplier_profit"] * (chooses and not names) + ["fee_for_margin", "fee_for_chance_of_loss"]
        text += f" It gives {figures}." if (figures := words.figures(metrics, names)) else ""
        about = {
            "terms": words.contract(contract, offer.required),
            "by_unit": contract.by_unit,
            "is_line": self.kind == "buffers",
        }
        about |= {"goal": words.goal(self.goal), "limits": dict(self.goal.limits)} if self.goal else {}
        assumptions = statements.assumptions(spec, contract, self.kind, chooses)
        return Answer("warranty", status, lead.format(text), metrics, made, evidence, assumptions, warnings, about)

    def evaluate(self, options: Options) -> Answer:
        if self.spans:
            raise InputError(
                f"{self.source}, key contract.{next(iter(self.spans))}: evaluate needs one value; give it, "
                "or use run to choose it."
            )
        effort = effort_of(self.spec.search)
        with self._market(self.responds, options, effort) as market:
            plan = market.response(self.contract, 0.0) if len(market.offers) > 1 else 0
            found = self._assessed(self.contract, market.offers[plan], market.runner, effort)
            verdict = simulation.verdict_on(found.metrics, self.goal.limits, LOWER_LIMITS) if self.goal else ""
            return self._answer("evaluated", "{}", found, market)._judged(verdict)

    def _impossible(self, found: Assessment, market: Market, designer: Designer | None = None) -> Answer:
        assert self.goal
        binds = some(simulation.in_doubt(found.metrics, self.goal.limits, LOWER_LIMITS)[1])
        nearest = f"The nearest terms are {self._chosen(found.contract)}. " * bool(self.spans)
        answer = self._answer(
            "infeasible", f"The goal cannot be met. {nearest}{{}} What binds is {binds}.", found, market, designer
        )
        answer.evidence["binds"] = binds
        return answer

    def _chosen(self, contract: Contract) -> str:
        return (
            some([f"{name} = {self.words.term(contract, name)}" for name in self.spans], 8)
            .replace("{", "{{")
            .replace("}", "}}")
        )

    def _is_complete(self, market: Market) -> bool:
        return market.is_exact and (not self.supplier or self.supplier.lists_every_plan)

    def _for_supplier(self, goal: Goal, market: Market, effort: Effort) -> Answer:
        """Its own limits bind its choice. Under the buyer's goal they only judge it."""
        contract, plans = self.contract, range(len(market.offers))
        has_risk = bool(goal.limits.keys() & set(RISKS))
        for sureness in _SURENESS:
            best, least = market.response(contract, 0.0), math.inf
            if goal.objective == "supplier_profit" and goal.limits:
                for plan in [best, *sorted(plans, key=lambda plan: goal.value(market.figures(contract, plan, False)))]:
                    if (
                        excess := sum(goal.excess(market.figures(contract, plan, has_risk), sureness).values())
                    ) < least:
                        best, least = plan, excess
                    if not least:
                        break
            market.runner.note((contract, market.offers[best]))
            found = self._assessed(contract, market.offers[best], market.runner, effort)
            if self._meets(found) or least:
                break
        if not self._meets(found):
            return self._impossible(found, market)
        is_proved = self._is_complete(market) and (not has_risk or found.offer.is_certain)
        answer = self._answer("optimal" if is_proved else "feasible", "{}", found, market)
        answer.evidence.update(
            bound=float(found.metrics[goal.objective]) if is_proved else None, gap=0.0 if is_proved else None
        )
        answer.evidence["statement"] += f" The supplier chose among {count(len(plans), 'plan')}."
        return answer

    def _with_true_fee(self, goal: Goal, designer: Designer, found: Assessment, plan: int) -> Assessment:
        """The search knows the penalty less well than fresh terms do, so they set the fee's last digits."""
        floor, market = goal.limits.get("supplier_profit"), designer.market
        if designer.fee is None or floor is None or market.is_exact:
            return found
        for attempt in range(3):
            profit, fee = found.metrics["supplier_profit"], found.contract.terms["fee"]
            margin, spare = (
                profit - (profit if profit.low is None else profit.low),
                (profit if profit.low is None else profit.low) - floor,
            )
            if spare >= 0 and (attempt or "loss_probability" in goal.limits or spare <= margin):
                break
            profits = [
                market.figures(found.contract.with_terms({"fee": each}), plan, False)["supplier_profit"].value
                for each in (fee, 1.01 * fee + 1)
            ]
            slope = max((profits[1] - profits[0]) / (0.01 * fee + 1), 1e-3 * market.fee_counts[plan])
            contract = found.contract.with_terms(
                {"fee": float(np.clip(fee + (0.1 * margin + 1e-9 * abs(floor) - spare) / slope, *designer.fee[:2]))}
            )
            if contract.terms["fee"] == fee or market.response(contract, designer.sureness) != plan:
                break
            found = found.again(contract)
        return found

    def _for_buyer(self, goal: Goal, market: Market, seed: int, effort: Effort) -> Answer:
        for sureness in _SURENESS:
            designer = Designer(market, self.contract, self.spans, goal, sureness, effort.share(0.7))
            bound = designer.search(seed, TRIALS if self.spec.search.trials is None else self.spec.search.trials)
            best, ranges = designer.settled()
            is_late = not designer.effort.seconds_left
            found = self._with_true_fee(
                goal,
                designer,
                self._assessed(best.contract, market.offers[best.plan], market.runner, effort.share(0.5)),
                best.plan,
            )
            if self._meets(found) or best.violation or not effort.seconds_left:
                break
        if not self._meets(found):
            return self._impossible(found, market, designer)
        value, is_sure = float(found.metrics[goal.objective]), self._is_complete(market) and bound > -math.inf
        gap = round(max(value - bound, 0) / max(abs(value), 1e-300), 9) if is_sure else None
        status = "optimal" if gap is not None and gap <= effort.gap else "feasible"
        answer = self._answer(status, f"Set {self._chosen(found.contract)}. {{}}", found, market, designer, ranges)
        answer.evidence.update(bound=bound if is_sure else None, gap=gap, contracts_tried=len(designer.tried))
        answer.evidence["statement"] += (
            f" The search tried {count(len(designer.tried), 'contract')} against {count(len(market.offers), 'plan')} "
            "of the supplier's"
        )
        answer.evidence["statement"] += (
            f", and linear programs show that none costs the buyer less than {self.words.money(bound)}."
            if is_sure
            else ", and proves no bound."
        )
        answer.warnings.extend([simulation.CUT_SHORT] * is_late)
        return answer

    def run(self, options: Options) -> Answer:
        if (goal := self.goal) is None:
            raise no_goal(self.source, statements.PAIRINGS)
        effort = effort_of(self.spec.search)
        with self._market(True, options, effort) as market:
            return (
                self._for_buyer(goal, market, options.seed, effort)
                if self.spans
                else self._for_supplier(goal, market, effort)
            )
