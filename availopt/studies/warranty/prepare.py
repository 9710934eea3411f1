"""Checking a warranty study as a whole."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from availopt.optimize.warranty.design import Goal
from availopt.optimize.warranty.linear import Span
from availopt.studies import units
from availopt.studies.faults import Log, some
from availopt.studies.goals import Aim, read_goal
from availopt.studies.simulation import read_simulation
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading
from availopt.studies.warranty.calendar import clock_of, periods_of
from availopt.studies.warranty.contracts import contract_of, read_clauses
from availopt.studies.warranty.settlement import read_log
from availopt.studies.warranty.spec import WarrantySpec
from availopt.studies.warranty.statements import PAIRINGS
from availopt.studies.warranty.study import WarrantyStudy
from availopt.studies.warranty.supplier import Supplier, scale_of
from availopt.studies.warranty.systems import read_system
from availopt.warranty.contract import Contract

_AIMS = {
    "supplier_profit": Aim(
        True,
        lambda value, reading: (
            -units.money(-value, reading)
            if isinstance(value, int | float) and value < 0
            else units.money(value, reading)
        ),
    ),
    **dict.fromkeys(("customer_cost", "fee", "penalty", "penalty_cvar", "supplier_cost"), Aim(False, units.money)),
    **dict.fromkeys(("breach_probability", "loss_probability", "penalty_share"), Aim(False, units.share)),
}
_MOST_CELLS = 5e7


def _goal(spec: WarrantySpec, spans: Mapping[str, Span], reading: Reading, log: Log, source: str) -> Goal | None:
    if spec.goal is None or not (found := read_goal(spec.goal, _AIMS, PAIRINGS, reading, log, source)):
        return None
    goal, place = Goal(*found), f"{source}, key goal"
    if spec.goal.each_site:
        log.fault(f"{place}.each_site", 'use contract.scope = "unit" to hold every unit to the terms.')
    if goal.objective not in ("supplier_profit", "customer_cost", "fee"):
        log.fault(place, f"{goal.objective} can only be limited. {PAIRINGS}")
    elif goal.objective == "supplier_profit" and spans:
        log.fault(
            place,
            f"ranges in the contract are the buyer's, so the supplier's profit has no bound; fix {some(list(spans))}, "
            "or minimize customer_cost.",
        )
    elif "fee" in spans and not goal.limits.keys() & {"supplier_profit", "loss_probability"}:
        log.fault(
            place,
            "with a ranged fee and no least profit the goal has no bound; add at_least = { supplier_profit = ... }.",
        )
    elif goal.objective == "fee" and "fee" not in spans:
        log.fault(
            f"{source}, key contract.fee", "the goal is the least fee, so give it as a range, such as { min = 0 }."
        )
    if goal.objective == "customer_cost" and spec.downtime_cost is None:
        log.warn("There is no downtime_cost, so the buyer loses nothing by an outage.")
    return goal


def _misfits(spec: WarrantySpec, contract: Contract, supplier: Supplier | None) -> Iterator[tuple[str, str]]:
    """The keys that make no sense for what is warranted."""
    kind, terms = supplier.study.kind if supplier else "log", spec.contract
    prepared: Any = supplier and supplier.study._prepared
    duties = [clause.action for clause in contract.clauses if clause.type == "restore"]
    has_level = contract.has_level
    rules = contract.rules(terms.required or 1e300)
    problems = {
        ("stated_rate", "a line is warranted on its output, so give the rate that counts as 100%."): kind == "buffers"
        and not spec.stated_rate,
        ("stated_rate", "it is for a buffers study; remove it."): kind != "buffers" and spec.stated_rate is not None,
        ("units", "it is for a log; the system gives its own."): kind != "log" and spec.units is not None,
        (
            "contract",
            "a line has only its output: it takes no scope, min_outage, required, breaches, time below or restoring.",
        ): kind == "buffers"
        and (has_level or contract.by_unit or bool(terms.min_outage) or terms.required is not None),
        ("contract.scope", "a loan stands in for no one unit; pool the fleet."): contract.by_unit and "loan" in duties,
        ("contract.measure", 'it is of the whole fleet, so it needs scope = "fleet".'): contract.of_system
        and contract.by_unit,
        ("contract.clauses", 'only a fleet study can have units supplied or repaired; use action = "loan".'): kind
        != "fleet"
        and bool(set(duties) - {"loan"}),
        (
            "contract.planned_downtime",
            "a log marks its own planned outages, and the system's measure has none; remove it.",
        ): terms.planned_downtime is not None and (kind == "log" or contract.of_system),
        ("contract.time_zone", "it needs contract.start."): terms.time_zone is not None and terms.start is None,
        ("contract.required", "it is above the number of units; lower it."): kind == "log"
        and (terms.required or 0) > (spec.units or 0),
        ("contract.scope", "units that join on the way have no fee of their own; pool the fleet."): contract.by_unit
        and kind == "fleet"
        and ("supply" in duties or any("units" in change for change in prepared.inputs.changes)),
        ("system", "the sites have no systems, so none can be down; give sites.systems."): kind == "spares"
        and not prepared.inputs.network.systems.sum(),
        ("system.method", 'the fluid model has no single units, outages or loans; use "auto".'): bool(
            supplier and supplier.is_fluid
        )
        and (contract.by_unit or bool(terms.min_outage) or "loan" in duties),
        (
            "contract.clauses",
            "the fluid model would restore without pause; give a delay, or a level above below.",
        ): bool(supplier and supplier.is_fluid)
        and bool(set(duties) - {"loan"})
        and not rules.duty.delay
        and rules.duty.below == rules.duty.level,
        ("contract.window", "there are too many windows for so many units; lengthen them."): contract.by_unit
        and (spec.units or 0) * contract.periods.shares.size > _MOST_CELLS,
        ("margin", "it must be below 100%."): spec.margin == 1,
        ("simulation", "the contract's term sets the horizon, and there is no warm-up; remove those keys."): bool(
            spec.simulation and {"horizon", "warm_up"} & spec.simulation.model_fields_set
        ),
    }
    return (problem for problem, holds in problems.items() if holds)


def prepare(
    spec: WarrantySpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> WarrantyStudy | None:
    if (spec.system is None) == ("outages" not in given):
        log.fault(f"{source}, key system", "give either a system to model, or outages to settle on.")
    if not (hasattr(spec, "contract") and hasattr(spec, "time_unit")):
        return None
    clauses, clock = read_clauses(spec.contract, reading, log, source), clock_of(spec.contract, spec.time_unit)
    if (periods := periods_of(spec.contract, clock, spec.time_unit, log, source)) is None:
        return None
    table, supplier, settlement = given.get("outages"), None, None
    if spec.system is not None and (study := read_system(spec, periods.term, reading, log, source)):
        supplier = Supplier(spec, study, periods.term * scale_of(spec, study))
        if spec.contract.planned_allowance and not spec.contract.planned_downtime:
            log.warn(
                "The system has no planned outages, so planned_allowance excuses nothing; "
                "see contract.planned_downtime."
            )
    elif table is not None:
        settlement = read_log(spec, table, clock, periods.term, log, source)
    if log.faults:
        return None
    contract, spans = contract_of(spec.contract, clauses, periods, log, source)
    goal = _goal(spec, spans, reading, log, source)
    for key, problem in _misfits(
        spec, contract.with_terms({name: span.most for name, span in spans.items() if span.most < math.inf}), supplier
    ):
        log.fault(f"{source}, key {key}", problem)
    asked = read_simulation(spec.simulation, 0.0, log, source)
    return WarrantyStudy(spec, contract, spans, goal, supplier, settlement, asked, source)
