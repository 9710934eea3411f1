"""What a study asks of a simulation, and what every simulated answer says about its own evidence."""

from collections.abc import Mapping
from typing import Any

from availopt.optimize.search.runner import Asked, Runner
from availopt.optimize.search.sample import Estimate
from availopt.optimize.search.search import Figures
from availopt.studies.answer import Metric
from availopt.studies.faults import Log
from availopt.studies.schema import SimulationSpec
from availopt.studies.wording import amount

_MOST_EVENTS, _MOST_REPLICATIONS = 2e9, 1_000_000


def read_simulation(spec: SimulationSpec | None, event_rate: float, log: Log, source: str) -> Asked:
    spec = spec or SimulationSpec.model_construct()
    events = event_rate * ((spec.horizon or 0) + (spec.warm_up or 0))
    problems = {
        "horizon": "it must be above 0." * (spec.horizon == 0)
        or "warm_up = 0 asks for a transient, so give its length." * (spec.warm_up == 0 and spec.horizon is None)
        or f"a replication would have {events:.1e} failures, and the most is {_MOST_EVENTS:.0e}; shorten it."
        * (events > _MOST_EVENTS),
        "replications": f"an interval needs from 2 to {_MOST_REPLICATIONS:,}."
        * (spec.replications is not None and not 2 <= spec.replications <= _MOST_REPLICATIONS),
        "precision": "it must be above 0." * (spec.precision == 0),
    }
    for key, problem in problems.items():
        if problem:
            log.fault(f"{source}, key simulation.{key}", problem)
    return Asked(spec.horizon, spec.warm_up, spec.replications, spec.precision)


def metric(found: Estimate, index: int, is_shortfall: bool) -> Metric:
    """A measure with its 95% interval. One that was simulated as a shortfall is turned back into a share."""
    value, margin = float(found.value[index]), float(found.margin()[index])
    low, high = max(value - margin, 0.0), value + margin
    return Metric(1 - value, max(1 - high, 0.0), 1 - low) if is_shortfall else Metric(value, low, high)


def evidence(figures: Figures, time_unit: str) -> dict[str, Any]:
    count, (warm_up, horizon) = len(figures.samples[0]), figures.length
    start = f"after a warm-up of {amount(warm_up)}" if warm_up else "from a fresh start"
    runs = f"{count:,} replications of {amount(horizon)} {time_unit}s"
    text = f"The figures and their 95% intervals are from {runs}, {start}."
    return {"method": "simulation", "replications": count, "horizon": horizon, "warm_up": warm_up, "statement": text}


def cautions(runner: Runner, figures: Figures, metrics: Mapping[str, Metric]) -> list[str]:
    found = []
    if runner.unsettled:
        found.append(
            "The system had not clearly settled within the longest automatic warm-up, so it may have no steady state "
            "and the intervals may mislead. Look for a shop near full load, or set simulation.warm_up."
        )
    if not figures.is_precise:
        found.append(
            "The time limit or the number of replications came before the precision asked, so the intervals are wider. "
            "Raise search.time_limit or simulation.replications, or ask less of simulation.precision."
        )
    if all(value.low == value.high for value in metrics.values()):
        found.append(
            "Every replication gave the same figures, so the intervals have no width. Rare events may be unseen."
        )
    return found
