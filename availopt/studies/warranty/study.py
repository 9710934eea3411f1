"""Running and evaluating a warranty study."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Runner, running
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.deal import TermSimulator
from availopt.optimize.warranty.design import LOWER_LIMITS, RISKS, TRIALS, Designer, Goal
from availopt.optimize.warranty.market import Market
from availopt.optimize.warranty.offers import Offer
from availopt.studies import simulation
from availopt.studies.answer import Answer
from availopt.studies.faults import InputError
from availopt.studies.goals import effort_of, no_goal
from availopt.studies.warranty import statements
from availopt.studies.warranty.assessment import Assessment
from availopt.studies.warranty.base import Warranty
from availopt.studies.warranty.contracts import HISTORY_TERMS
from availopt.studies.warranty.findings import Findings
from availopt.studies.wording import count
from availopt.warranty.contract import Contract

_SURENESS = (2.0, 4.0)  # standard errors to spare on the search's terms; the second if fresh ones disagree


class WarrantyStudy(Warranty):
    @contextmanager
    def _market(self, chooses: bool, options: Options, effort: Effort) -> Iterator[Market]:
        offers: list[Offer] = [self.settlement.offer] if self.settlement else []
        offers += self.supplier.offers(chooses, effort.share(0.3)) if self.supplier else []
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
            return Findings(self, found, market).answer("evaluated")._judged(verdict)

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
            return Findings(self, found, market).impossible(goal)
        is_proved = self._is_complete(market) and (not has_risk or found.offer.is_certain)
        answer = Findings(self, found, market).answer("optimal" if is_proved else "feasible")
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
            surely = profit if profit.low is None else profit.low
            margin, spare = profit - surely, surely - floor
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
        findings = Findings(self, found, market, designer)
        if not self._meets(found):
            return findings.impossible(goal)
        value, is_sure = float(found.metrics[goal.objective]), self._is_complete(market) and bound > -math.inf
        gap = round(max(value - bound, 0) / max(abs(value), 1e-300), 9) if is_sure else None
        status = "optimal" if gap is not None and gap <= effort.gap else "feasible"
        answer = findings.answer(status, f"Set {findings.chosen}.", ranges=ranges)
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
            if self.spans:
                return self._for_buyer(goal, market, options.seed, effort)
            return self._for_supplier(goal, market, effort)
