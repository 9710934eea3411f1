"""The goals that a spares study can have."""

from availopt.optimize.spares.goal import Goal
from availopt.studies import units
from availopt.studies.faults import Log
from availopt.studies.goals import Aim, read_goal
from availopt.studies.spares.inputs import Inputs
from availopt.studies.spares.spec import SparesSpec
from availopt.studies.units import Reading

_AIMS = {
    "cost": Aim(False, units.money),
    "new_spending": Aim(False, units.money),
    "backorders": Aim(False, units.number),
    "fill_rate": Aim(True, units.share),
    "availability": Aim(True, units.share),
}
PAIRINGS = (
    'A spares study can minimize "cost" with at_least availability or fill_rate, or at_most backorders; or it can '
    'maximize "availability" or "fill_rate", or minimize "backorders", with at_most cost.'
)


def spares_goal(
    spec: SparesSpec, inputs: Inputs | None, reading: Reading, log: Log, source: str, owned_shops: float = 0.0
) -> Goal | None:
    if spec.goal is None or not (found := read_goal(spec.goal, _AIMS, PAIRINGS, reading, log, source)):
        return None
    (objective, limits), place = found, f"{source}, key goal"
    named = {objective, *limits}
    if "new_spending" in named and not spec.keep_stock:
        log.fault(place, "new_spending can be in a goal only with keep_stock = true; otherwise use cost.")
    if inputs is None:
        return None
    if "availability" in named and not inputs.network.systems.any():
        log.fault(place, "availability needs a fleet; give the systems at each site in the sites table.")
    owned = owned_shops + (0.0 if inputs.current is None else float((inputs.unit_cost * inputs.current).sum()))
    budgets = [limits.pop(name) + extra for name, extra in (("cost", 0.0), ("new_spending", owned)) if name in limits]
    objective = "cost" if objective == "new_spending" else objective
    if not (limits if objective == "cost" else budgets):
        log.fault(place, f"nothing limits {objective}. {PAIRINGS}")
    if 0 < limits.get("availability", 1) < 1e-6:
        log.fault(f"{place}.at_least.availability", "this is too near 0 to work with; ask for 0.0001% or more.")
    for name in "availability", "fill_rate":
        if limits.get(name) == 0 and (objective != "cost" or len(limits) > 1):
            log.warn(f"goal.at_least.{name} has no effect: every plan has at least 0.")
            del limits[name]
    if spec.goal.each_site and not limits:
        log.warn("goal.each_site has no effect: it applies service limits at every site, and the goal has none.")
    return Goal(objective, limits, min(budgets, default=None), spec.goal.each_site and bool(limits))
