"""A checked warranty study, apart from the work on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from availopt.optimize.search.runner import Asked
from availopt.optimize.solver import Effort
from availopt.optimize.warranty.deal import Setting
from availopt.optimize.warranty.design import Goal
from availopt.optimize.warranty.linear import Span
from availopt.optimize.warranty.offers import Offer
from availopt.studies.answer import Answer, Columns
from availopt.studies.faults import some
from availopt.studies.study import Study
from availopt.studies.warranty import tables
from availopt.studies.warranty.settlement import Settlement
from availopt.studies.warranty.spec import WarrantySpec
from availopt.studies.warranty.statements import Words
from availopt.studies.warranty.supplier import Supplier
from availopt.warranty.contract import Contract


@dataclass(frozen=True)
class Warranty:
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

    def holding(self, answer: Answer) -> Self:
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
