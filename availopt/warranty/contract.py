"""An availability contract. Its numbers are held by their dotted names, so that any of them can be searched."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models.fleets._fleet import Duty

CAPS = ("cap_per_window", "cap_per_year", "cap_per_term")
ON_MEASURE = ("tiers", "linear", "lost_yield")  # the clauses that look at a window's measure


@dataclass(frozen=True)
class Periods:
    """The term, cut where payments fall due. A rolling window reaches back over several periods."""

    edges: Floats
    shares: Floats  # of a window's fee that each period bears
    years: Ints  # the contract year that each ends in, from 0
    discounts: Floats  # what money at the end of each is worth at the start
    reach: int = 1

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    @property
    def term(self) -> float:
        return float(self.edges[-1])


class Clause(NamedTuple):
    type: str
    tiers: int = 0
    once: bool = False
    action: str = ""  # of a duty to restore: loan, supply or repair


class Rules(NamedTuple):
    """All of a contract that bears on what is recorded, before any price."""

    min_outage: float
    by_unit: bool
    duty: Duty  # on the fleet itself
    loans: Duty


@dataclass(frozen=True)
class Contract:
    periods: Periods
    clauses: tuple[Clause, ...]
    terms: Mapping[str, float]
    of_fee: frozenset[str] = frozenset()  # the terms that are shares of the fee, and not money
    by_unit: bool = False
    of_system: bool = False  # the measure is the share of time with enough units up

    def with_terms(self, terms: Mapping[str, float]) -> Self:
        return replace(self, terms={**self.terms, **terms})

    def term(self, clause: int, name: str, default: float = 0.0) -> float:
        return self.terms.get(f"clauses.{clause + 1}.{name}", default)

    def money(self, name: str, default: float = 0.0) -> float:
        return self.terms[name] * (self.terms["fee"] if name in self.of_fee else 1.0) if name in self.terms else default

    def amount(self, clause: int, name: str, default: float = 0.0) -> float:
        return self.money(f"clauses.{clause + 1}.{name}", default)

    def rules(self, required: float) -> Rules:
        duties = {"loan": Duty(), "own": Duty()}
        for at, clause in enumerate(self.clauses):
            if clause.type == "restore":
                below = self.term(at, "below", min(required, self.term(at, "level", required)))
                duty = Duty(
                    below,
                    max(self.term(at, "level", required), below),
                    self.term(at, "delay"),
                    clause.action == "supply",
                )
                duties["loan" if clause.action == "loan" else "own"] = duty
        return Rules(self.terms.get("min_outage", 0.0), self.by_unit, duties["own"], duties["loan"])

    @property
    def has_level(self) -> bool:
        """Whether it depends on how many units are required."""
        return self.of_system or any(clause.type in ("per_breach", "time_below", "restore") for clause in self.clauses)

    @property
    def is_capped(self) -> bool:
        return any(name in CAPS or name.endswith((".cap", ".cliff")) for name in self.terms)
