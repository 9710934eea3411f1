"""A study's goal, checked against the metrics that its kind can optimize and limit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from availopt.models._arrays import Floats
from availopt.models._kernel import clock
from availopt.optimize.solver import Effort
from availopt.studies.faults import InputError, Log, some, suggest
from availopt.studies.scaling import parsed
from availopt.studies.schema import GoalSpec, SearchSpec
from availopt.studies.units import Reading, share
from availopt.studies.wording import figure, is_share, money

OUT_OF_TIME = "The time limit came before the gap was closed; raise search.time_limit to go on."


@dataclass(frozen=True)
class Aim:
    """A metric that a goal may name."""

    more_is_better: bool
    parse: Callable[[object, Reading], float]


def no_goal(source: str, pairings: str) -> InputError:
    return InputError(f"{source}, key goal: run needs a [goal]; evaluate does not. {pairings}")


def effort_of(search: SearchSpec) -> Effort:
    """With the time limit counted from now."""
    return Effort(search.gap, clock() + search.time_limit, solver=search.solver)


def verdict_of(missed: Sequence[str]) -> str:
    return f"It misses the goal's {some(missed)}." if missed else "It meets the goal's limits."


def cheaper_point(costs: Floats, values: Floats, name: str, plan: Mapping[str, float], currency: str | None) -> str:
    """A sentence on the curve's cheapest plan that is all but as good, if it saves a tenth or more of a budget."""
    is_near = values >= plan[name] - 0.001 if is_share(name) else values <= plan[name] + 0.001
    if not is_near.any() or (cost := costs[is_near][0]) >= 0.9 * plan["cost"] or plan[name] < 0.01 * is_share(name):
        return ""
    return f" The last of the money buys little: {money(cost, currency)} gives {figure(name, values[is_near][0])}."


def read_goal(
    goal: GoalSpec, aims: Mapping[str, Aim], pairings: str, reading: Reading, log: Log, source: str
) -> tuple[str, dict[str, float]] | None:
    """The objective and the limits, or None if they are at fault. `pairings` lists the goals that can be solved."""
    before, limits = len(log.faults), {}

    def is_sound(key: str, metric: str, upwards: bool) -> bool:
        if metric not in aims:
            log.fault(f"{source}, key goal.{key}", f"'{metric}' is not a metric here. {suggest(metric, aims)}")
        elif aims[metric].more_is_better != upwards:
            log.fault(f"{source}, key goal.{key}", f"this asks for worse {metric}. {pairings}")
        return metric in aims and aims[metric].more_is_better == upwards

    objective = goal.minimize or goal.maximize or ""
    if bool(goal.minimize) == bool(goal.maximize):
        log.fault(f"{source}, key goal", f"give just one of minimize and maximize. {pairings}")
    else:
        is_sound("maximize" if goal.maximize else "minimize", objective, bool(goal.maximize))
    for key, given in ("at_least", goal.at_least), ("at_most", goal.at_most):
        for metric, value in given.items():
            try:
                if is_sound(f"{key}.{metric}", metric, key == "at_least"):
                    limits[metric] = parsed(aims[metric].parse, value, reading, aims[metric].parse is share)
            except ValueError as error:
                log.fault(f"{source}, key goal.{key}.{metric}", f"{error}.")
    return (objective, limits) if len(log.faults) == before else None
