"""The one call to a solver, and the limits that every optimizer works within."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from availopt.models._kernel import clock


@dataclass(frozen=True)
class Effort:
    gap: float = 1e-4
    deadline: float = float("inf")  # by `clock`
    hasty: bool = False  # use prices alone, for a plan that only starts a search
    solver: str | None = "highs"  # None for the many small problems of a search, which recursion solves sooner
    workers: int = 1  # threads
    note: Callable[[Any], None] = lambda plan: None  # is told of each better plan, in case of an interruption

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - clock(), 0.0)

    def share(self, part: float) -> Self:
        """The same effort with a part of the time that is left."""
        return replace(self, deadline=clock() + part * self.seconds_left)


@dataclass(frozen=True)
class Outcome:
    found: bool  # if so, the model's variables hold the solution
    bound: float  # on a minimum: +inf if there is no solution, -inf if nothing is known


def _solver(name: str) -> Any:
    from pyomo.contrib.solver.common.factory import SolverFactory

    if name == "highs":  # registering every solver and writer takes longer than most solves
        from pyomo.contrib.solver.solvers.highs import Highs

        return Highs()
    import pyomo.environ  # noqa: F401

    return SolverFactory(name)


def can_solve_with(name: str) -> bool:
    """Whether Pyomo knows a mixed-integer solver by this name, and it is installed."""
    if name == "highs":
        return True
    solver = _solver(name)
    return solver is not None and "abs_gap" in solver.config and bool(solver.available())


def solve(model: Any, effort: Effort, absolute_gap: float, nodes: int | None = None, warm: bool = False) -> Outcome:
    """Minimise a Pyomo model. Tolerances can admit a solution that just misses a limit, so callers check it."""
    from pyomo.contrib.solver.common.results import TerminationCondition

    options: dict[str, Any] = {}
    if effort.solver in ("highs", None):
        options = {"warmstart_discrete_vars": warm, "solver_options": {"mip_max_nodes": nodes} if nodes else {}}
    results = _solver(effort.solver or "highs").solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        time_limit=min(max(effort.seconds_left, 0.01), 1e9),
        rel_gap=0.0,
        abs_gap=absolute_gap,
        **options,
    )
    if results.termination_condition == TerminationCondition.interrupted:
        raise KeyboardInterrupt
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return Outcome(False, float("inf"))
    if found := results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    return Outcome(found, -float("inf") if results.objective_bound is None else results.objective_bound)
