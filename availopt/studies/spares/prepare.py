"""Checking a spares study as a whole, and choosing between the formulas and simulation."""

from collections.abc import Mapping

from availopt.studies.faults import Log, some
from availopt.studies.kinds import Prepared
from availopt.studies.spares.analytic import AnalyticSpares
from availopt.studies.spares.goal import spares_goal
from availopt.studies.spares.grid import Grid
from availopt.studies.spares.inputs import Inputs, beyond_formulas, read_inputs
from availopt.studies.spares.spec import SparesSpec
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading


def _with_method(spec: SparesSpec, inputs: Inputs, reading: Reading, log: Log, source: str) -> Prepared:
    is_transient = spec.simulation is not None and spec.simulation.warm_up == 0
    beyond = beyond_formulas(inputs.grid) + ["simulation.warm_up"] * is_transient
    simulates = spec.method == "simulation" or (spec.method == "auto" and bool(beyond))
    sites = inputs.grid.sites
    owned_shops = simulates * float(sites.numbers("channel_cost", 0) @ sites.numbers("repair_capacity", 0))
    goal = spares_goal(spec, inputs, reading, log, source, owned_shops)
    if "ageing" in spec.model_fields_set and "life" not in beyond:
        log.warn("ageing has no effect: no item has a life.")
    if not simulates:
        if spec.simulation is not None or spec.search.trials is not None:
            log.warn(
                '[simulation] and search.trials are not used unless the study is simulated; set method = "simulation".'
            )
        if beyond:
            log.warn(
                f'Method "{spec.method}" ignores {some(beyond, 9)}, and may understate shortages; use "simulation".'
            )
    if beyond or simulates:  # imported late, as most studies need none of it
        from availopt.studies.simulation import read_simulation
        from availopt.studies.spares.simulated import SimulatedSpares
        from availopt.studies.spares.system import read_system

        simulated = read_system(inputs, spec.ageing == "calendar", spec.keep_stock, is_transient, simulates)
        if simulates:
            asked = read_simulation(spec.simulation, simulated.system.failure_rate, log, source)
            return SimulatedSpares(spec, inputs, goal, source, simulated, asked)
    return AnalyticSpares(spec, inputs, goal, source)


def prepare(
    spec: SparesSpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> Prepared | None:
    items, inputs = given.get("items"), None
    sites = given.get("sites", Table("the one site", [1], {"site": ["site"]}))
    if items and sites:
        inputs = read_inputs(
            Grid(items, sites, given.get("item_sites") or Table("item_sites", []), log), spec.keep_stock
        )
        if spec.keep_stock and inputs.current is None:
            log.warn("keep_stock has no effect: the study gives no stock.")
    elif table := items or sites:  # what can be checked without the other table
        ids = "item" if table is items else "site"
        table.parents(ids, table.index(ids, log), log)
    if inputs is None:
        spares_goal(spec, None, reading, log, source)
        return None
    return _with_method(spec, inputs, reading, log, source)
