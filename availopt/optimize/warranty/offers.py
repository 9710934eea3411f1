"""The plans that a supplier may choose among. Each turns a key into ledgers, whatever kind of system it is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._depot.system import Setup, System
from availopt.models._history import History, joined
from availopt.models._records import Records
from availopt.models.crews._region import Posting, Region
from availopt.models.fleets._fleet import Fleet
from availopt.models.fleets._simulation import history
from availopt.models.lines._line import Line
from availopt.models.lines._simulation import replicate
from availopt.warranty.contract import Rules
from availopt.warranty.ledger import DOWN, Ledger, of_fluid, of_history, of_output


def _keys(key: int, count: int) -> list[int]:
    return list(np.random.SeedSequence(key).generate_state(count, np.uint64).tolist())


@dataclass(frozen=True, eq=False, kw_only=True)
class Offer(ABC):
    """Times are in the system's own unit."""

    choices: dict[str, Any] = field(default_factory=dict)
    cost: float = 0.0
    cost_rate: float = 0.0
    units: float
    required: float
    is_certain: bool = False  # nothing in it is random
    chain: Fleet | None = None  # if it is a Markov chain that can be solved

    @abstractmethod
    def events(self, horizon: float) -> float:
        """What simulating one term costs."""

    @abstractmethod
    def ledger(self, key: int, count: int, edges: Floats, rules: Rules) -> Ledger: ...

    def _of(self, outages: History, edges: Floats, rules: Rules) -> Ledger:
        return of_history(outages, edges, round(self.units), self.required, rules)


@dataclass(frozen=True, eq=False, kw_only=True)
class FleetOffer(Offer):
    fleet: Fleet

    def events(self, horizon: float) -> float:
        return self.fleet.failure_rate * horizon + self.units

    def ledger(self, key: int, count: int, edges: Floats, rules: Rules) -> Ledger:
        if self.is_certain:
            return of_fluid(self.fleet, edges, rules.duty)
        return self._of(history(self.fleet, key, count, edges[-1], rules.duty), edges, rules)


@dataclass(frozen=True, eq=False, kw_only=True)
class SparesOffer(Offer):
    system: System = field(compare=False)  # the plan alone tells offers apart

    setup: Setup

    def events(self, horizon: float) -> float:
        return float(self.system.failure_rate * horizon + 2 * self.setup.stock.size + 2000)

    def ledger(self, key: int, count: int, edges: Floats, rules: Rules) -> Ledger:
        return self._of(
            joined([self.system.history(self.setup, each, edges[-1]) for each in _keys(key, count)]), edges, rules
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SitesOffer(Offer):
    region: Region = field(compare=False)
    posting: Posting = field(compare=False)

    def events(self, horizon: float) -> float:
        return self.region.failure_rate * horizon + self.units + 1000

    def ledger(self, key: int, count: int, edges: Floats, rules: Rules) -> Ledger:
        return self._of(
            joined([self.region.history(self.posting, each, edges[-1]) for each in _keys(key, count)]), edges, rules
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class LineOffer(Offer):
    line: Line
    buffers: Ints
    stated_rate: float

    def events(self, horizon: float) -> float:
        return float(horizon / self.line.means[0].max() * self.line.size / 10 + 400)

    def ledger(self, key: int, count: int, edges: Floats, rules: Rules) -> Ledger:
        made = np.array(
            [replicate(self.line, self.buffers, each, 0.0, edges[-1], edges).made for each in _keys(key, count)]
        )
        return of_output(made / self.stated_rate / np.diff(edges))


@dataclass(frozen=True, eq=False, kw_only=True)
class LogOffer(Offer):
    """What did happen: the outages that count, and all of them."""

    counted: Records
    suffered: Records

    def events(self, horizon: float) -> float:
        return float(self.counted.size)

    def ledger(self, key: int, count: int, edges: Floats, rules: Rules) -> Ledger:
        ledger, whole = (self._of(joined([outages]), edges, rules) for outages in (self.counted, self.suffered))
        ledger.rows[:, DOWN] = whole.rows[:, DOWN]
        return ledger
