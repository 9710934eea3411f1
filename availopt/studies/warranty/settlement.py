"""Settling a contract on a log, as a statement that both parties can check."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.warranty.offers import LogOffer
from availopt.studies.answer import Columns, columns
from availopt.studies.faults import Log, some
from availopt.studies.outage_log import Clock, Tickets, dates_in, read_tickets
from availopt.studies.tables.table import Table
from availopt.studies.units import HOURS
from availopt.studies.warranty.calendar import year_edges
from availopt.studies.warranty.spec import WarrantySpec
from availopt.studies.wording import count
from availopt.warranty import tickets as ticketing
from availopt.warranty.contract import Contract
from availopt.warranty.ledger import BELOW, BREACHES, Ledger
from availopt.warranty.pricing import Bill


@dataclass(frozen=True)
class Settlement:
    offer: LogOffer
    tickets: Tickets
    clock: Clock | None

    def _when(self, times: Floats) -> Any:
        return (
            times
            if self.clock is None
            else [self.clock.date(time) if np.isfinite(time) else None for time in times.tolist()]
        )

    def outages(self, contract: Contract) -> Columns:
        """The merged outages, less planned time that was excused, with the time of each that counts."""
        found, term = self.offer.counted, contract.periods.term
        inside = np.clip(found["end"], 0, term) - np.clip(found["start"], 0, term)
        is_short = found["end"] - found["start"] < contract.terms.get("min_outage", 0) * (1 - 1e-9)
        notes = np.select(
            [is_short, found["end"] == np.inf, inside < found["end"] - found["start"]],
            ["too short", "still open", "not all in the term"],
            "",
        )
        names = [self.tickets.names[unit] for unit in found["unit"].tolist()]
        return columns(
            unit=names,
            start=self._when(found["start"]),
            end=self._when(found["end"]),
            counted=inside * ~is_short,
            note=notes.tolist(),
        )

    def statement(self, contract: Contract, ledger: Ledger, bill: Bill) -> Columns:
        """A row for each window, and under unit scope for each unit. Those that never failed share a row."""
        periods, names, shape = contract.periods, self.tickets.names, bill.paid.shape
        others = shape[1] - len(names) if contract.by_unit else 0
        accounts = len(names) + bool(others) if contract.by_unit else 1
        units = np.append(np.ones(accounts - bool(others), np.int64), [others] * bool(others)).astype(np.int64)[:, None]

        def rows(values: Any, is_money: bool = False) -> Any:
            return (np.broadcast_to(values, shape)[0, :accounts] * (units if is_money else 1)).T.ravel()

        first = np.maximum(np.arange(shape[2]) + 1 - periods.reach, 0)
        has_level = contract.has_level
        return columns(
            window=rows(np.arange(shape[2]) + 1),
            **{"from": self._when(rows(periods.edges[first])), "to": self._when(rows(periods.edges[1:]))},
            unit=[*names, "never down"][:accounts] * shape[2] if contract.by_unit else None,
            units=np.tile(units.ravel(), shape[2]) if others else None,
            downtime=rows(ledger.lost * periods.lengths),
            time_below=rows(ledger.rows[:, None, BELOW] * periods.lengths) if has_level else None,
            breaches=rows(ledger.rows[:, None, BREACHES]) if has_level else None,
            availability=1 - rows(bill.shortfall),
            fee=rows(contract.terms["fee"] * periods.shares, True),
            **{f"clause_{at}_penalty": rows(due, True) for at, due in enumerate(bill.by_clause, 1)},
            capped_penalty=rows(bill.paid, True) if contract.is_capped else None,
            bonus=rows(bill.bonus, True) if bill.bonus.any() else None,
            restoring_cost=rows(bill.in_kind[:, None]) if bill.in_kind.any() else None,
            penalty=rows(bill.paid - bill.bonus + bill.in_kind[:, None], True),
        )


def read_log(
    spec: WarrantySpec, table: Table, clock: Clock | None, term: float, log: Log, source: str
) -> Settlement | None:
    contract, dates = spec.contract, dates_in(table)
    if dates and clock is None:
        log.fault(
            f"{source}, key contract.start", f"{table.source} has dates, so give the date on which the term starts."
        )
    if spec.units is None:
        log.fault(
            f"{source}, key units", "give the size of the fleet, as a log does not show the units that never failed."
        )
    if log.faults or spec.units is None:
        return None
    has_zone = contract.time_zone is not None or (contract.start is not None and contract.start.tzinfo is not None)
    found = read_tickets(table, clock, has_zone, "contract.time_zone", log)
    if len(found.names) > spec.units:
        log.fault(
            f"{source}, key units",
            f"{table.source} names {len(found.names):,} units, which is more than {spec.units:,}; raise it.",
        )
    if len(table) and spec.units > 1 and not table.filled("unit").any():
        log.fault(f"{table.source}, column unit", "this column is missing; add it, or map it in outages.columns.")
    if log.faults:
        return None
    notes = {
        "{} had no end, and counted as down to the end of the term (row {}).": (found.end == np.inf)
        & (found.start <= term),
        "{} lay outside the term, and did not count (row {}).": (found.end < 0) | (found.start > term),
        "{} had no length, and did not count (row {}).": found.end == found.start,
    }
    for text, where in notes.items():
        if where.any():
            log.warn(
                text.format(
                    count(int(where.sum()), "ticket"),
                    some([table.row_numbers[row] for row in np.flatnonzero(where).tolist()]),
                )
            )
    if not has_zone and any(when.tzinfo for when in dates):
        log.warn(
            "The log has offsets and the contract has no time zone, so its windows follow UTC; set contract.time_zone."
        )
    if bool(contract.planned_allowance) != bool(found.is_planned.any()):
        log.warn(
            "No ticket is marked as planned, so planned_allowance excuses nothing."
            if contract.planned_allowance
            else "The contract has no planned_allowance, so planned outages count like any other."
        )
    years = year_edges(term, clock, spec.time_unit)
    allowances = (
        (contract.planned_allowance or 0.0)
        * HOURS["year"]
        / HOURS[spec.time_unit]
        * np.diff(np.minimum(years, term))
        / np.diff(years)
    )
    counted = ticketing.counted(
        found.unit,
        found.start,
        found.end,
        found.is_planned & bool(contract.planned_allowance),
        np.minimum(years, term),
        allowances,
    )
    required = spec.units if contract.required is None else contract.required
    offer = LogOffer(
        units=spec.units,
        required=required,
        is_certain=True,
        counted=counted,
        suffered=ticketing.merged(found.unit, found.start, found.end),
    )
    return Settlement(offer, found, clock)
