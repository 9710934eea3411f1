"""One contract on one plan, on fresh terms: the figures that are reported."""

import logging
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from availopt.models._arrays import Floats
from availopt.optimize.search.runner import FEWEST, REPORT, Asked, Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.search.search import PRECISION
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.deal import PENALTY, Figure, Job, Setting, TermSimulator, figures, least_fee, outcomes
from availopt.optimize.warranty.offers import Offer
from availopt.studies.answer import Metric
from availopt.studies.wording import label
from availopt.warranty import exact
from availopt.warranty.contract import Contract
from availopt.warranty.ledger import Ledger
from availopt.warranty.pricing import Bill, bill, fee_count

logger = logging.getLogger(__name__)
_EVENTS, _TERMS, _MOST_TERMS, _KEPT_CELLS = 1e7, 100_000, 8_000_000, 3e6


@dataclass
class Assessment:
    setting: Setting
    contract: Contract
    offer: Offer
    runner: Runner
    asked: Asked
    effort: Effort
    budget: float = 1.0  # a share of the usual work
    batch: int | None = None
    is_precise: bool = field(default=True, init=False)

    def again(self, contract: Contract) -> "Assessment":
        """Other terms, on the very same histories."""
        other = replace(self, contract=contract, asked=Asked(replications=self.terms.shape[1]), batch=self._batch)
        other.is_precise = other.terms.size > 0 and self.is_precise
        return other

    @property
    def _batch(self) -> int:
        return self.batch or min(
            self.setting.batch(self.contract, self.offer), math.ceil((self.asked.replications or self._usual) / 2)
        )

    @cached_property
    def known(self) -> dict[str, float]:
        chain = self.offer.chain
        return exact.expectations(self.contract, chain, self.setting.scale) if chain else {}

    def _sample(self, is_priced: bool, terms: float) -> Sample:
        batch = self._batch
        sample = Sample(job := Job(self.contract, self.offer, batch, is_priced))
        length, effort = TermSimulator(self.setting).length(job), self.effort.share(0.7)
        self.runner.extend([sample], math.ceil(terms / batch), REPORT, length, effort)
        return sample

    @cached_property
    def _usual(self) -> int:
        return int(np.clip(self.budget * _EVENTS / self.setting.events(self.contract, self.offer), 2 * FEWEST, _TERMS))

    @cached_property
    def terms(self) -> Floats:
        if self.offer.is_certain:
            return outcomes(self.contract, self.ledger)
        logger.info("Simulating terms")
        sample, stated = self._sample(True, self.asked.replications or self._usual), self.asked.replications

        def short_by() -> float:
            penalties = np.concatenate([part[PENALTY] for part in sample.parts])
            wanted = (self.asked.precision or PRECISION) * abs(penalties.mean())
            ratio = (
                0.0
                if "penalty" in self.known
                else float(1.96 * penalties.std() / math.sqrt(penalties.size) / max(wanted, 1e-300))
            )
            self.is_precise = ratio <= 1
            return min(ratio, math.sqrt(_MOST_TERMS / 1.2 / penalties.size))

        if not stated:
            self.runner.replicate_until(
                [sample], REPORT, TermSimulator(self.setting).length(sample.plan), self.effort.share(0.7), short_by
            )
        terms = np.concatenate(sample.parts, 1)[:, :stated]
        if stated:
            self.is_precise = terms.shape[1] == stated and not (self.asked.precision and short_by() > 1)
        return terms

    @cached_property
    def ledger(self) -> Ledger:
        """Of the first terms, for what needs more than their totals."""
        if self.offer.is_certain:
            return self.setting.ledger(self.contract, self.offer, 0, 1)
        count = max(
            min(self.terms.shape[1], self._usual, int(_KEPT_CELLS / self.setting.cells(self.contract, self.offer))), 2
        )
        return Ledger(np.concatenate(self._sample(False, count).parts)[:count])

    @cached_property
    def bill(self) -> Bill:
        return bill(self.contract, self.ledger)

    @cached_property
    def figures(self) -> dict[str, Figure]:
        return figures(self.setting, self.contract, self.offer, self.terms, self.known)

    def _metric(self, name: str, figure: Figure, count: int) -> Metric:
        is_known = name in self.known or name in ("fee", "fees", "supplier_cost")
        is_known |= "penalty" in self.known and name in ("penalty_share", "supplier_profit", "customer_cost")
        if self.offer.is_certain or is_known:
            return Metric(figure.value)
        if name.endswith("probability"):  # Wilson's interval, which has a width even if nothing was seen
            centre, spread = (
                figure.value + 1.92 / count,
                1.96 * math.sqrt(figure.value * (1 - figure.value) / count + 0.96 / count**2),
            )
            low, high = ((centre + side * spread) / (1 + 3.84 / count) for side in (-1, 1))
            return Metric(figure.value, max(min(low, figure.value), 0), min(max(high, figure.value), 1))
        margin = float(stdtrit(count - 1, 0.975)) * figure.error
        return Metric(figure.value, figure.value - margin, figure.value + margin)

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        found = {name: self._metric(name, figure, self.terms.shape[1]) for name, figure in self.figures.items()}
        lengths = self.contract.periods.lengths
        means = 1 - np.broadcast_to(self.bill.shortfall, self.bill.paid.shape).mean(1) @ lengths / lengths.sum()
        error = float(means.std(ddof=1) / math.sqrt(means.size)) if means.size > 1 else 0.0
        return found | {"availability": self._metric("availability", Figure(float(means.mean()), error), means.size)}

    def _fee_where(self, margin: float | None, chance: float, side: int) -> float | None:
        """With the estimate pushed to one end of its interval, or to neither."""
        count, cost, size = (
            fee_count(self.contract, self.offer.units),
            self.figures["supplier_cost"].value,
            len(self.ledger.rows),
        )
        doubt = side * 1.96 / math.sqrt(size) * (size > 1)

        def short_by(fee: float) -> float:
            contract = self.contract.with_terms({"fee": fee})
            penalties = outcomes(contract, self.ledger)[PENALTY]
            if margin is None:
                level = np.clip(1 - chance + doubt * math.sqrt(chance * (1 - chance)), 0, 1)
                return float(np.quantile(penalties, level, method="inverted_cdf")) + cost - fee * count
            known = (
                exact.expectations(contract, self.offer.chain, self.setting.scale)
                if "penalty" in self.known and self.offer.chain
                else {}
            )
            return (
                known.get("penalty", float(penalties.mean() + doubt * penalties.std()))
                + cost
                - (1 - margin) * fee * count
            )

        fee = least_fee(short_by, 0.0, math.inf, count)
        return (
            fee
            if short_by(fee) <= 1e-7 * fee * count and fee * count < 1e6 * (cost + abs(short_by(0.0))) + 1e-300
            else None
        )

    def fee_for(self, margin: float | None, chance: float = 0.0) -> Metric | None:
        """The fee for a margin or else for a chance of loss; None if credits would take any rise in it."""
        is_known = self.offer.is_certain or (margin is not None and "penalty" in self.known)
        fees = [self._fee_where(margin, chance, side) for side in ((0,) if is_known else (0, -1, 1))]
        return None if fees[0] is None or None in fees else Metric(*fees)  # type: ignore[arg-type]

    def evidence(self, method: str) -> dict[str, Any]:
        if self.offer.is_certain:
            how = "counted from the log" if method == "log" else "from the fluid model, in closed form"
            return {"method": method, "statement": f"The figures are {how}."}
        known = [label(name) for name in self.known if name != "downtime"]
        text = f"The {' and the '.join(known)} came from the exact Markov chain. " * bool(known)
        text += f"Figures with 95% intervals are from {self.terms.shape[1]:,} fresh simulated terms."
        return {"method": "markov" if known else "simulation", "replications": self.terms.shape[1], "statement": text}
