"""Checking a buffers study as a whole."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from availopt.models._arrays import Ints
from availopt.models._distribution import Distribution
from availopt.models.lines._line import Line, phases_of
from availopt.models.lines._simulation import own_rates
from availopt.optimize.buffers.problem import COST, MEASURES, MOST_SLOTS, PROFIT, SIGNS, SLOTS, THROUGHPUT, Goal, Sizing
from availopt.optimize.buffers.simulator import event_rate
from availopt.studies import units
from availopt.studies.buffers.spec import BARE, BuffersSpec
from availopt.studies.buffers.statements import PAIRINGS
from availopt.studies.buffers.study import BuffersStudy
from availopt.studies.faults import Log, some
from availopt.studies.goals import Aim, read_goal
from availopt.studies.simulation import read_simulation
from availopt.studies.tables.table import Table
from availopt.studies.units import Reading

_AIMS = {
    "throughput": Aim(True, units.rate),
    "profit": Aim(True, units.money_rate),
    "slots": Aim(False, units.whole),
    "cost": Aim(False, units.money_rate),
    "inventory": Aim(False, units.number),
}
_OF_BUFFERS = ("buffer", "min_buffer", "max_buffer", "slot_cost", "holding_cost")
_MOST_MACHINES, _NO_TIME = 500, Distribution("fixed", (0.0,))


def _check_machines(spec: BuffersSpec, table: Table, log: Log) -> None:
    table.index("machine", log)
    if not 2 <= len(table) <= _MOST_MACHINES:
        log.fault(table.source, f"a line has from 2 to {_MOST_MACHINES} machines, and this has {len(table)}.")
    for row, (cycle, life, repair) in enumerate(
        zip(table["cycle_time"], table["mtbf"], table["repair_time"], strict=True)
    ):
        if (cycle is None or cycle.mean < 1e-100) and (row, "cycle_time") not in table.at_fault:
            log.fault(table.place(row, "cycle_time"), "every machine needs a cycle time above 0.")
        if life and not repair and (row, "repair_time") not in table.at_fault:
            log.fault(table.place(row, "repair_time"), "a machine with an mtbf needs a repair_time.")
        if repair and not life and "repair_time" in table.headers:
            log.warn(f"{table['machine'][row]} has no mtbf, so it never fails and its repair_time is not used.")
    bare = [row for row, cycle in enumerate(table["cycle_time"]) if cycle and cycle.family == BARE]
    if bare and spec.processing is None:
        cure = 'set processing = "exponential", "fixed" or "synchronous", or write a distribution such as fixed(2)'
        log.fault(table.place(bare[0], "cycle_time"), f"a bare time does not say how much it varies; {cure}.")
    elif not bare and spec.processing in ("exponential", "fixed"):
        log.warn("processing is not used: every cycle_time is a distribution.")


def _check_synchronous(table: Table, log: Log) -> None:
    first = table["cycle_time"][0].mean
    for row, cycle in enumerate(table["cycle_time"]):
        if cycle.variance or abs(cycle.mean - first) > 1e-9 * first:
            problem = f'synchronous machines share one fixed cycle, here {first:g}; otherwise use processing = "fixed".'
            log.fault(table.place(row, "cycle_time"), problem)
        for column in ("mtbf", "repair_time") * bool(table["mtbf"][row]):
            if table[column][row].mean < first * (1 - 1e-9):
                log.fault(table.place(row, column), "in a synchronous line it must be at least one cycle.")
            elif phases_of(table[column][row]) != 1:
                log.warn(f"A synchronous line uses only the mean of each {column}, as a chance per cycle.")


def _check_buffers(table: Table, least: int, log: Log) -> None:
    last = len(table) - 1
    for column in _OF_BUFFERS:
        if (
            column in table.headers
            and table[column][last] is not None
            and table[column][0] is None
            and (table[column][last] or column.startswith("max"))
        ):
            log.fault(
                table.place(last, column), "a row gives the buffer after its machine; move this column up one row."
            )
        elif column in table.headers and table[column][last]:
            log.warn(f"The last machine has no buffer after it, so its {column} is not used.")
    for column in _OF_BUFFERS[:3]:
        values = table.numbers(column, least)[:last]
        for row in np.flatnonzero(((values < least) & (column != "min_buffer")) | (values > MOST_SLOTS)).tolist():
            reason = (
                f"the most is {MOST_SLOTS:,}"
                if values[row]
                else "before service it counts the next machine's piece, so it is 1 or more"
            )
            log.fault(table.place(row, column), f"{reason}.")
    for row in np.flatnonzero(table.numbers("min_buffer", 0) > table.numbers("max_buffer", np.inf)).tolist():
        log.fault(table.place(row, "min_buffer"), "it is above max_buffer; lower it, or raise max_buffer.")


def _line(spec: BuffersSpec, table: Table) -> Line:
    family = "exponential" if spec.processing == "exponential" else "fixed"
    return Line(
        cycle=tuple(replace(time, family=family) if time.family == BARE else time for time in table["cycle_time"]),
        life=tuple(table["mtbf"]),
        repair=tuple(time or _NO_TIME for time in table["repair_time"]),
        after_service=spec.blocking == "after-service",
        restarts=spec.on_failure == "restart",
        is_synchronous=spec.processing == "synchronous",
    )


def _as_markov(line: Line, names: list[str], log: Log) -> Line:
    """The line that the exact method can solve, with the same means."""
    markov = replace(
        line,
        cycle=tuple(time if phases_of(time) else time.memoryless() for time in line.cycle),
        life=tuple(life and life.memoryless() for life in line.life),
        # A repair that takes no time may still cost a restart.
        repair=tuple(Distribution("exponential", (time.mean or 1e-9 * line.cycle[0].mean,)) for time in line.repair),
    )
    changed = [name for at, name in enumerate(names) if not line.part(at, at + 1).is_markov]
    log.warn(
        f'method = "exact" takes the times of {some(changed)} as exponential, and ignores their shape; "auto" does not.'
    )
    return markov


def _goal(spec: BuffersSpec, reading: Reading, log: Log, source: str) -> Goal | None:
    if spec.goal is None or not (found := read_goal(spec.goal, _AIMS, PAIRINGS, reading, log, source)):
        return None
    objective, limits = found
    if spec.goal.each_site:
        log.fault(f"{source}, key goal.each_site", "a line has no sites; remove the key.")
    if "profit" in (objective, *limits) and not spec.margin:
        log.fault(f"{source}, key margin", "the goal is about profit, so give what each piece earns.")
    if objective in MEASURES[SLOTS:] and not limits.keys() & MEASURES[:SLOTS]:
        log.fault(f"{source}, key goal", f"nothing limits {objective}. {PAIRINGS}")
    return Goal(
        MEASURES.index(objective),
        np.array(
            [sign * limits[name] if name in limits else np.inf for name, sign in zip(MEASURES, SIGNS, strict=True)]
        ),
    )


def _check_bounded(sizing: Sizing, goal: Goal, table: Table, log: Log, source: str) -> None:
    named = {goal.objective, *goal.limited.tolist()}
    is_priced = sizing.slot_cost + sizing.holding_cost > 0
    if COST in named and not is_priced.any():
        log.fault(f"{source}, key goal", "nothing has a cost; give the machines a slot_cost or a holding_cost.")
    elif (
        named <= {THROUGHPUT, PROFIT, COST}
        and (free := np.flatnonzero((sizing.most == MOST_SLOTS) & ~(is_priced & (named != {THROUGHPUT})))).size
    ):
        cure = "give it a max_buffer" + " or a slot_cost" * (named != {THROUGHPUT})
        log.fault(
            f"{source}, key goal",
            f"nothing limits the buffer after {some([table['machine'][row] for row in free])}; {cure}, or limit slots.",
        )


def prepare(
    spec: BuffersSpec, given: Mapping[str, Table | None], reading: Reading, log: Log, source: str
) -> BuffersStudy | None:
    goal, least = _goal(spec, reading, log, source), int(spec.blocking == "before-service")
    if not (table := given.get("machines")):
        return None
    _check_machines(spec, table, log)
    _check_buffers(table, least, log)
    if spec.processing == "synchronous" and spec.on_failure == "restart":
        log.warn("on_failure has no effect on a synchronous line, whose failures come before the work of a cycle.")
    if spec.processing == "synchronous" and not log.faults:
        _check_synchronous(table, log)
    if log.faults:
        return None

    def counts(column: str, default: int) -> Ints:
        return np.maximum(table.numbers(column, default)[:-1], least).astype(np.int64)

    line, costs = _line(spec, table), (table.numbers(name, 0)[:-1] for name in ("slot_cost", "holding_cost"))
    line = _as_markov(line, table["machine"], log) if spec.method == "exact" and not line.is_markov else line
    sizing = Sizing(
        line, counts("min_buffer", 0), counts("max_buffer", MOST_SLOTS), next(costs), next(costs), spec.margin or 0.0
    )
    for row in np.flatnonzero(own_rates(line) * line.means[0] < 1e-6).tolist() if line.restarts else []:
        log.fault(
            table.place(row, "mtbf"),
            'it fails before it can finish a piece; check the units, or on_failure = "restart".',
        )
    if goal:
        _check_bounded(sizing, goal, table, log, source)
    asked = read_simulation(spec.simulation, event_rate(line), log, source)
    return BuffersStudy(spec, table, sizing, goal, asked, source)
