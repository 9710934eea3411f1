"""Scoring a fleet by the method that its study calls for."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from availopt.models._arrays import Floats
from availopt.models._distribution import Distribution
from availopt.models.fleets._fleet import Fleet
from availopt.models.fleets._markov import Chain
from availopt.optimize.fleets import choose
from availopt.optimize.fleets.measures import METRICS, FleetSimulator, by_fluid, by_markov, losses
from availopt.optimize.fleets.options import Options as FleetOptions
from availopt.optimize.fleets.options import Picks
from availopt.optimize.search import search
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.runner import Asked, Runner
from availopt.studies import simulation
from availopt.studies.answer import Metric
from availopt.studies.distributions import as_written
from availopt.studies.faults import InputError, some
from availopt.studies.fleet.inputs import Inputs
from availopt.studies.fleet.spec import FleetSpec

_QUICK, _MOST_WORK, _MOST_STATES, _BATCH_EVENTS = 3e8, 5e10, 3_000_000, 2e4


@dataclass
class Found:
    metrics: dict[str, Metric]
    evidence: dict[str, Any]
    warnings: list[str]


def value_of(value: Any) -> Any:
    """A choice as a cell of `plan`."""
    if isinstance(value, Distribution):
        return value_of(value.mean) if value.family == "exponential" else as_written(value)
    return int(value) if float(value).is_integer() else float(value)


@dataclass(frozen=True)
class Scorer:
    spec: FleetSpec
    inputs: Inputs
    asked: Asked
    source: str

    @cached_property
    def busiest(self) -> Fleet:
        """The plan that is dearest to work out."""

        def most(name: str, pick: Any) -> Any:
            return pick(
                Inputs(self.inputs.given, []).values(name),
                key=lambda value: getattr(value, "mean", value),
                default=None,
            )

        given = {
            name: most(name, max if name in ("units", "repair_capacity", "admission_time") else min)
            for name in self.inputs.open
        }
        fleet = FleetOptions(self.inputs.given | given, self.inputs.changes, []).fleet(())
        assert fleet is not None
        return fleet

    def chain_fits(self, horizon: float | None, most: float = _QUICK) -> bool:
        chain = Chain(self.busiest)
        return horizon is None or (chain.states <= _MOST_STATES and chain.work(horizon) <= most)

    @cached_property
    def shapes(self) -> list[str]:
        """The times whose shapes matter. In the long run only that of a repair does, and only if units wait for it."""
        names = (
            ["mtbf", "repair_time"] if self.spec.horizon else ["repair_time"] * (self.spec.repair_capacity is not None)
        )
        return [name for name in names if self.inputs.has_shape(name)]

    @cached_property
    def method(self) -> str:
        if self.spec.method == "markov" and not self.chain_fits(self.spec.horizon, _MOST_WORK):
            raise InputError(
                f'{self.source}, key method: the chain is too large to follow over this horizon; use "auto".'
            )
        if self.spec.method != "auto":
            return self.spec.method
        return "markov" if not self.shapes and self.chain_fits(self.spec.horizon) else "simulation"

    @property
    def ignored_shapes(self) -> str:
        return (
            f'method = "{self.method}" uses only the mean of {some(self.shapes)}, and ignores its shape; '
            '"auto" does not.'
        )

    def cost(self, options: FleetOptions, picks: Picks) -> float:
        once, rate = options.costs(picks)
        return once + rate * (self.spec.horizon or 1.0)

    @cached_property
    def tops(self) -> Floats:
        return np.array([1, 1, max(self.inputs.values("units")), 0, 0, 0, self.spec.horizon or 0, 0, 0], np.float64)

    def analytic(self, fleet: Fleet, cost: float) -> Found:
        is_fluid, warnings = self.method == "fluid", []
        values = (by_fluid if is_fluid else by_markov)(fleet, self.spec.horizon) | {"cost": cost}
        if self.shapes:
            warnings.append(self.ignored_shapes)
        if is_fluid:
            warnings.append("The fluid model leaves out chance, so it is an approximation.")
        if self.spec.simulation:
            warnings.append(f"[simulation] is not used by the {self.method} method.")
        how = "the fluid model, in closed form" if is_fluid else "the exact Markov chain"
        return Found(
            {name: Metric(value) for name, value in values.items()},
            {"method": self.method, "statement": f"The figures are from {how}."},
            warnings,
        )

    def simulator(self) -> tuple[FleetSimulator, Asked]:
        horizon, fleet = self.spec.horizon, self.busiest
        if horizon is None:
            return FleetSimulator(fleet.failure_rate, self.tops, None, 1), self.asked
        events = fleet.failure_rate * horizon + fleet.stages[-1].units
        batch = 1 if self.asked.replications else math.ceil(_BATCH_EVENTS / events)
        return FleetSimulator(events / horizon, self.tops, horizon, batch), replace(
            self.asked, warm_up=0, horizon=horizon
        )

    def simulated(self, runner: Runner, figures: search.Figures, batch: int) -> Found:
        found = figures.sample.estimate()
        values, margins = losses(found.value, self.tops), found.margin()
        tops = [1 if name.endswith(("availability", "probability")) else np.inf for name in METRICS]
        metrics = {
            name: Metric(value, max(value - margin, 0), min(value + margin, top))
            for name, value, margin, top in list(zip(METRICS, values, margins, tops, strict=True))[
                : -1 if self.spec.horizon else 5
            ]
        }
        warnings, evidence = (
            simulation.cautions(runner, figures, metrics),
            simulation.evidence(figures, self.spec.time_unit, batch),
        )
        return Found(metrics | {"cost": Metric(values[-1])}, evidence, warnings)

    def model(self, options: FleetOptions, aim: Aim) -> choose.Model:
        """The study's own or, to guide a simulation, the best that is quick."""
        is_guide = self.method == "simulation"
        is_fluid = self.method == "fluid" or (is_guide and not self.chain_fits(self.spec.horizon, _QUICK / 30))
        horizon, with_first = (
            self.spec.horizon,
            any(METRICS[at].startswith(("first", "short")) for at in (aim.objective, *aim.limited)),
        )

        @cache
        def model(picks: Picks) -> Floats | None:
            if (fleet := options.fleet(picks)) is None:
                return None
            found = by_fluid(fleet, horizon) if is_fluid else by_markov(fleet, horizon, with_first)
            found = {"first_shortfall": horizon or 0.0} | found | {"cost": self.cost(options, picks)}
            return losses(np.array([found.get(name, 0.0) for name in METRICS]), self.tops)

        return model
