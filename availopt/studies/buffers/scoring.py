"""Scoring designs by one method, exact, approximate or simulated, in one form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from availopt.models._arrays import Ints
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._exact import exact, work_of
from availopt.models.lines._line import Performance
from availopt.optimize.buffers.designs import identity
from availopt.optimize.buffers.problem import MEASURES, SIGNS, THROUGHPUT, Sizing
from availopt.optimize.buffers.simulator import Design
from availopt.optimize.search import search
from availopt.optimize.search.runner import Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort
from availopt.studies import simulation
from availopt.studies.answer import Metric
from availopt.studies.wording import percent

_CONVERGED, _SIDE_WORK = 1e-7, 1e6


class Scorer(Protocol):
    buffers: Ints
    performance: Performance
    evidence: dict[str, Any]
    warnings: list[str]

    def metrics(self, buffers: Ints) -> dict[str, Metric]: ...

    def gains(self, designs: Sequence[Design]) -> list[Metric | None]:
        """Each design's throughput less that of the scorer's own; None if it is too dear to work out."""


def _named(sizing: Sizing, values: Sequence[Metric]) -> dict[str, Metric]:
    return {name: value for name, value in zip(MEASURES, values, strict=True) if name != "profit" or sizing.margin}


class Analytic:
    def __init__(self, sizing: Sizing, buffers: Ints, is_exact: bool) -> None:
        self.sizing, self.buffers, self.is_exact, self.warnings = sizing, buffers, is_exact, list[str]()
        line = sizing.line
        if is_exact:
            self.performance = exact(line, buffers)
            how = "solution for two machines" if line.size == 2 else "Markov chain"
            self.evidence: dict[str, Any] = {"method": "exact", "statement": f"The figures are from the exact {how}."}
            return
        self.performance = (decomposition := Decomposition(line)).performance(buffers)
        converged = bool(decomposition.spread <= _CONVERGED)
        self.evidence = {
            "method": "decomposition",
            "converged": converged,
            "statement": "The figures are from a decomposition, and are not confirmed.",
        }
        if not converged:
            self.warnings.append(
                "The decomposition did not converge: its buffers' flows differ by "
                f"{percent(decomposition.spread, 4)}. The figures are from its last sweep, "
                "with their mean as the throughput."
            )
        if not (line.is_exponential or line.is_synchronous):
            self.warnings.append(
                "The decomposition knows only the means and variances of the times, and not their shapes."
            )
        if line.size > 2 or not line.is_exponential:
            self.warnings.append(
                "A decomposition is approximate, and may be off by several percent, or more in its levels; "
                'method = "auto" confirms it.'
            )

    def _of(self, design: Design, is_exact: bool) -> Performance:
        line = self.sizing.line.changed(*design.change)
        return exact(line, design.buffers) if is_exact else Decomposition(line).performance(design.buffers, 1e-9)

    def metrics(self, buffers: Ints) -> dict[str, Metric]:
        found = self.performance if buffers is self.buffers else self._of(Design(buffers), self.is_exact)
        values = SIGNS * self.sizing.measures(buffers, found.throughput, found.levels)
        return _named(self.sizing, [Metric(value + 0.0) for value in values])

    def gains(self, designs: Sequence[Design]) -> list[Metric | None]:
        line, own = self.sizing.line, self.performance.throughput
        is_exact = (
            self.is_exact
            and sum(sorted(work_of(line, each.buffers) for each in designs)[: math.ceil(len(designs) * 0.6)])
            <= 0.6 * _SIDE_WORK
        )
        if is_exact != self.is_exact:
            own = self._of(Design(self.buffers), False).throughput
            self.evidence["side_method"] = "decomposition"
        fits = [not is_exact or work_of(line, each.buffers) <= _SIDE_WORK / 4 for each in designs]
        return [
            Metric(self._of(each, is_exact).throughput - own) if fit else None
            for each, fit in zip(designs, fits, strict=True)
        ]


@dataclass
class Simulated:
    sizing: Sizing
    runner: Runner
    figures: search.Figures
    effort: Effort
    time_unit: str

    def __post_init__(self) -> None:
        sample = self.figures.sample
        levels, busy, down, blocked = (
            sample.details[name] / len(sample) for name in ("levels", "busy", "down", "blocked")
        )
        self.buffers: Ints = sample.plan.buffers
        self.performance = Performance(-sample.estimate().value[THROUGHPUT], levels, busy - down, down, blocked)
        self.evidence = simulation.evidence(self.figures, self.time_unit)
        noisy = {"throughput": self.metrics(self.buffers)["throughput"]}
        self.warnings = simulation.cautions(self.runner, self.figures, noisy)

    def _beside(self, designs: Sequence[Design], share: float) -> list[Sample]:
        return search.beside(self.runner, self.figures, designs, identity, None, self.effort, share)

    def metrics(self, buffers: Ints) -> dict[str, Metric]:
        found = self._beside([Design(buffers)], 2.0)[0].estimate()
        values = [simulation.signed_metric(found, at, sign) for at, sign in enumerate(SIGNS)]
        is_certain = {"slots": True, "cost": not self.sizing.holding_cost.any()}
        return {
            name: Metric(value) if is_certain.get(name) else value
            for name, value in _named(self.sizing, values).items()
        }

    def gains(self, designs: Sequence[Design]) -> list[Metric | None]:
        others = self._beside(designs, min(2 / max(len(designs), 1), 0.2))
        return [simulation.signed_metric(other.minus(self.figures.sample), THROUGHPUT, -1) for other in others]
