"""The goals of a sites study, and what each needs of the rest of it."""

from availopt.optimize.sites.problem import Goal
from availopt.studies import units
from availopt.studies.faults import Log
from availopt.studies.goals import Aim, read_goal
from availopt.studies.sites.spec import SitesSpec
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading

PAIRINGS = (
    "A sites study can maximize unit_availability, system_availability, coverage or expected_coverage, or minimize "
    "travel_time, worst_travel_time or response_time, within crews, max_sites or at_most cost; or minimize cost, with "
    "limits on any of those."
)
SHARES = ("unit_availability", "system_availability", "coverage", "expected_coverage")
_AIMS = {
    **dict.fromkeys(SHARES, Aim(True, units.share)),
    **dict.fromkeys(("travel_time", "worst_travel_time", "response_time"), Aim(False, units.time)),
    "cost": Aim(False, units.money),
    "utilization": Aim(False, units.share),
    "mean_travel_distance": Aim(False, units.number),
}


def flipped(name: str, value: float) -> float:
    """A metric as the optimizers hold it, or back again."""
    return 1 - value if name in SHARES else value


def stated_limits(goal: Goal) -> dict[str, float]:
    return {name: flipped(name, limit) for name, limit in goal.limits.items()}


def read(spec: SitesSpec, reading: Reading, log: Log, source: str) -> Goal | None:
    if spec.goal is None or not (found := read_goal(spec.goal, _AIMS, PAIRINGS, reading, log, source)):
        return None
    if spec.goal.each_site:
        log.fault(f"{source}, key goal.each_site", "limits hold for the region; worst_travel_time limits every unit.")
    objective, limits = found
    goal = Goal(objective, {name: flipped(name, limit) for name, limit in limits.items()})
    needs = {"system_availability": "max_down", "coverage": "response_limit", "expected_coverage": "response_limit"}
    for name in goal.measures:
        if name in needs and getattr(spec, needs[name]) is None:
            log.fault(f"{source}, key {needs[name]}", f"this key is missing, and the goal is about {name}; add it.")
    if spec.method == "exact" and not goal.is_located:
        log.fault(f"{source}, key method", 'the goal is about queues, which "exact" leaves out; use "auto".')
    return goal


def crews_for(spec: SitesSpec, goal: Goal | None, candidates: Table | None, log: Log, source: str) -> int | None:
    """The number of crews that a run must place, unless the goal chooses it. Checks that the goal has a bound."""
    if goal is None:
        return spec.crews
    has_cost, crews = "cost" in goal.measures, spec.crews
    if has_cost and not spec.crew_cost and not (candidates and candidates.numbers("fixed_cost", 0).any()):
        log.fault(f"{source}, key goal", "nothing has a cost; give crew_cost, or the candidates' fixed_cost.")
    chooses = has_cost and spec.crew_cost and "expected_coverage" not in goal.measures
    current = int(candidates.numbers("crews", 0).sum()) if candidates else 0
    is_needed = not goal.is_located or "expected_coverage" in goal.measures
    if crews is None and not chooses and (is_needed or current >= (spec.max_sites or current + 1)):
        if not current:
            cure = "give their number" + ", or a crew_cost and a goal on cost" * (not goal.is_located)
            log.fault(f"{source}, key crews", f"nothing limits the crews; {cure}.")
            return None
        crews = current
        log.warn(f"The study does not give the number of crews, so its goal is for the current {crews}.")
    if not (goal.limits.keys() - {"cost"} if goal.objective == "cost" else has_cost or crews or spec.max_sites):
        log.fault(f"{source}, key goal", f"nothing limits {goal.objective}. {PAIRINGS}")
    return crews
