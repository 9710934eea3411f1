"""The buyer's choice of terms, with the supplier's response inside."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from availopt.optimize.search.trials import run_trials
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.deal import CASH, DOWNTIME, PENALTY, Figure, least_fee, outcomes
from availopt.optimize.warranty.linear import Span, best_linear, is_linear
from availopt.optimize.warranty.market import Market
from availopt.warranty.contract import Contract

if TYPE_CHECKING:
    from optuna import Trial

logger = logging.getLogger(__name__)
LOWER_LIMITS, RISKS = ("supplier_profit",), ("penalty_cvar", "breach_probability", "loss_probability")
TRIALS, _SPREAD, _MARGIN, _HALVINGS = 80, 48, 0.1, 14
Terms = Mapping[str, float]


@dataclass(frozen=True)
class Goal:
    objective: str
    limits: Mapping[str, float]

    def excess(self, found: Mapping[str, Figure], sureness: float) -> dict[str, float]:
        """The share by which each limit is missed, or not met by so many standard errors."""
        missed: dict[str, float] = {}
        for name, limit in self.limits.items():
            value, error = found.get(name, Figure(0.0))
            over = (limit - value if name in LOWER_LIMITS else value - limit) + sureness * error
            is_over = over > 1e-11 * max(abs(limit), abs(value), found["fees"].value * (name in LOWER_LIMITS))
            missed |= {name: over / (abs(limit) or 1.0)} if is_over else {}
        return missed

    def value(self, found: Mapping[str, Figure]) -> float:
        return found[self.objective].value * (-1 if self.objective in LOWER_LIMITS else 1)


class Outcome(NamedTuple):
    contract: Contract
    plan: int
    figures: dict[str, Figure]
    violation: float
    value: float

    def beats(self, other: "Outcome") -> bool:
        if self.violation or other.violation:
            return self.violation < other.violation * (1 - 1e-9)
        return self.value < other.value - self.tie

    @property
    def tie(self) -> float:
        return 1e-8 * (abs(self.value) + self.figures["fees"].value)


def _order(outcome: Outcome) -> tuple[float, float]:
    return outcome.violation, outcome.value


def _disorder(contract: Contract) -> float:
    """Ranges may overlap, but thresholds must fall, credits must not, and a duty cannot start above its level."""
    total = 0.0
    for at, clause in enumerate(contract.clauses):
        for tier in range(1, clause.tiers):
            rise, fall = (
                side * (contract.term(at, f"{key}.{tier + 1}") - contract.term(at, f"{key}.{tier}"))
                for key, side in (("below", 1), ("credit", -1))
            )
            total += (1 + rise) * (rise >= 0) + (1 + fall) * (fall > 0)
        total += max(contract.term(at, "below") - contract.term(at, "level", math.inf), 0)
    return 1e9 * total  # worse than any missed limit


class Designer:
    def __init__(
        self, market: Market, contract: Contract, spans: Mapping[str, Span], goal: Goal, sureness: float, effort: Effort
    ) -> None:
        self.market, self.contract, self.goal, self.sureness, self.effort = market, contract, goal, sureness, effort
        self.spans, self.fee = {name: span for name, span in spans.items() if name != "fee"}, spans.get("fee")
        self.tried: dict[tuple[float, ...], Outcome] = {}
        self.all_spans, self._aimed = spans, math.inf

    def judged(self, contract: Contract) -> Outcome:
        plan = self.market.response(contract, self.sureness)
        found = self.market.figures(contract, plan, with_risk=any(name in RISKS for name in self.goal.limits))
        return Outcome(
            contract, plan, found, sum(self.goal.excess(found, self.sureness).values()), self.goal.value(found)
        )

    def fee_for(self, contract: Contract, plan: int) -> float:
        """The least at which a plan meets the limits that a higher fee helps."""
        assert self.fee
        market, floor, chance = (
            self.market,
            self.goal.limits.get("supplier_profit"),
            self.goal.limits.get("loss_probability"),
        )

        def short_by(fee: float) -> float:
            found, needs = market.figures(priced := contract.with_terms({"fee": fee}), plan, False), [-math.inf]
            profit = found["supplier_profit"]
            needs += [] if floor is None else [floor - profit.value + self.sureness * profit.error]
            if (share := self.goal.limits.get("penalty_share")) is not None:
                needs.append(
                    found["penalty"].value + self.sureness * found["penalty"].error - share * found["fees"].value
                )
            if chance is not None:
                terms = outcomes(priced, market.ledger(priced, plan))[PENALTY]
                level = min(
                    1
                    - chance
                    + (self.sureness + 0.1) * math.sqrt(chance * (1 - chance) / terms.size) * (terms.size > 1),
                    1,
                )
                needs.append(
                    float(np.quantile(terms, level, method="higher")) + market.costs[plan] - found["fees"].value
                )
            return max(needs)

        return least_fee(short_by, self.fee.least, self.fee.most, market.fee_counts[plan])

    def _with_fee(self, contract: Contract, hint: float | None) -> Outcome:
        """Where credits scale with the fee, the fee may change the response, and that the fee."""
        assert self.fee
        guess = min((each.contract.terms["fee"] for each in list(self.tried.values())[-1:]), default=self.fee.least)
        plans, found = [self.market.response(contract.with_terms({"fee": guess}), self.sureness)], []
        while len(plans) < 8:
            found.append(self.judged(contract.with_terms({"fee": self.fee_for(contract, plans[-1])})))
            if found[-1].plan in plans:
                break
            plans.append(found[-1].plan)
        best = min(found, key=_order)
        if self.goal.objective != "customer_cost" or len(self.market.offers) == 1:
            return best
        if hint is not None and hint > best.contract.terms["fee"]:
            best = min(best, self.judged(contract.with_terms({"fee": min(hint, self.fee.most)})), key=_order)
        return self._with_rent(best)

    def _with_rent(self, least: Outcome) -> Outcome:
        """More fee than the supplier needs puts more at stake, and may buy a plan that is worth it.

        Each plan's profit is taken as a line in the fee, and the buyer's cost is lowest where one line takes over.
        """
        assert self.fee
        market, contract, fee = self.market, least.contract, least.contract.terms["fee"]
        far = 2 * fee + market.costs.mean() / market.fee_counts.mean() or 1.0
        here, there = (market.glance(contract.with_terms({"fee": each})).mean(2) for each in (fee, far))
        kept, paid = (market.fee_counts - (there[part] - here[part]) / (far - fee) for part in (PENALTY, CASH))
        profit = fee * market.fee_counts - market.costs - here[PENALTY]
        cost = fee * market.fee_counts - here[CASH] + market.setting.downtime_cost * here[DOWNTIME]
        plan, switches = least.plan, []
        while (steeper := np.flatnonzero(kept > kept[plan] + 1e-9 * market.fee_counts[plan])).size:
            rises = (profit[plan] - profit[steeper]) / (kept[steeper] - kept[plan])
            plan, rise = int(steeper[np.argmin(rises)]), max(float(rises.min()), 0.0)
            if fee + rise <= self.fee.most and cost[plan] + paid[plan] * rise < cost[least.plan]:
                switches.append((cost[plan] + paid[plan] * rise, fee + rise))

        def at(fee: float) -> Outcome:
            return self.judged(contract.with_terms({"fee": min(fee, self.fee.most if self.fee else fee)}))

        best = least
        for _, switch in sorted(switches)[:2]:
            best = min(
                best, *(at(switch * more) for more in ((1 + 1e-7,) if market.is_exact else (1.02, 1.15))), key=_order
            )
        if best is not least and not market.is_exact and (not self.tried or best.value < 1.03 * self.best.value):
            high = best.contract.terms["fee"]
            low = max(fee, high / 1.15)
            for _ in range(5):
                lower = at(middle := (low + high) / 2)
                best, low, high = (lower, low, middle) if _order(lower) < _order(best) else (best, middle, high)
        return best

    def outcome(self, terms: Terms) -> Outcome:
        values = []
        for name, (least, most, step) in self.spans.items():
            value = min(max(float(terms[name]), least), most)
            values.append(
                min(least + step * round((value - least) / step), least + step * int((most - least) / step + 1e-9))
                if step
                else value
            )
        if (key := tuple(values)) not in self.tried:
            contract = self.contract.with_terms(dict(zip(self.spans, values, strict=True)))
            self.tried[key] = self._with_fee(contract, terms.get("fee")) if self.fee else self.judged(contract)
            found = self.tried[key]
            self.tried[key] = found._replace(violation=found.violation + _disorder(contract))
            self.market.runner.note(((best := self.best).contract, self.market.offers[best.plan]))
        return self.tried[key]

    @property
    def best(self) -> Outcome:
        return min(self.tried.values(), key=_order)

    def _attempt(self, trial: "Trial") -> tuple[float, float]:
        found = self.outcome({name: trial.suggest_float(name, *span[:2]) for name, span in self.spans.items()})
        return found.violation, found.value

    def _polish(self) -> None:
        """Steps along each term and, as limits run aslant, along pairs of them."""
        names, best, size = list(self.spans), self.best, 0.125
        widths, axes = np.array([span.most - span.least for span in self.spans.values()]), np.eye(len(self.spans))
        pairs = [first + sign * second for at, first in enumerate(axes) for second in axes[:at] for sign in (1, -1)]
        ways, tries = (
            [way * sign for way in [*axes, *pairs[:12]] for sign in (1, -1)],
            len(self.tried) + 150 * len(names),
        )
        while size > (1e-5 if self.market.is_exact else 1e-3) and len(self.tried) < tries and self.effort.seconds_left:
            point = np.array([best.contract.terms[name] for name in names])
            steps = np.maximum(size * widths, [span.step for span in self.spans.values()])
            nearby = (self.outcome(dict(zip(names, point + steps * way, strict=True))) for way in ways)
            better = next((each for each in nearby if each.beats(best)), None)
            best, size = better or best, size if better else size / 2

    def search(self, seed: int, trials: int) -> float:
        """Fills `tried`, and returns a bound on the objective."""
        bound, rng, count = -math.inf, np.random.default_rng(seed), len(self.spans)
        corners = [np.full(count, end) for end in (0.0, 1.0)]
        for point in [*corners, *(rng.permuted(np.tile((np.arange(_SPREAD) + 0.5) / _SPREAD, (count, 1)), axis=1).T)]:
            if self.effort.seconds_left or not self.tried:
                self.outcome(
                    {
                        name: span.least + share * (span.most - span.least)
                        for (name, span), share in zip(self.spans.items(), point, strict=True)
                    }
                )
        if self.goal.objective == "customer_cost" and is_linear(self.contract, self.all_spans):
            logger.info("Solving for the best terms")
            terms, bound = best_linear(
                self.market,
                self.contract,
                self.all_spans,
                self.goal.limits.get("supplier_profit", -math.inf),
                self.effort,
            )
            if terms is not None:
                self.outcome(terms)
            if not self.best.violation and self.best.value <= bound + 1e-6 * abs(bound):
                return bound
        if self.spans:
            known = [
                (dict(zip(self.spans, key, strict=True)), each.violation, each.value)
                for key, each in self.tried.items()
            ]
            run_trials(
                self.market.runner, trials, self._attempt, lambda: not self.effort.seconds_left, known, self.spans
            )
            self._polish()
        return bound

    def _noise(self, outcome: Outcome) -> float:
        return 0.25 * self.sureness * outcome.figures["supplier_profit"].error

    def _ties(self, best: Outcome, name: str, value: float) -> bool:
        other = self.outcome({**best.contract.terms, name: value})
        return (
            other.plan == best.plan
            and not other.violation
            and other.value <= min(best.value, self._aimed) + best.tie + self._noise(best)
        )

    def tied_range(self, best: Outcome, name: str) -> tuple[float, float]:
        """Within which one term can move, with the fee solved for again, and the buyer do as well."""
        ends, span = [], self.spans[name]
        for far in span[:2]:
            near = far if self._ties(best, name, far) else best.contract.terms[name]
            for _ in range(_HALVINGS if self.market.is_exact else _HALVINGS // 2):
                if near == far or not self.effort.seconds_left:
                    break
                middle = (near + far) / 2
                near, far = (middle, far) if self._ties(best, name, middle) else (near, middle)
            ends.append(self.outcome({**best.contract.terms, name: near}).contract.terms[name])
        return ends[0], ends[1]

    def risk(self, outcome: Outcome) -> float:
        found = (
            outcome.figures
            if "penalty_cvar" in outcome.figures
            else self.market.figures(outcome.contract, outcome.plan)
        )
        return found["penalty_cvar"].value

    def settled(self, rounds: int = 3) -> tuple[Outcome, dict[str, tuple[float, float]]]:
        """Of the contracts that tie, the least risky that is clear of a change of response; and their ranges."""
        first, self._aimed = self.best, self.best.value
        if first.violation:
            return first, {}
        ties = [
            each
            for each in self.tried.values()
            if each.plan == first.plan and not each.violation and each.value <= first.value + first.tie
        ]
        best = min(ties, key=self.risk)
        for name, span in self.spans.items():
            logger.info("Finding the range of %s", name)
            low, high = self.tied_range(best, name)
            inside = [
                end if end == edge else end + side * _MARGIN * min(high - low, abs(end) or math.inf)
                for end, edge, side in ((low, span.least, 1), (high, span.most, -1))
            ]
            options = [_short(value, *inside) for value in np.linspace(inside[0], inside[1], 5).tolist()]
            found = [
                self.outcome({**best.contract.terms, name: value}) for value in options if self._ties(best, name, value)
            ]
            best = min(found, key=lambda each: float(f"{self.risk(each):.9g}"), default=best)
        ranges = {name: self.tied_range(best, name) for name in self.spans}
        is_bettered = self.best.value < first.value - first.tie - self._noise(first)  # by chance, on the way
        return self.settled(rounds - 1) if is_bettered and rounds > 1 else (best, ranges)


def _short(value: float, low: float, high: float) -> float:
    """A number near a value, and between two others, that a contract could print."""
    for digits in range(3, 10):
        step = 10.0 ** (math.floor(math.log10(abs(value) or 1.0)) + 1 - digits)
        for near in (float(f"{way(value / step) * step:.12g}") for way in (round, math.ceil, math.floor)):
            if low <= near <= high and abs(near - value) <= 0.02 * (high - low):
                return near
    return value
