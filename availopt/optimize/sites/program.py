"""The Pyomo program for any goal without queues, under required sites and limits on sites, crews and cost.

Coverage is Church and ReVelle's model, and expected coverage Daskin's. Travel times enter as rows that are added when
a solution shows them to be needed: a covering row for a place that is too far, and Benders cuts for the mean.
"""

from typing import Any

import numpy as np

from availopt.models._arrays import Flags, Floats, Ints
from availopt.models.crews._travel import blocks
from availopt.optimize.sites.problem import Goal, Siting, loosened
from availopt.optimize.solver import Effort, solve

_SIZE = 1e4  # what each measure is scaled to, so that the solver's tolerances are far below it
_GROUPS, _ROWS_A_ROUND, _RELAXED_ROUNDS = 2000, 150, 25


def _total(coefficients: Floats | Ints | Flags, variables: Any) -> Any:
    from pyomo.core.expr import LinearExpression

    used = np.flatnonzero(np.abs(coefficients * 1.0) > 2e-9).tolist() or [0]
    return LinearExpression(
        linear_coefs=(coefficients[used] * 1.0).tolist(), linear_vars=[variables[at] for at in used]
    )


class Program:
    """With `any_will_do`, it looks only for a layout that meets the limits. `far` holds places known to be hard."""

    def __init__(self, siting: Siting, goal: Goal, start: Ints, far: set[int], any_will_do: bool = False) -> None:
        import pyomo.core as pyo

        self.siting, self.goal, self.far, self.model = siting, goal, far, pyo.ConcreteModel()
        model, candidates, found = self.model, range(start.size), siting.measures(start)
        model.open = pyo.Var(
            candidates,
            domain=pyo.Binary,
            bounds=lambda _, site: (int(siting.required[site]), int(siting.most[site] > 0)),
        )
        model.rows = pyo.ConstraintList()
        model.rows.add((1, _total(np.ones(start.size), model.open), siting.most_sites))
        self.has_crews, self.has_mean = "expected_coverage" in goal.measures, "travel_time" in goal.measures
        self.any_will_do, self.radius = any_will_do, loosened(goal.limits.get("worst_travel_time", np.inf))
        self._add_crews()
        sizes = found | dict(goal.limits) | {"coverage": 1.0, "expected_coverage": 1.0}
        self.scale = {name: _SIZE / (size or 1.0) for name, size in sizes.items()}
        self.scale["cost"] = float(np.exp2(np.round(np.log2(self.scale["cost"]))))  # whole prices stay whole
        totals = {name: getattr(self, f"_{name}")() for name in goal.measures if name != "worst_travel_time"}
        for name in totals.keys() & goal.limits.keys():
            model.rows.add(totals[name] <= loosened(goal.limits[name]) * self.scale[name])
        model.objective = pyo.Objective(expr=0 * model.open[0] if any_will_do else totals[goal.objective])
        self._reach(sorted(far) if self.radius < np.inf else [])
        if self.has_mean:
            self._cut(np.sign(start).astype(np.float64), np.full(self.group.max() + 1, -np.inf))

    def _add_crews(self) -> None:
        import pyomo.core as pyo

        siting, model = self.siting, self.model
        if siting.crews is None:
            return
        most = np.minimum(siting.most, siting.crews)
        model.rows.add(_total(siting.fewest, model.open) <= siting.crews)
        model.rows.add(_total(most, model.open) >= siting.crews)
        if self.has_crews:
            model.crews = pyo.Var(range(most.size), domain=pyo.NonNegativeIntegers)
            model.rows.add(_total(np.ones(most.size), model.crews) == siting.crews)
            for site, (low, high) in enumerate(zip(siting.fewest.tolist(), most.tolist(), strict=True)):
                model.rows.add(model.crews[site] >= low * model.open[site])
                model.rows.add(model.crews[site] <= high * model.open[site])

    def _cost(self) -> Any:
        siting, scale = self.siting, self.scale["cost"]
        return _total(siting.site_cost * scale, self.model.open) + siting.crew_cost * (siting.crews or 0) * scale

    def _missed(self, name: str, gains: Floats, counted: Any) -> Any:
        """The share that goes without, if the first, second and later within the limit add these shares."""
        import pyomo.core as pyo

        covers = self.siting.covers(slice(None)).T
        _, first, group = np.unique(np.packbits(covers, axis=1), axis=0, return_index=True, return_inverse=True)
        self.model.add_component(name, levels := pyo.Var(range(first.size * gains.size), bounds=(0, 1)))
        for number, place in enumerate(first.tolist()):
            reached = sum(levels[number * gains.size + level] for level in range(gains.size))
            self.model.rows.add(reached <= _total(covers[place], counted))
        return _SIZE - _total(np.outer(np.bincount(group, self.siting.weights), gains).ravel() * _SIZE, levels)

    def _coverage(self) -> Any:
        return self._missed("covered", np.ones(1), self.model.open)

    def _expected_coverage(self) -> Any:
        busy = self.siting.busy or 0.0
        gains = (1 - busy) * busy ** np.arange(self.siting.crews or 1)
        return self._missed("answered", gains[gains > 1e-11], self.model.crews)

    def _travel_time(self) -> Any:
        import pyomo.core as pyo

        times = self.siting.times
        self.group = np.argsort(np.argsort(times.argmin(0))) * min(_GROUPS, times.shape[1]) // times.shape[1]
        self.shares = np.bincount(self.group, self.siting.weights)
        self.model.time = pyo.Var(range(self.shares.size), bounds=(0, None))
        return _total(self.shares, self.model.time)

    def _reach(self, places: list[int]) -> None:
        for place in places:
            self.model.rows.add(_total(self.siting.times[:, place] <= self.radius, self.model.open) >= 1)

    def _add_far(self, is_open: Floats) -> bool:
        if self.radius == np.inf:
            return False
        used = np.flatnonzero(is_open > 1e-9)
        places = np.flatnonzero(is_open[used] @ (self.siting.times[used] <= self.radius) < 1 - 1e-5)
        choices = (self.siting.times[:, places] <= self.radius).sum(0)
        places = places[np.argsort(choices, kind="stable")]
        added = np.union1d(places[: _ROWS_A_ROUND // 3], places[:: max(places.size // _ROWS_A_ROUND, 1)]).tolist()
        self.far.update(added)
        self._reach(added)
        return bool(added)

    def _cut(self, is_open: Floats, claimed: Floats, slack: float = 1e-8) -> bool:
        """A place's time is at least any level, less what each open site saves on it. Here the level is exact."""
        times, used, scale = self.siting.times, np.flatnonzero(is_open > 1e-9), self.scale["travel_time"]
        order = np.argsort(times[used], axis=0)
        needed = np.minimum((np.cumsum(is_open[used][order], axis=0) < 1 - 1e-6).sum(0), used.size - 1)
        places = np.arange(times.shape[1])
        level, part = times[used[order[needed, places]], places], self.siting.weights / self.shares[self.group] * scale
        savings = np.zeros((self.shares.size, is_open.size))
        for block in blocks(places.size, is_open.size):
            np.add.at(savings, self.group[block], (np.maximum(level[block] - times[:, block], 0) * part[block]).T)
        levels = np.bincount(self.group, level * part)
        short = np.flatnonzero(levels - savings @ is_open > claimed + slack * _SIZE).tolist()
        for group in short:
            self.model.rows.add(self.model.time[group] + _total(savings[group], self.model.open) >= levels[group])
        return bool(short)

    def _add_rows(self, slack: float) -> bool:
        is_open = _values(self.model.open)
        return self._add_far(is_open) | (self.has_mean and self._cut(is_open, _values(self.model.time), slack))

    def _relax(self, effort: Effort) -> None:
        """Most rows can be found on the linear relaxation, which is far quicker to solve."""
        import pyomo.core as pyo

        self.model.open.domain = pyo.UnitInterval
        for _ in range(_RELAXED_ROUNDS):
            if not (effort.seconds_left and solve(self.model, effort, 0.0).found and self._add_rows(1e-3)):
                break
        self.model.open.domain = pyo.Binary

    def best(
        self, known: Ints | None, effort: Effort, nodes: int | None = None, grain: float = 0.0
    ) -> tuple[Ints | None, float]:
        """The best layout that meets the limits, `known` included, and a bound: infinite if there is none.

        The objectives of any two layouts differ by a multiple of `grain`.
        """
        siting, model, objective, bound, is_sure = self.siting, self.model, self.goal.objective, 0.0, True
        value = np.inf if known is None else siting.measures(known)[objective]
        if (self.has_mean or self.radius < np.inf) and not self.has_crews:
            self._relax(effort.share(0.4))
        tolerance = max(effort.gap * _SIZE / self.scale[objective] / 2, 0.999 * grain)
        while effort.seconds_left and bound < value - tolerance:
            if warm := known is not None and not self.has_crews:
                model.open.set_values(dict(enumerate(np.sign(known).tolist())))
            outcome = solve(model, effort, tolerance * self.scale[objective] * 0.99, nodes, warm)
            bound = max(bound, outcome.bound / self.scale[objective]) if is_sure else bound
            if not outcome.found:
                break
            sites = np.flatnonzero(_values(model.open) > 0.5)
            layout = np.rint(_values(model.crews)).astype(np.int64) if self.has_crews else siting.staffed(sites)
            assert layout is not None
            found = siting.measures(layout)
            if (meets := not self.goal.missed(found)) and found[objective] < value:
                known, value = layout, found[objective]
            if meets and self.any_will_do:
                break
            if not self._add_rows(1e-8):
                if meets:
                    break
                # The solver's tolerance let these sites just miss a limit.
                model.rows.add(_total(np.where(layout > 0, 1, -1), model.open) <= sites.size - 1)
                is_sure = not self.has_crews
        return known, min(bound, value)


def _values(variables: Any) -> Floats:
    return np.array([variable.value or 0.0 for variable in variables.values()])
