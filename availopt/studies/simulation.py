"""What a study asks of a simulation, and what every simulated answer says about its own evidence."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from availopt.optimize.search.runner import Asked, Runner
from availopt.optimize.search.sample import Estimate, Sample
from availopt.optimize.search.search import TRIALS, Figures, Verdict
from availopt.studies.answer import Columns, Metric, columns
from availopt.studies.faults import Log, some
from availopt.studies.goals import verdict_of
from availopt.studies.schema import SearchSpec, SimulationSpec
from availopt.studies.wording import amount, count

CUT_SHORT = "The time limit cut the search short, so a seed may not repeat it; raise search.time_limit."
IMPRECISE = (
    "The time limit or the number of replications came before the precision asked, so the intervals are wider. "
    "Raise search.time_limit or simulation.replications, or ask less of simulation.precision."
)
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


def trials_of(spec: SearchSpec) -> int:
    return TRIALS if spec.trials is None else spec.trials


def metric(found: Estimate, index: int, is_shortfall: bool) -> Metric:
    """A measure with its 95% interval. One that was simulated as a shortfall is turned back into a share."""
    value, margin = float(found.value[index]), float(found.margin()[index])
    low, high = max(value - margin, 0.0), value + margin
    return Metric(1 - value, max(1 - high, 0.0), 1 - low) if is_shortfall else Metric(value, low, high)


def signed_metric(found: Estimate, index: int, sign: int) -> Metric:
    """The same for a measure that may be negative, or was simulated with its sign turned."""
    value, margin = sign * float(found.value[index]) + 0.0, float(found.margin()[index])
    return Metric(value, value - margin, value + margin)


def evidence(figures: Figures, time_unit: str, batch: int = 1) -> dict[str, Any]:
    size, (warm_up, horizon) = batch * len(figures.sample), figures.length
    start = f"after a warm-up of {amount(warm_up)} {time_unit}s" if warm_up else "from a fresh start"
    runs = f"{size:,} replications of {amount(horizon)} {time_unit}s"
    text = f"The figures and their 95% intervals are from {runs}, {start}."
    return {"method": "simulation", "replications": size, "horizon": horizon, "warm_up": warm_up, "statement": text}


def search_evidence(runner: Runner, verdict: Verdict, time_unit: str, batch: int = 1) -> dict[str, Any]:
    found = evidence(verdict.figures, time_unit, batch)
    found["statement"] += (
        f" The search did not use them: it tried {count(verdict.plans_tried, 'plan')} on other random numbers, and "
        "proves no bound. A limit counts as met only when its whole interval meets it."
    )
    tried = {"events": runner.events, "plans_tried": verdict.plans_tried, "ties": len(verdict.ties)}
    return found | {"bound": None, "gap": None} | tried


def differences(winner: Sample, others: Mapping[str, Sample], measures: Mapping[str, tuple[int, bool]]) -> Columns:
    """The winner less each other plan. A measure has its index, and whether it was simulated as a shortfall."""
    rows = []
    for against, other in others.items():
        gap = winner.minus(other)
        for name, (index, is_shortfall) in measures.items():
            change, margin = gap.value[index] * (-1 if is_shortfall else 1) + 0.0, gap.margin()[index]
            rows.append((against, name, change, change - margin, change + margin))
    names = "against", "metric", "difference", "low", "high"
    return columns(**{name: [row[place] for row in rows] for place, name in enumerate(names)})


def close_calls(verdict: Verdict, cost: Callable[[Any], float], changes: Callable[[Any, Any], str]) -> Columns:
    plans = [each.plan for each in verdict.ties + verdict.doubtful]
    return columns(
        verdict=["tie"] * len(verdict.ties) + ["too near a limit to call"] * len(verdict.doubtful),
        cost=map(cost, plans),
        differs_by=[changes(plan, verdict.figures.sample.plan) for plan in plans],
    )


def in_doubt(
    metrics: Mapping[str, Metric], limits: Mapping[str, float], lower: Collection[str]
) -> tuple[list[str], list[str]]:
    """The limits that the intervals show to be missed, and that they do not show to be met. Some are `lower` limits."""
    missed, doubtful = [], []
    for name, limit in limits.items():
        value = metrics.get(name, Metric(0.0))
        ends = (value if end is None else end for end in (value.low, value.high))
        over = [(limit - end if name in lower else end - limit) > 1e-9 * abs(limit) for end in ends]
        missed += [name] * all(over)
        doubtful += [name] * any(over)
    return missed, doubtful


def verdict_on(metrics: Mapping[str, Metric], limits: Mapping[str, float], lower: Collection[str]) -> str:
    missed, doubtful = in_doubt(metrics, limits, lower)
    if doubtful and not missed:
        return f"It is too near to call on the goal's {some(doubtful)}."
    return verdict_of(missed) * bool(limits)


def cautions(runner: Runner, figures: Figures, metrics: Mapping[str, Metric]) -> list[str]:
    found = []
    if runner.unsettled:
        found.append(
            "The system had not clearly settled within the longest automatic warm-up, so it may have no steady state "
            "and the intervals may mislead. Look for a shop or crews near full load, or set simulation.warm_up."
        )
    if not figures.is_precise:
        found.append(IMPRECISE)
    if all(value.low == value.high for value in metrics.values()):
        found.append(
            "Every replication gave the same figures, so the intervals have no width. Rare events may be unseen."
        )
    return found
