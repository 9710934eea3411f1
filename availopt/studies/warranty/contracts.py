"""From the `[contract]` section to a contract and the ranges of its terms."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from availopt.optimize.warranty.linear import Span
from availopt.studies.faults import Log, suggest
from availopt.studies.fields import Schema
from availopt.studies.ranges import Range
from availopt.studies.schema import validate
from availopt.studies.units import Reading
from availopt.studies.warranty.clauses import CLAUSES
from availopt.studies.warranty.spec import ContractSpec
from availopt.studies.warranty.terms import Portion
from availopt.warranty.contract import CAPS, Clause, Contract, Periods

HISTORY_TERMS = (".level", ".below", ".delay")  # a restoring clause's; each value needs its own simulation


def _ends(value: Any) -> tuple[float, float]:
    return (value.least, math.inf if value.most is None else value.most) if isinstance(value, Range) else (value, value)


def _problems(kind: str, clause: Any, is_capped: bool) -> Iterator[tuple[str, str]]:
    if kind == "tiers":
        if len(clause.below) != len(clause.credit) or not clause.below:
            yield (
                "credit",
                f"there are {len(clause.below)} thresholds and {len(clause.credit)} credits, which leaves a gap; "
                "give one credit for each.",
            )
        if any(_ends(lower)[0] >= _ends(upper)[1] for upper, lower in pairwise(clause.below)):
            yield "below", "the thresholds are out of order; list them from the highest down, each once."
        elif any(_ends(later)[1] < _ends(earlier)[0] for earlier, later in pairwise(clause.credit)):
            yield "credit", "the credits are out of order; a lower threshold may not pay less than a higher one."
    if kind == "linear":
        if clause.rate is clause.bonus is clause.cliff is None:
            yield "rate", "the clause pays nothing; give a rate, a cliff or a bonus."
        if clause.cliff is not None and _ends(clause.cliff)[0] > _ends(clause.target)[1]:
            yield "cliff", "it is above the target, which is out of order; lower it."
        if clause.bonus_above is not None and (
            clause.bonus is None or _ends(clause.bonus_above)[1] < _ends(clause.target)[0]
        ):
            yield "bonus_above", "it needs a bonus, and may not be below the target."
    if kind == "lost_yield" and clause.cap is None and not is_capped:
        yield "cap", "this clause has no limit as the measure nears 0; give it a cap, or give the contract one."
    if kind == "restore":
        if clause.rate is not None and clause.action != "loan":
            yield "rate", 'it is for action = "loan"; use cost.'
        if clause.below is not None and clause.level is not None and _ends(clause.below)[0] > _ends(clause.level)[1]:
            yield "below", "it is above level; lower it."


def read_clauses(spec: ContractSpec, reading: Reading, log: Log, source: str) -> list[tuple[str, Schema]]:
    found, is_capped = [], any(getattr(spec, name) is not None for name in CAPS)
    for number, given in enumerate(spec.clauses, 1):
        key, kind, before = (
            f"contract.clauses.{number}",
            given.get("type") if isinstance(given, Mapping) else None,
            len(log.faults),
        )
        if not isinstance(kind, str) or kind not in CLAUSES:
            log.fault(f"{source}, key {key}.type", f"a clause needs a known type. {suggest(str(kind), CLAUSES)}")
            continue
        clause = validate(
            CLAUSES[kind],
            {name: value for name, value in given.items() if name != "type"},
            reading,
            log,
            source,
            f"{key}.",
        )
        for name, problem in _problems(kind, clause, is_capped) if len(log.faults) == before else ():
            log.fault(f"{source}, key {key}.{name}", problem)
        found.append((kind, clause))
    duties = [getattr(clause, "action", "") == "loan" for kind, clause in found if kind == "restore"]
    if len(duties) > len(set(duties)):
        log.fault(
            f"{source}, key contract.clauses",
            "there may be one duty to lend and one to supply or repair; remove the others.",
        )
    if not spec.clauses:
        log.warn("The contract has no clauses, so it pays nothing.")
    return found


def _numbers(spec: ContractSpec, clauses: list[tuple[str, Schema]]) -> dict[str, Any]:
    found = {
        name: getattr(spec, name) for name in ("fee", *CAPS, "min_outage", "planned_allowance", "planned_downtime")
    }
    for number, (_, clause) in enumerate(clauses, 1):
        for name, value in clause:
            listed = (
                {f".{place}": each for place, each in enumerate(value, 1)} if isinstance(value, list) else {"": value}
            )
            found |= {
                f"clauses.{number}.{name}{place}": each
                for place, each in listed.items()
                if not isinstance(each, bool | str)
            }
    return {name: value for name, value in found.items() if value is not None}


def contract_of(
    spec: ContractSpec, clauses: list[tuple[str, Schema]], periods: Periods, log: Log, source: str
) -> tuple[Contract, dict[str, Span]]:
    numbers, spans = _numbers(spec, clauses), {}
    of_fee = frozenset(name for name, value in numbers.items() if any(isinstance(end, Portion) for end in _ends(value)))
    for name, value in numbers.items():
        if not isinstance(value, Range):
            continue
        (least, most), place = _ends(value), f"{source}, key contract.{name}"
        if most == math.inf and name != "fee":
            log.fault(place, "with no max the goal has no bound; give one.")
        elif name in of_fee and any(
            end and not isinstance(end, Portion) for end in (value.least, value.most, value.step)
        ):
            log.fault(place, "the range mixes money and shares of the fee; use one of them.")
        elif name == "fee" and value.step:
            log.fault(place, "a fee is solved for, so it takes no step; remove it.")
        usual = (most - least) / 4 if name.endswith(".delay") else float(name.endswith(HISTORY_TERMS))
        spans[name] = Span(float(least), float(most), float(value.step or usual))
    if (of_fee or any(name.endswith(".cliff") for name in numbers)) and numbers["fee"] == 0:
        log.warn("The fee is 0, so every share of it is 0 too; set contract.fee.")
    made = tuple(
        Clause(kind, len(getattr(each, "credit", ())), getattr(each, "once", False), getattr(each, "action", ""))
        for kind, each in clauses
    )
    terms = {name: float(_ends(value)[0]) for name, value in numbers.items()}
    return Contract(periods, made, terms, of_fee, spec.scope == "unit", spec.measure == "system_availability"), spans
