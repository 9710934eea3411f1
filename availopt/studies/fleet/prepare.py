"""Checking a fleet study as a whole."""

import math
from collections.abc import Mapping

from availopt.optimize.fleets.measures import MORE_IS_BETTER
from availopt.studies import units
from availopt.studies.faults import Log, some
from availopt.studies.fleet.inputs import Inputs, read_inputs
from availopt.studies.fleet.spec import FleetSpec
from availopt.studies.fleet.study import PAIRINGS, FleetStudy
from availopt.studies.goals import Aim, read_goal
from availopt.studies.simulation import read_simulation
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading

_PARSERS = {
    **dict.fromkeys(("unit_availability", "system_availability", "shortfall_probability"), units.share),
    **dict.fromkeys(("available", "waiting"), units.number),
    **dict.fromkeys(("time_below", "first_shortfall"), units.time),
    "cost": units.money,
}
_AIMS = {name: Aim(name in MORE_IS_BETTER, parse) for name, parse in _PARSERS.items()}
_MOST_PLANS = 300_000


def _check_goal(
    spec: FleetSpec, inputs: Inputs, objective: str, limits: Mapping[str, float], log: Log, source: str
) -> None:
    options, place = inputs.options(33, 1), f"{source}, key goal"
    once, running = (
        any(getattr(each, name).any() for each in inputs.options(2).choices) for name in ("cost", "cost_rate")
    )
    if spec.goal and spec.goal.each_site:
        log.fault(f"{place}.each_site", "a fleet has no sites; remove the key.")
    if spec.horizon is None and (
        timed := [name for name in (objective, *limits) if name.startswith(("time", "first", "short"))]
    ):
        log.fault(f"{source}, key horizon", f"the goal is about {some(timed)}, which needs a horizon; add it.")
    if spec.method == "fluid" and "shortfall_probability" in (objective, *limits):
        log.fault(place, 'the fluid model has no chances; use method = "auto".')
    if limits.get("first_shortfall", 0) > (spec.horizon or math.inf):
        log.fault(f"{place}.at_least.first_shortfall", "it is past the horizon; lower it, or lengthen the horizon.")
    if not inputs.open:
        return
    if objective == "cost" and not limits.keys() - {"cost"}:
        log.fault(place, f"nothing limits cost. {PAIRINGS}")
    if "cost" in (objective, *limits) and not (once or running):
        log.fault(place, "nothing has a cost; give each range or option a cost or a cost_rate.")
    if once and running and spec.horizon is None:
        log.fault(
            f"{source}, key horizon",
            "a cost and a cost_rate can be added only over a horizon; add it, or use one of them.",
        )
    if (
        math.prod(options.shape)
        / max(
            (
                size
                for size, each in zip(options.shape, options.choices, strict=True)
                if each.is_range and each.name != "units"
            ),
            default=1,
        )
        > _MOST_PLANS
    ):
        log.fault(place, "the ranges make too many plans; narrow them, or give them a step.")


def prepare(
    spec: FleetSpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> FleetStudy | None:
    goal = read_goal(spec.goal, _AIMS, PAIRINGS, reading, log, source) if spec.goal else None
    if spec.horizon == 0:
        log.fault(f"{source}, key horizon", "it must be above 0; leave it out for the steady state.")
    if (inputs := read_inputs(spec, given.get("changes"), log, source)) is None or log.faults:
        return None
    if goal:
        _check_goal(spec, inputs, *goal, log, source)
    if spec.simulation and (
        spec.simulation.warm_up == 0 or (spec.horizon and (spec.simulation.horizon or spec.simulation.warm_up))
    ):
        log.fault(
            f"{source}, key simulation",
            "a fleet's transient is set by horizon, above the first [section]; use that alone.",
        )
    if spec.horizon is None and "initial" in spec.model_fields_set:
        log.warn("The study has no horizon, so initial bears only on first_shortfall.")
    repair = min(getattr(time, "mean", time) for time in inputs.values("repair_time"))
    if goal and spec.horizon and spec.horizon < repair:
        log.warn(
            f'The horizon, {spec.horizon:g} {spec.time_unit}s, is shorter than a repair. For years, write "5 years".'
        )
    lives = [getattr(life, "mean", life) for life in inputs.values("mtbf")]
    return FleetStudy(
        spec,
        inputs,
        goal,
        read_simulation(spec.simulation, max(inputs.values("units")) / min(lives), log, source),
        source,
    )
