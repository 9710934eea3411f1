"""What a kit result says in words."""

from collections.abc import Mapping
from typing import Any

from availopt.optimize.kits import KitGoal, KitSolution
from availopt.studies.faults import some
from availopt.studies.kit.spec import COLUMNS, KitSpec
from availopt.studies.wording import count, figure, percent, stated

PAIRINGS = (
    'A kit study can maximize "availability" with at_most cost, weight or volume; or it can minimize "cost", "weight" '
    'or "volume" with at_least availability, and at_most the others.'
)
SCORED = "Worked out from each item's sequence of failures and replacements (Park's model), with no simulation."
ASSUMPTIONS = (
    "Every unit starts new, and spares do not age or fail on the shelf. Nothing is repaired or resupplied.",
    "Every unit is needed. Each runs, fails and is replaced whatever the others are doing.",
    "A replacement starts as soon as a unit fails, if a spare is left.",
)
_WHEN = {"end": "at the mission's end", "mean": "on average over the mission", "minimum": "at the worst moment"}


def _amounts(spec: KitSpec, values: Mapping[str, float], units: Mapping[str, str]) -> str:
    given = (name for name in COLUMNS if name in values)
    return some([f"{name} {figure(name, values[name], spec.currency)} {units.get(name, '')}".strip() for name in given])


def describe_goal(spec: KitSpec, goal: KitGoal, units: Mapping[str, str]) -> str:
    limits = [f"at most {_amounts(spec, goal.limits, units)}"] if goal.limits else []
    limits += [] if goal.availability is None else [f"at least {stated(goal.availability)} availability"]
    aim = "Most availability" if goal.objective == "availability" else f"Least {goal.objective}"
    return f"{aim} for {', and '.join(limits)}, {_WHEN[spec.measure]}"


def describe_kit(spec: KitSpec, spares: int, metrics: Mapping[str, float], units: Mapping[str, str]) -> str:
    size = f", with {amounts}," if (amounts := _amounts(spec, metrics, units)) else ""
    return f"{count(spares, 'spare')}{size} for {percent(metrics['availability'])} availability {_WHEN[spec.measure]}"


def proof(spec: KitSpec, goal: KitGoal, found: KitSolution, value: float) -> dict[str, Any]:
    if found.bound is None:
        why = "This measure does not separate by item, so this is the best kit found, and no bound is proved."
        return {"bound": None, "gap": None, "statement": why if found.feasible else SCORED}
    is_share, distance = goal.objective == "availability", abs(value - found.bound)
    gap = distance / max(1 - value if is_share else value, distance) if distance > 1e-10 * max(value, 1) else 0.0
    bound, better = found.bound if gap else value, "higher" if is_share else "lower"
    text = f"No kit that meets the goal has a {better} {goal.objective} than "
    text += figure(goal.objective, bound, spec.currency) + (f", a gap of {percent(gap, 3)}." if gap else ".")
    return {"bound": bound, "gap": gap, "statement": text}
