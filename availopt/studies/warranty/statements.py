"""A contract in plain words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from availopt.optimize.warranty.design import Goal
from availopt.studies.faults import some
from availopt.studies.phrases import Phrases
from availopt.studies.units import HOURS
from availopt.studies.warranty.spec import WarrantySpec
from availopt.studies.wording import amount, count, label
from availopt.warranty.contract import CAPS, Contract

PAIRINGS = (
    "A warranty study can maximize supplier_profit over the system's choices, "
    "or minimize customer_cost or fee over the "
    "contract's ranges with at_least supplier_profit; either with at_most penalty_cvar, "
    "breach_probability or loss_probability."
)


def _share(value: float) -> str:
    return f"{value * 100:.6g}%"


@dataclass(frozen=True)
class Words(Phrases):
    spec: WarrantySpec
    is_line: bool

    def time(self, value: float, digits: int = 4) -> str:
        return super().time(value, digits)

    def goal(self, goal: Goal) -> str:
        return self.aim(goal.objective, goal.limits)

    def choices(self, choices: Mapping[str, Any]) -> str:
        """Many of one sort, such as stock levels, are added up."""
        sorts = (
            {name.partition(".")[0]: 0 for name in choices if "." in name and not name.startswith("initial.")}
            if len(choices) > 4
            else {}
        )
        for name, value in choices.items():
            if (sort := name.partition(".")[0]) in sorts:
                sorts[sort] += value
        parts = [f"{label(sort)} {total:,} in all" for sort, total in sorts.items()]
        parts += [
            f"{name} = {value if isinstance(value, str) else amount(value, 4)}"
            for name, value in choices.items()
            if name.partition(".")[0] not in sorts
        ]
        return some(parts, 7) or "nothing"

    def term(self, contract: Contract, name: str) -> str:
        value = contract.terms.get(name, 0.0)
        if name in contract.of_fee:
            return f"{_share(value)} of the fee"
        key = name.rstrip(".0123456789").rpartition(".")[2]
        if key in ("target", "dead_band", "cliff", "bonus_above", "guarantee") or name.count(".") == 3:
            return _share(value)
        return (
            self.time(value)
            if key == "delay"
            else amount(value)
            if key in ("level", "below", "factor")
            else self.money(value)
        )

    def _clause(self, contract: Contract, at: int, required: float) -> str:
        clause, per, prefix = contract.clauses[at], f"per {self.spec.time_unit}", f"clauses.{at + 1}."
        has = {
            name.removeprefix(prefix): self.term(contract, name) for name in contract.terms if name.startswith(prefix)
        }
        short = f"fewer than {'the required units' if math.isnan(required) else count(round(required), 'unit')} up"
        match clause.type:
            case "tiers":
                text = "pays " + some(
                    [f"{has[f'credit.{tier + 1}']} under {has[f'below.{tier + 1}']}" for tier in range(clause.tiers)],
                    30,
                )
            case "linear":
                band, target = contract.term(at, "dead_band"), contract.term(at, "target")
                parts = [f"pays {has.get('rate')} for each point under {_share(target - band)}"] * ("rate" in has)
                parts += [f"loses the whole fee under {has.get('cliff')}"] * ("cliff" in has)
                text = some(
                    parts
                    + [f"earns {has.get('bonus')} for each point above {has.get('bonus_above', _share(target + band))}"]
                    * ("bonus" in has)
                )
            case "lost_yield":
                text = f"pays {has['rate']} × ({has['guarantee']} / actual − 1) under {has['guarantee']}"
            case "per_breach":
                text = f"pays {has['amount']} {'the first' if clause.once else 'each'} time that there are {short}"
            case "time_below":
                text = f"pays {has['rate']} {per} with {short}"
            case "per_unit_down":
                text = f"pays {has['rate']} {per} for each unit down"
            case "extension":
                text = f"extends the term by {has['factor']} times the downtime, at a cost of {has['rate']} {per}"
            case _:
                duty = contract.rules(required).loans if clause.action == "loan" else contract.rules(required).duty
                verb = {"loan": "lends", "supply": "adds", "repair": "repairs"}[clause.action]
                text = (
                    f"{verb} units to regain {amount(duty.level)} up, {self.time(duty.delay)} after there are fewer "
                    f"than {amount(duty.below)}"
                )
        return f"The supplier {text}" + f", up to {has.get('cap')} a window" * ("cap" in has) + "."

    def contract(self, contract: Contract, required: float) -> list[str]:
        periods, terms, year = contract.periods, contract.terms, HOURS["year"] / HOURS[self.spec.time_unit]
        windows = (
            count(periods.shares.size, "window")
            if periods.reach == 1
            else f"{count(periods.shares.size, 'step')} of a window that rolls over {periods.reach} of them"
        )
        measure = (
            "the line's output as a share of its stated rate"
            if self.is_line
            else f"the share of time with {amount(required)} units up"
            if contract.of_system
            else "each unit's availability"
            if contract.by_unit
            else "the mean share of units up"
        )
        found = [
            f"The term is {self.time(periods.term)}, in {windows}. The measure is {measure}.",
            f"The buyer pays {self.term(contract, 'fee')} a window{' for each unit' * contract.by_unit}.",
            *(self._clause(contract, at, required) for at in range(len(contract.clauses))),
            *(
                f"Payments stop at {self.term(contract, name)} in a {name.rpartition('_')[2]}."
                for name in CAPS
                if name in terms
            ),
        ]
        found += [f"An outage shorter than {self.time(terms.get('min_outage', 0))} does not count."] * (
            "min_outage" in terms
        )
        return found + [
            f"Each unit's first {self.time(year * terms.get('planned_allowance', 0))} of planned downtime in a year "
            "do not count."
        ] * ("planned_allowance" in terms)


def assumptions(spec: WarrantySpec, contract: Contract, kind: str, chooses: bool) -> list[str]:
    clauses = {clause.type for clause in contract.clauses}
    holds = {
        "A measure that is exactly on a threshold is not below it.": True,
        "Tickets of one unit that overlap or touch are one outage.": kind == "log",
        "The term starts from the system's initial state or else with every unit up and new, "
        "every shelf full and every buffer empty.": kind != "log",
        "The supplier takes the plan with the most expected profit, and of ties the worst for the buyer.": chooses,
        "The supplier's plans are the cheapest for each level of service by the system's own formulas, "
        "and not every plan.": chooses and kind != "fleet",
        f"This term bears {_share(spec.capital_share or 0)} of the system's one-off costs.": kind != "log",
        "A line's holding cost is from the mean levels of its decomposition.": kind == "buffers",
        "What restoring costs the supplier is part of the penalty, is not capped, "
        "and is not paid to the buyer.": "restore" in clauses,
        "The planned allowance is pooled over each contract year, "
        "and cut in proportion for part of one.": "planned_allowance" in contract.terms,
        "An extension costs its stated rate, and brings no further fees or penalties.": "extension" in clauses,
        "A rolling window reaches back no further than the start of the term.": contract.periods.reach > 1,
        f"Money is discounted to the start at {_share(spec.contract.discount_rate or 0)} a year.": bool(
            spec.contract.discount_rate
        ),
    }
    return [text for text, applies in holds.items() if applies]
