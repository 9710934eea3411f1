"""The part of a tree of choices that is still undecided, as the yes-or-no variables of a program."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.optimize.choices import Tree, owners, weigh
from availopt.optimize.solver import Effort

_MOST_PAIRS = 200_000


@dataclass(frozen=True)
class Menu:
    """Of the variables first[c] to first[c + 1], one is taken if `opened_by[c]` is, or always if that is -1."""

    first: Ints
    opened_by: Ints
    value: Floats  # what each variable adds to the objective and to each row
    fixed: Floats  # what is there whichever are taken
    options: Callable[[Ints], Ints]  # from the variables taken to the tree's options


def menu_of(tree: Tree, rows: Floats) -> tuple[Menu, Ints]:
    """The menu, and the option behind each variable. An option with no rival goes with the variable above it."""
    owner, sizes = owners(tree), np.diff(tree.first)
    free = np.flatnonzero(sizes[owner] > 1)
    head = np.append(tree.opened_by[owner], -1)  # the last entry keeps -1 as it is
    head[free] = free
    while (head != (above := head[head])).any():
        head = above
    variable = np.where(head < 0, -1, np.searchsorted(free, head))
    every = np.arange(owner.size)
    sums: Any = np.array(
        [np.bincount(variable[:-1] + 1, weigh(tree, every, row[None])[0], free.size + 1) for row in rows]
    )
    return Menu(
        first=np.concatenate([[0], np.cumsum(sizes[sizes > 1])]),
        opened_by=variable[tree.opened_by[sizes > 1]],
        value=sums[:, 1:],
        fixed=sums[:, 0],
        options=lambda taken: np.flatnonzero(np.isin(variable[:-1], np.append(taken, -1))),
    ), free


class _Front(NamedTuple):
    """Partial plans. Each is a variable, or stands for plans of the fronts that this one was made from."""

    value: Floats
    source: Ints
    parts: "tuple[_Front, ...]" = ()
    is_sum: bool = False

    def variables(self, index: int) -> list[int]:
        found, stack = [], [(self, index)]
        while stack:
            front, index = stack.pop()
            index = int(front.source[index])
            if front.is_sum:
                stack += zip(front.parts, divmod(index, front.parts[1].source.size), strict=True)
                continue
            for part in front.parts:
                if index < part.source.size:
                    stack.append((part, index))
                    break
                index -= part.source.size
            else:
                found.append(index)
        return found


def _undominated(value: Floats, multiplier: float, slack: float, parts: tuple[_Front, ...], is_sum: bool) -> _Front:
    priced = value[0] + multiplier * value[1]
    near = np.flatnonzero(priced <= priced.min() + slack)
    near = near[np.lexsort(value[::-1, near])]
    best_so_far = np.minimum.accumulate(value[1, near])
    near = near[np.append(True, best_so_far[1:] < best_so_far[:-1])]
    return _Front(value[:, near], near, parts, is_sum)


def _sum(left: _Front, right: _Front, multiplier: float, slack: float) -> _Front:
    sums = (left.value[:, :, None] + right.value[:, None, :]).reshape(2, -1)
    return _undominated(sums, multiplier, slack, (left, right), True)


def _sum_all(fronts: list[_Front], multiplier: float, slack: float) -> _Front | None:
    """None if that would be slow."""
    total = fronts[0]
    for front in reversed(fronts[1:]):
        if total.source.size * front.source.size > _MOST_PAIRS:
            return None
        total = _sum(total, front, multiplier, slack)
    return total


def flattened(menu: Menu, multiplier: float, regret: Floats, slack: float, effort: Effort) -> Menu | None:
    """For one limit: the menu with a variable for each undominated plan of a root, or None if time runs out.

    This removes the symmetry between like sites, and most of the variables. Plans whose regret exceeds `slack` go too.
    With no solver the roots are summed as well, if that is quick.
    """
    opened: defaultdict[int, list[_Front]] = defaultdict(list)
    for choice in reversed(range(menu.opened_by.size)):
        variables = np.arange(menu.first[choice], menu.first[choice + 1])
        plain = np.array([variable for variable in variables.tolist() if variable not in opened], np.int64)
        fronts = [_Front(menu.value[:, plain], plain)]
        for variable in (variable for variable in variables.tolist() if variable in opened):
            front = _Front(menu.value[:, variable : variable + 1], np.array([variable]))
            for below in opened.pop(variable):
                front = _sum(front, below, multiplier, slack - regret[variable])
            fronts.append(front)
            if not effort.seconds_left:
                return None
        union = fronts[0]
        if len(fronts) > 1 or menu.opened_by[choice] < 0:
            union = _undominated(np.hstack([front.value for front in fronts]), multiplier, slack, (*fronts,), False)
        opened[int(menu.opened_by[choice])].append(union)
    roots = opened[-1]
    if effort.solver is None and (whole := _sum_all(roots, multiplier, slack)):
        roots = [whole]
    first = np.cumsum([0, *(root.source.size for root in roots)])

    def options(taken: Ints) -> Ints:
        chosen = [root.variables(index) for root, index in zip(roots, taken - first[:-1], strict=True)]
        return menu.options(np.concatenate(chosen))

    return Menu(first, np.full(len(roots), -1), np.hstack([root.value for root in roots]), menu.fixed, options)
