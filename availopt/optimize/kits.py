"""The best kit under limits on cost, weight and volume.

At any one time a kit's log availability is a sum over items, so the mission's end is solved and proved directly. Its
mean and minimum are not sums. They are approached through weighted sums over time, and then by swapping spares.
"""

from dataclasses import dataclass, replace

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.choices import Catalogue, Tree, flat_tree
from availopt.optimize.marginal import Curve, cost_curve
from availopt.optimize.prices import ROUNDING, Problem
from availopt.optimize.select import Selection, select
from availopt.optimize.solver import Effort

_NOTHING, _ENOUGH = 1e-13, 1e-12  # an availability that is as good as 0, and a gain that is not worth a spare
_ROUNDS, _SWAPS = 6, 200


@dataclass(frozen=True)
class KitGoal:
    objective: str  # "availability" or a resource
    availability: float | None
    limits: dict[str, float]  # by resource

    @property
    def resources(self) -> list[str]:
        """Starting with the one that the curve shows."""
        return [name for name in dict.fromkeys([self.objective, *self.limits]) if name != "availability"]


@dataclass(frozen=True)
class KitSolution:
    stock: Ints
    feasible: bool
    bound: float | None  # on the objective
    curve: Curve  # for the mission's end


class Kits:
    """`tables` gives each item's availability by time and stock; the last time is the mission's end."""

    def __init__(
        self, tables: list[Floats], weights: Floats, measure: str, uses: dict[str, Floats], least: Ints, most: Ints
    ) -> None:
        self.weights, self.measure, self.uses, self.least = weights, measure, uses, least
        self.losses = []  # by time, and by stock from `least`
        for table, low, high in zip(tables, least.tolist(), most.tolist(), strict=True):
            useful = int(np.argmax((table[:, -1:] - table).max(0) <= _ENOUGH))
            levels = np.minimum(np.arange(low, max(min(high, useful), low) + 1), table.shape[1] - 1)
            self.losses.append(-np.log(np.maximum(table[:, levels], _NOTHING)))
        self.most = least + np.array([loss.shape[1] - 1 for loss in self.losses])

    def _loss(self, stock: Ints) -> Floats:
        return np.asarray(sum(loss[:, extra] for loss, extra in zip(self.losses, stock - self.least, strict=True)))

    def _measured(self, loss: Floats) -> Floats:
        """From the loss by time, on the last axis."""
        if self.measure == "mean":
            return np.asarray(np.exp(-loss) @ self.weights)
        return np.asarray(np.exp(-(loss.max(-1) if self.measure == "minimum" else loss[..., -1])))

    def _rank(self, goal: KitGoal, availability: Floats, used: dict[str, Floats]) -> Floats:
        """Lower is better, and a plan that misses a limit is infinite."""
        fits = availability >= (goal.availability or 0.0) * (1 - ROUNDING)
        for name, limit in goal.limits.items():
            fits = fits & (used[name] <= limit * (1 + ROUNDING))
        return np.where(fits, -availability if goal.objective == "availability" else used[goal.objective], np.inf)

    def rank(self, goal: KitGoal, stock: Ints) -> float:
        return float(
            self._rank(goal, self._measured(self._loss(stock)), {name: use @ stock for name, use in self.uses.items()})
        )

    def _tree(self, goal: KitGoal, emphasis: Floats) -> Tree:
        """Its cost is the first resource. Its losses are under each row of `emphasis`, then the other resources."""
        first, *others = goal.resources
        levels = [np.arange(low, high + 1) for low, high in zip(self.least, self.most, strict=True)]
        losses = [
            np.column_stack([*(emphasis @ loss), *(self.uses[name][item] * levels[item] for name in others)])
            for item, loss in enumerate(self.losses)
        ]
        return flat_tree(self.uses[first], levels, losses)

    def _select(self, goal: KitGoal, emphasis: Floats, allowed: float, effort: Effort) -> tuple[Ints | None, Selection]:
        """With the loss under every row of `emphasis` at most `allowed`, or with the first row's as the objective."""
        tree, unit = self._tree(goal, emphasis), np.eye(len(emphasis) + len(goal.resources))
        of = dict(zip(goal.resources, [unit[0], *unit[1 + len(emphasis) :]], strict=True))
        rows = [(of[name], limit) for name, limit in goal.limits.items() if name != goal.objective]
        if goal.objective != "availability":
            rows = [(row, allowed) for row in unit[1 : 1 + len(emphasis)]] + rows
        problem = Problem(
            of.get(goal.objective, unit[1]), np.array([row for row, _ in rows]), np.array([most for _, most in rows])
        )
        found = select(Catalogue([lambda: tree]), problem, effort)
        return None if found.plan is None else found.plan.levels, found

    def _swap(self, goal: KitGoal, stock: Ints, effort: Effort) -> Ints:
        """Add a spare, drop one, or do both, for as long as that is better."""
        for _ in range(_SWAPS):
            loss, extra = self._loss(stock), stock - self.least
            steps = {
                step: np.flatnonzero((stock + step >= self.least) & (stock + step <= self.most)) for step in (1, -1)
            }
            added = np.array(
                [0 * loss, *(self.losses[i][:, extra[i] + 1] - self.losses[i][:, extra[i]] for i in steps[1])]
            )
            best, value = stock, self.rank(goal, stock)
            for dropped in [-1, *steps[-1].tolist()]:
                fewer = stock - (np.arange(stock.size) == dropped)
                used = {name: use @ fewer + np.append(0.0, use[steps[1]]) for name, use in self.uses.items()}
                without = (
                    loss
                    if dropped < 0
                    else loss + self.losses[dropped][:, extra[dropped] - 1] - self.losses[dropped][:, extra[dropped]]
                )
                ranks = np.where(
                    np.append(-2, steps[1]) == dropped, np.inf, self._rank(goal, self._measured(without + added), used)
                )
                if ranks.min() < value - 1e-13:
                    best, value = (
                        fewer + (np.arange(stock.size) == np.append(-1, steps[1])[ranks.argmin()]),
                        ranks.min(),
                    )
            if best is stock or not effort.seconds_left:
                break
            stock = best
        return stock

    def _over_time(self, goal: KitGoal, stock: Ints, effort: Effort) -> Ints:
        """Weigh the times by where the last plan stands: a tangent to the mean, or the times of its minima."""
        tried, times, wanted = [stock], np.eye(self.weights.size)[-1:], max(goal.availability or 0.0, 1e-300)
        for _ in range(_ROUNDS):
            loss, allowed = self._loss(tried[-1]), -np.log(wanted)
            if self.measure == "mean":
                shares = self.weights * np.exp(loss.min() - loss)
                emphasis = shares[None] / shares.sum()
                allowed += float(emphasis[0] @ loss + np.log(self._measured(loss)))
            else:
                times = np.vstack([times, np.arange(loss.size) == loss.argmax()])
                emphasis = (
                    times.mean(0, keepdims=True) if goal.objective == "availability" else np.unique(times, axis=0)
                )
            found = self._select(goal, emphasis, allowed, effort.share(0.3))[0]
            if found is None or any((found == earlier).all() for earlier in tried[1:]):
                break
            tried.append(found)
        starts = sorted(tried, key=lambda stock: self.rank(goal, stock))[:3]
        return min((self._swap(goal, start, effort) for start in starts), key=lambda stock: self.rank(goal, stock))

    def _solve(self, goal: KitGoal, effort: Effort) -> tuple[Ints, float | None]:
        """The best plan found, which may miss the limits, and a bound."""
        at_end = np.eye(1, self.weights.size, self.weights.size - 1)
        stock, found = self._select(
            goal,
            at_end,
            -np.log(max(goal.availability or 0.0, 1e-300)) + ROUNDING,
            effort.share(1 if self.measure == "end" else 0.4),
        )
        bound = float(np.exp(-found.bound)) if goal.objective == "availability" else found.bound
        stock = self.most if stock is None else stock
        if self.measure == "end" or (
            self.measure == "minimum" and self._loss(stock).max() <= self._loss(stock)[-1] + 1e-12
        ):
            return stock, bound
        return self._over_time(
            goal, stock, effort
        ), bound if self.measure == "minimum" else None  # no minimum is above the end

    def best(self, goal: KitGoal, effort: Effort) -> KitSolution:
        """If the goal cannot be met, the most availability within its other limits."""
        tree = self._tree(goal, np.eye(1, self.weights.size, self.weights.size - 1))
        curve = cost_curve(Catalogue([lambda: tree]), np.eye(1 + len(goal.resources))[1])
        most_available = KitGoal("availability", None, goal.limits)
        if self.rank(most_available, self.least) == np.inf:
            return KitSolution(self.least, False, None, curve)
        if self.rank(replace(goal, limits={}), self.most) < np.inf:
            stock, bound = self._solve(goal, effort)
            if self.rank(goal, stock) < np.inf:
                return KitSolution(stock, True, bound, curve)
        nearest = self._solve(most_available, effort)[0] if goal.limits else self.most
        return KitSolution(nearest, self.rank(goal, nearest) < np.inf, None, curve)
