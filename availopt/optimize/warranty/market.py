"""The supplier's best response. Each plan is simulated once, and every contract is priced on what was stored."""

import logging
import math
from collections.abc import Hashable, Sequence
from itertools import groupby

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.search.runner import SEARCH, Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.deal import (
    CASH,
    DOWNTIME,
    PENALTY,
    Figure,
    Job,
    Setting,
    TermSimulator,
    figures,
    outcomes,
)
from availopt.optimize.warranty.offers import Offer
from availopt.warranty import exact
from availopt.warranty.contract import Contract
from availopt.warranty.ledger import Ledger, stacked
from availopt.warranty.pricing import fee_count

logger = logging.getLogger(__name__)
_EVENTS, _CELLS, _FEWEST, _MOST, _GLANCE = 1e8, 3e7, 48, 20_000, 128


class Market:
    """`variants` is how many versions of each history the contract's ranges may call for."""

    def __init__(
        self,
        setting: Setting,
        offers: Sequence[Offer],
        contract: Contract,
        runner: Runner,
        variants: int = 1,
    ) -> None:
        self.setting, self.offers, self.runner = setting, offers, runner
        self.costs = np.array([setting.cost(contract, offer) for offer in offers])
        self.fee_counts = np.array([fee_count(contract, offer.units) for offer in offers])
        self.is_additive = exact.is_additive(contract) and all(offer.chain for offer in offers)
        self.is_exact = self.is_additive or offers[0].is_certain
        dearest = max(offers, key=lambda offer: setting.events(contract, offer))
        simulated = variants * (min(len(offers), 40) if self.is_additive else len(offers))
        terms = min(
            _EVENTS / max(simulated, 50) / setting.events(contract, dearest),
            _CELLS / simulated / setting.cells(contract, dearest),
        )
        terms = int(np.clip(terms, _FEWEST, _MOST / 10 if self.is_additive else _MOST))
        self.batch = min(setting.batch(contract, dearest), math.ceil(terms / 2))
        self.batches = math.ceil(terms / self.batch)
        self._ledgers: dict[Hashable, Ledger] = {}
        self._means: dict[int, Ledger] = {}
        self._stacked: dict[Hashable, list[Ledger]] = {}

    def ledger(self, contract: Contract, plan: int) -> Ledger:
        offer = self.offers[plan]
        if (name := (plan, self.setting.rules(contract, offer))) not in self._ledgers:
            if offer.is_certain:
                self._ledgers[name] = self.setting.ledger(contract, offer, 0, 1)
            else:
                logger.info("Simulating the supplier's plans: %d so far", len(self._ledgers) + 1)
                sample = Sample(job := Job(contract, offer, self.batch, False))
                # Every plan needs the same terms, so the time limit cannot cut one short.
                self.runner.extend([sample], self.batches, SEARCH, TermSimulator(self.setting).length(job), Effort())
                self._ledgers[name] = stacked(sample.parts)
        return self._ledgers[name]

    def _priced(self, contract: Contract, plan: int) -> Ledger:
        """One row of exact means where those will do, or else sampled terms."""
        if not self.is_additive:
            return self.ledger(contract, plan)
        if plan not in self._means:
            chain, edges = self.offers[plan].chain, contract.periods.edges * self.setting.scale
            assert chain
            ledger = exact.mean_ledger(chain, edges, any(clause.once for clause in contract.clauses))
            self._means[plan] = exact.shared_out(ledger) if contract.by_unit else ledger
        return self._means[plan]

    def terms(self, contract: Contract, plan: int) -> Floats:
        return outcomes(contract, self._priced(contract, plan))

    def figures(self, contract: Contract, plan: int, with_risk: bool = True) -> dict[str, Figure]:
        terms = self.terms(contract, plan)
        known = {"penalty": float(terms[PENALTY, 0]), "downtime": float(terms[DOWNTIME, 0])} if self.is_additive else {}
        terms = outcomes(contract, self.ledger(contract, plan)) if self.is_additive and with_risk else terms
        return figures(self.setting, contract, self.offers[plan], terms, known, with_risk)

    def glance(self, contract: Contract) -> Floats:
        """By outcome, plan and term: the first few terms of every plan, priced at once."""
        if (name := self.setting.rules(contract, self.offers[0])) not in self._stacked:
            rows = [self._priced(contract, plan).rows[:_GLANCE] for plan in range(len(self.offers))]
            self._stacked[name] = [stacked([*alike]) for _, alike in groupby(rows, np.shape)]
        return np.hstack([outcomes(contract, ledger) for ledger in self._stacked[name]]).reshape(
            4, len(self.offers), -1
        )

    def contenders(self, contract: Contract) -> dict[int, Floats]:
        """The terms of each plan that a glance does not rule out as the most profitable."""
        seen = self.glance(contract)
        profits = (contract.terms["fee"] * self.fee_counts - self.costs)[:, None] - seen[PENALTY]
        leads = (best := profits[np.argmax(profits.mean(1))]) - profits
        doubt = 3.5 * (leads.std(1) + best.std() / 4) / math.sqrt(best.size) + 1e-9 * (abs(best.mean()) + self.costs)
        plans = np.flatnonzero(leads.mean(1) <= doubt).tolist()
        if best.size < _GLANCE:
            return {plan: seen[:, plan] for plan in plans}
        return {plan: self.terms(contract, plan) for plan in plans}

    def response(self, contract: Contract, sureness: float) -> int:
        """Of plans within so many standard errors of the most profit, the worst for the buyer."""
        found, fees = self.contenders(contract), contract.terms["fee"] * self.fee_counts
        profits = {plan: fees[plan] - self.costs[plan] - terms[PENALTY] for plan, terms in found.items()}
        best, tied = max(profits.values(), key=np.mean), []
        for plan, profit in profits.items():
            lead = best - profit
            if lead.mean() <= sureness * lead.std() / math.sqrt(lead.size) + 1e-11 * (
                fees[plan] + self.costs[plan] + abs(profit.mean())
            ):
                terms = found[plan].mean(1)
                tied.append(
                    (fees[plan] - terms[CASH] + self.setting.downtime_cost * terms[DOWNTIME], terms[DOWNTIME], -plan)
                )
        return -max(tied)[2]
