"""Checking a sites study as a whole, and deciding whether it is simulated."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from availopt.optimize.sites.locate import staffable
from availopt.optimize.sites.median import good_sites
from availopt.optimize.sites.problem import Goal
from availopt.studies.faults import Log, some
from availopt.studies.simulation import read_simulation
from availopt.studies.sites import goal as goals
from availopt.studies.sites.inputs import MOST_CREWS, MOST_UNITS, Inputs, read_inputs
from availopt.studies.sites.spec import SitesSpec
from availopt.studies.sites.study import SitesStudy
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading
from availopt.studies.wording import amount, count


def _check_staffing(inputs: Inputs, log: Log, source: str) -> None:
    siting, crews = inputs.siting, inputs.siting.crews
    sites = min(siting.max_sites or siting.most.size, siting.most.size) - int(siting.required.sum())
    needed = siting.fewest[siting.required].sum() if siting.required.any() else siting.fewest.min()
    room = siting.most[siting.required].sum() + np.sort(siting.most[~siting.required])[::-1][:sites].sum()
    if not room:
        log.fault(f"{inputs.sites.table.source}, column max_crews", "it is 0 for every site; raise it.")
    elif crews is None:
        return
    elif crews < needed:
        cause = "the required sites need" if siting.required.any() else "min_crews asks for"
        log.fault(f"{source}, key crews", f"{cause} {count(needed, 'crew')}, and there are {crews}; raise it.")
    elif crews > room:
        problem = f"max_crews and max_sites leave room for {count(room, 'crew')}, and there are {crews}"
        log.fault(f"{source}, key crews", f"{problem}; raise one of those.")
    elif staffable(siting) is None:
        log.fault(f"{source}, key crews", f"no sites can hold just {crews} within min_crews, max_crews and max_sites.")


def _why_not_simulated(inputs: Inputs) -> str:
    source = inputs.units.table.source
    if inputs.region is None:
        return (
            f"{source}: a simulation needs each unit's mtbf and repair_time; add them, or give them in units.defaults."
        )
    if inputs.region.size > MOST_UNITS:
        return f"{source}, column count: a simulation holds at most {MOST_UNITS:,} units, not {inputs.region.size:,}."
    return inputs.places.cannot_simulate


def _simulates(spec: SitesSpec, inputs: Inputs, goal: Goal | None, log: Log) -> bool:
    must = spec.method == "simulation" or (inputs.region is not None if goal is None else not goal.is_located)
    problem = 'method = "exact" leaves out queues.' if spec.method == "exact" else _why_not_simulated(inputs)
    if problem and must and spec.method != "exact":
        log.faults.append(problem)
    elif problem:
        unused: list[str] = [key for key in ("max_down", "dispatch", "simulation") if key in spec.model_fields_set]
        unused += ["repair_time"] * (inputs.region is not None) + ["travel.variation"] * bool(spec.travel.variation)
        if unused:
            log.warn(f"Nothing is simulated, so no use is made of {some(unused)}. {problem}")
    return not problem


def _with_busy_share(spec: SitesSpec, inputs: Inputs, goal: Goal | None, log: Log, source: str) -> Inputs:
    siting, region = inputs.siting, inputs.region
    if spec.busy_share is not None and spec.response_limit is None:
        log.fault(f"{source}, key busy_share", "it is for expected_coverage, which needs a response_limit too.")
    if spec.busy_share == 1:
        log.fault(f"{source}, key busy_share", "it must be below 1.")
    if spec.busy_share is not None or goal is None or "expected_coverage" not in goal.measures:
        return inputs
    if region is None or region.size > MOST_UNITS:
        log.fault(f"{source}, key busy_share", "expected_coverage needs it, or the units' mtbf and repair_time.")
        return inputs
    nearest = siting.times[good_sites(siting.times, siting.weights, siting.required, siting.most_sites)].min(0)
    busy = region.queue(siting.crews or 1, float(siting.weights @ nearest)).utilization
    return replace(inputs, siting=replace(siting, busy=min(busy, 1 - 1e-6)))


def prepare(
    spec: SitesSpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> SitesStudy | None:
    goal = goals.read(spec, reading, log, source)
    crews = goals.crews_for(spec, goal, given.get("candidates"), log, source) if not log.faults else None
    if (crews or 0) > MOST_CREWS:
        log.fault(f"{source}, key crews", f"the most is {MOST_CREWS:,}.")
    if (inputs := read_inputs(spec, given, crews, log, source)) is None or log.faults:
        return None
    if goal:
        _check_staffing(inputs, log, source)
    if log.faults:
        return None
    inputs, simulates = _with_busy_share(spec, inputs, goal, log, source), _simulates(spec, inputs, goal, log)
    if (limit := spec.response_limit) and limit > 2 * (longest := inputs.farthest or inputs.siting.times.max()):
        log.warn(
            f"response_limit is {amount(limit)} {spec.time_unit}s, and the longest trip {amount(longest)}, so any "
            'layout covers every unit. If you meant another unit, write it like "45 minutes".'
        )
    if spec.search.trials is not None and (goal is None or goal.is_located):
        log.warn("search.trials is not used: the goal needs no search by simulation.")
    asked = read_simulation(spec.simulation, inputs.region.failure_rate if inputs.region else 0.0, log, source)
    return SitesStudy(spec, inputs, goal, asked if simulates else None, source)
