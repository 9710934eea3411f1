"""Candidate plans as trees of choices.

A choice sets one cell of the plan (a stock level, say) to one of its options. An option has a cost and losses, and
may open further choices, all of which must then be made. A root choice is always made, and roots are independent.

A plan's totals are a vector: its cost, then each measure of loss at each site. Goals and prices are weights on it.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from availopt.models._arrays import Flags, Floats, Indices, Ints
from availopt.models._kernel import kernel

_CACHE_BYTES = 150e6, 800e6  # on the first pass, which may be the only one, and on later passes


class Tree(NamedTuple):
    """Choices in depth-first order. The options of choice c are first[c] to first[c + 1], by rising level."""

    first: Indices
    opened_by: Indices  # an option, or -1 for a root
    cell: Indices  # -1 for a choice between whole subtrees
    site: Indices
    unit_cost: Floats
    level: Indices  # by option
    loss: Floats  # by option and measure
    sites: int


Builder = Callable[[], Tree]
Found = TypeVar("Found")


class Plan(NamedTuple):
    """One option for every choice that is open."""

    cells: Ints
    levels: Ints
    totals: Floats


def flat_tree(unit_cost: Floats, levels: Sequence[Ints], losses: Sequence[Floats]) -> Tree:
    """Independent choices at one site, each with its levels and their losses by measure."""
    cells = np.arange(len(levels), dtype=np.int32)
    first = np.cumsum([0, *map(len, levels)], dtype=np.int32)
    return Tree(
        first,
        0 * cells - 1,
        cells,
        0 * cells,
        unit_cost,
        np.concatenate(levels).astype(np.int32),
        np.concatenate(losses),
        1,
    )


def owners(tree: Tree) -> Ints:
    """The choice that each option belongs to."""
    return np.repeat(np.arange(tree.cell.size), np.diff(tree.first))


@kernel
def _price(tree: Tree, prices: Floats, value: Floats, best: Indices) -> None:
    """Fill in the value of each option with the best of everything under it, and each choice's best option."""
    for choice in range(tree.cell.size - 1, -1, -1):
        first, end = tree.first[choice], tree.first[choice + 1]
        for measure in range(tree.loss.shape[1]):
            price = prices[1 + measure * tree.sites + tree.site[choice]]
            for option in range(first, end):
                value[option] += price * tree.loss[option, measure]
        least, unit_price = np.inf, prices[0] * tree.unit_cost[choice]
        for option in range(first, end):
            value[option] += unit_price * tree.level[option]
            if value[option] < least:
                least, best[choice] = value[option], option
        if tree.opened_by[choice] >= 0:
            value[tree.opened_by[choice]] += least


@kernel
def _to_regret(tree: Tree, value: Floats, best: Indices) -> None:
    for choice in range(tree.cell.size):
        least, above = value[best[choice]], value[tree.opened_by[choice]] if tree.opened_by[choice] >= 0 else 0.0
        for option in range(tree.first[choice], tree.first[choice + 1]):
            value[option] = (value[option] - least) + above  # in this order, so that the best inherits it exactly


@kernel
def _follow(tree: Tree, best: Indices, taken: Flags) -> None:
    for choice in range(tree.cell.size):
        taken[best[choice]] = tree.opened_by[choice] < 0 or taken[tree.opened_by[choice]]


def _priced(tree: Tree, prices: Floats) -> tuple[Floats, Indices]:
    value, best = np.zeros(tree.level.size), tree.first[:-1].copy()
    _price(tree, prices, value, best)
    return value, best


def cheapest(tree: Tree, prices: Floats) -> Ints:
    """The options of the plan with the least `prices @ totals`."""
    taken = np.zeros(tree.level.size, np.bool_)
    _follow(tree, _priced(tree, prices)[1], taken)
    return np.flatnonzero(taken)


def regrets(tree: Tree, prices: Floats) -> Floats:
    """For each option, how much dearer than the cheapest plan is the cheapest plan that takes it."""
    value, best = _priced(tree, prices)
    _to_regret(tree, value, best)
    return value


def _choice_of(tree: Tree, options: Ints) -> Ints:
    return np.searchsorted(tree.first, options.astype(np.int32), "right") - 1


def totals_by_group(tree: Tree, options: Ints, groups: int) -> Floats:
    """The totals of a plan's options, given in order, with the roots dealt out in turn to a number of groups."""
    choice = _choice_of(tree, options)
    group = (np.cumsum(tree.opened_by[choice] < 0) - 1) % groups
    place = group * tree.sites + tree.site[choice]
    cost = np.bincount(group, tree.unit_cost[choice] * tree.level[options], groups)
    losses = [np.bincount(place, loss, groups * tree.sites).reshape(groups, -1) for loss in tree.loss[options].T]
    return np.column_stack([cost, *losses])


def plan_of(tree: Tree, options: Ints) -> Plan:
    cells = tree.cell[_choice_of(tree, options)].astype(np.int64)
    levels = tree.level[options].astype(np.int64)
    return Plan(cells[cells >= 0], levels[cells >= 0], totals_by_group(tree, options, 1)[0])


def together(plans: Sequence[Plan]) -> Plan:
    cells, levels, totals = zip(*plans, strict=True)
    return Plan(np.concatenate(cells), np.concatenate(levels), np.sum(totals, axis=0))


def options_of(tree: Tree, plan: Plan) -> Flags:
    """The options that agree with a plan, as do all those above them."""
    owner, level = owners(tree), np.full(max(plan.cells.max(), tree.cell.max()) + 2, -1)
    level[plan.cells] = plan.levels
    agrees, above = np.append(level[tree.cell[owner]] == tree.level, True), tree.opened_by[owner]
    while (lapsed := agrees[:-1] & ~agrees[above]).any():
        agrees[:-1] &= ~lapsed
    return agrees[:-1]


def weigh(tree: Tree, options: Ints, rows: Floats) -> Floats:
    """What each option adds to each of `rows @ totals`, by row and option."""
    choice = _choice_of(tree, options)
    weighed: Floats = rows[:, :1] * (tree.unit_cost[choice] * tree.level[options])
    for measure, loss in enumerate(tree.loss[options].T):
        weighed += rows[:, 1 + measure * tree.sites + tree.site[choice]] * loss
    return weighed


def _part(tree: Tree, choices: Ints, options: Ints, first: Ints, opened_by: Ints) -> Tree:
    return Tree(
        np.append(first, options.size).astype(np.int32),
        opened_by.astype(np.int32),
        tree.cell[choices],
        tree.site[choices],
        tree.unit_cost[choices],
        tree.level[options],
        tree.loss[options],
        tree.sites,
    )


def keep(tree: Tree, options: Ints) -> Tree:
    """The tree with only these options, given in order. They must include every option above any of them."""
    owner = _choice_of(tree, options)
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    above = tree.opened_by[owner[first]]
    return _part(tree, owner[first], options, first, np.where(above < 0, -1, np.searchsorted(options, above)))


def with_choices(tree: Tree, choices: Ints) -> Tree:
    """The tree with only these choices, in this order, and all their options."""
    sizes = np.diff(tree.first)[choices]
    first = np.cumsum(sizes) - sizes
    options = np.repeat(tree.first[choices] - first, sizes) + np.arange(sizes.sum())
    moved_to = np.full(tree.level.size + 1, -1)  # the last entry keeps -1 as it is
    moved_to[options] = np.arange(options.size)
    return _part(tree, choices, options, first, moved_to[tree.opened_by[choices]])


def join(trees: Sequence[Tree]) -> Tree:
    """One tree with the roots of all."""
    offsets = np.cumsum([0, *(tree.level.size for tree in trees)])
    shifted = list(zip(trees, offsets, strict=False))
    return Tree(
        np.concatenate([*(tree.first[:-1] + offset for tree, offset in shifted), offsets[-1:]]).astype(np.int32),
        np.concatenate([tree.opened_by + (tree.opened_by >= 0) * offset for tree, offset in shifted]).astype(np.int32),
        np.concatenate([tree.cell for tree in trees]),
        np.concatenate([tree.site for tree in trees]),
        np.concatenate([tree.unit_cost for tree in trees]),
        np.concatenate([tree.level for tree in trees]),
        np.concatenate([tree.loss for tree in trees]),
        trees[0].sites,
    )


def alternatives(trees: Sequence[Tree], subjects: Sequence[Ints]) -> Tree:
    """One tree in which, of all the roots that have the same subject, just one is taken."""
    subject = np.concatenate(subjects)
    names, counts = np.unique(subject, return_counts=True)
    nothing = np.zeros(names.size, np.int32)
    switches = Tree(
        np.cumsum([0, *counts]).astype(np.int32),
        nothing - 1,
        nothing - 1,
        nothing,
        np.zeros(names.size),
        np.zeros(subject.size, np.int32),
        np.zeros((subject.size, trees[0].loss.shape[1])),
        trees[0].sites,
    )
    tree = join([switches, *trees])
    is_root = tree.opened_by < 0
    tree.opened_by[np.flatnonzero(is_root)[names.size :][np.argsort(subject, kind="stable")]] = np.arange(subject.size)
    return with_choices(tree, np.argsort(np.concatenate([names, subject])[np.cumsum(is_root) - 1], kind="stable"))


class Catalogue:
    """All the candidates of a study, in blocks. Blocks that do not fit in memory are built again on each pass."""

    def __init__(self, builders: Sequence[Builder], workers: int = 1) -> None:
        self._builders, self._workers = builders, min(workers, len(builders))
        self._cache: dict[int, Tree] = {}
        self._sizes: dict[int, int] = {}
        self._bytes = 0

    @property
    def options(self) -> int:
        """Known after the first pass."""
        return sum(self._sizes.values())

    def _block(self, index: int) -> Tree:
        if (tree := self._cache.get(index)) is None:
            tree = self._builders[index]()
            if self._bytes < _CACHE_BYTES[index in self._sizes]:
                self._cache[index] = tree
                self._bytes += sum(part.nbytes for part in tree if isinstance(part, np.ndarray))
            self._sizes[index] = tree.level.size
        return tree

    def __iter__(self) -> Iterator[Tree]:
        return map(self._block, range(len(self._builders)))

    def each(self, function: Callable[[Tree], Found]) -> list[Found]:
        """A function of each block, in order, so that the number of threads cannot change a sum."""
        if self._workers < 2:
            return [function(tree) for tree in self]
        with ThreadPoolExecutor(self._workers) as pool:
            return list(pool.map(lambda index: function(self._block(index)), range(len(self._builders))))

    def cheapest(self, prices: Floats) -> Plan:
        return together(self.each(lambda tree: plan_of(tree, cheapest(tree, prices))))
