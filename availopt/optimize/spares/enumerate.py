"""Every stock plan of some families, within bounds, as a tree of choices.

Sub-assemblies are chosen before their assembly, and a site before the sites that it supplies. Once a site's stock is
set, the sites below it no longer affect one another, so the tree grows with their number and not with its power.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from availopt.models._arrays import Floats, Ints
from availopt.models._kernel import kernel, subkernel
from availopt.models.spares import Network, _pipeline
from availopt.models.spares._network import Flows
from availopt.models.spares._pipeline import Pipelines, build, expect_batches, hold, row_of, unfilled_at
from availopt.optimize.choices import Tree

MEASURES = ("backorders", "fill_rate", "availability")
_BACKORDERS, _FILL_RATE, _AVAILABILITY = range(3)
_DONE, _NARROW, _FULL = range(3)
_NEARLY_EMPTY = 1 - 1e-9
_UNLIMITED = 1 << 40


class Box(NamedTuple):
    """The levels to try, by item and site: least, least + step, ... up to most or to the first that is enough."""

    least: Ints
    most: Ints
    step: Ints
    enough: Floats  # expected backorders that are too few to be worth more stock
    # Let each level act like the highest that it stands for. No real plan then beats the best in the tree.
    optimistic: bool = False


class _Setting(NamedTuple):
    measures: Ints
    unit_cost: Floats
    demand: Floats
    arrivals: Floats
    quantity: Floats
    systems: Floats
    first_site: Ints  # the sites that a site supplies, as a linked list; the last entry starts the top sites
    next_site: Ints


class _Room(NamedTuple):
    used: Ints  # choices and options
    path: Ints  # a row for each open choice: the choice, its rank, its site, its option and the next site to visit
    owed: Floats
    at_least: Floats


def unavailability_loss(empty: Any) -> Any:
    """−log(1 − the share of places that are empty), kept finite but still rising where all of them are."""
    return np.maximum(empty - _NEARLY_EMPTY, 0.0) - np.log1p(-np.minimum(empty, _NEARLY_EMPTY))


_unavailability_loss = subkernel(unavailability_loss)


@subkernel
def _list_options(
    flows: Flows, lines: Pipelines, setting: _Setting, box: Box, item: int, site: int, tree: Tree, room: _Room
) -> int:
    """Write the options of one stock point, with the loss that each leaves for the systems at its site."""
    row, demand = row_of(flows, lines, item, site), setting.demand[item, site]
    counts_fill = False
    for measure in setting.measures:
        counts_fill |= measure == _FILL_RATE and demand > 0
    if not build(flows, lines, item, site) or (
        counts_fill and not expect_batches(lines, flows.variance_ratio[item, site])
    ):
        return _NARROW
    p, start, size, owed = lines.counts.p[row], lines.counts.start[row], lines.counts.size[row], room.owed
    above = owed[size - 1] = 0.0
    for n in range(size - 1, 0, -1):
        above += p[n]
        room.at_least[n] = above
        owed[n - 1] = owed[n] + above
    own_share = demand / setting.arrivals[item, site] if demand > 0 else 0.0
    quantity = setting.quantity[item, site]
    places = quantity * setting.systems[site]
    level, step, most, enough = (
        box.least[item, site],
        box.step[item, site],
        box.most[item, site],
        box.enough[item, site],
    )
    option = room.used[1]
    while True:
        if option == tree.level.size:
            return _FULL
        acts_as = min(level + step - 1, most) if box.optimistic else level
        backorders = owed[min(acts_as - start, size - 1)] if acts_as >= start else owed[0] + (start - acts_as)
        unfilled = unfilled_at(lines, row, acts_as, room.at_least) if counts_fill else 0.0
        last = level + step > most or (backorders <= enough and unfilled <= enough)
        if last and box.optimistic and acts_as < most:
            backorders = unfilled = 0.0
        tree.level[option] = level
        for column, measure in enumerate(setting.measures):
            loss = 0.0
            if measure == _BACKORDERS:
                loss = own_share * backorders
            elif measure == _FILL_RATE:
                loss = demand * unfilled
            elif places > 0:
                loss = quantity * _unavailability_loss(own_share * backorders / places)
            tree.loss[option, column] = loss
        option += 1
        if last:
            room.used[1] = option
            return _DONE
        level += step


@subkernel
def _grow(
    flows: Flows, lines: Pipelines, setting: _Setting, box: Box, family: int, site: int, tree: Tree, room: _Room
) -> int:
    """Add the choices of one family under one top site, depth first."""
    members = flows.members[flows.family_start[family] : flows.family_start[family + 1]]
    path, depth, rank, opened_by = room.path, 0, 0, -1
    while True:
        choice, item = room.used[0], members[rank]
        if choice == tree.cell.size:
            return _FULL
        status = _list_options(flows, lines, setting, box, item, site, tree, room)
        if status != _DONE:
            return status
        room.used[0] += 1
        tree.first[choice + 1], tree.opened_by[choice] = room.used[1], opened_by
        tree.cell[choice], tree.site[choice] = item * tree.sites + site, site
        tree.unit_cost[choice] = setting.unit_cost[item, site]
        if rank < members.size - 1 or setting.first_site[site] >= 0:
            path[depth, 0], path[depth, 1], path[depth, 2] = choice, rank, site
            path[depth, 3], path[depth, 4] = tree.first[choice] - 1, -1
            depth += 1
        while depth and path[depth - 1, 4] < 0:  # move on to the next option that opens a choice
            choice, rank, site = path[depth - 1, 0], path[depth - 1, 1], path[depth - 1, 2]
            path[depth - 1, 3] += 1
            option, item, end = path[depth - 1, 3], members[rank], tree.first[choice + 1]
            if option == end:
                depth -= 1
                continue
            stock = tree.level[option] + 0
            if box.optimistic:
                stock = tree.level[option + 1] - 1 if option + 1 < end else min(box.most[item, site], _UNLIMITED)
            hold(lines, row_of(flows, lines, item, site), stock, flows.variance_ratio[item, site])
            path[depth - 1, 4] = site if rank < members.size - 1 else setting.first_site[site]
        if not depth:
            return _DONE
        rank, opened_by, site = (path[depth - 1, 1] + 1) % members.size, path[depth - 1, 3], path[depth - 1, 4]
        path[depth - 1, 4] = -1 if rank else setting.next_site[site]


@kernel
def _grow_each(
    flows: Flows, lines: Pipelines, setting: _Setting, box: Box, families: Ints, tree: Tree, room: _Room
) -> int:
    for family in families:
        site = setting.first_site[-1]
        while site >= 0:
            status = _grow(flows, lines, setting, box, family, site, tree, room)
            if status != _DONE:
                return status
            site = setting.next_site[site]
    return _DONE


class Enumerator:
    """Builds trees for one network. Their losses are backorders, unfilled demand per time and −log(availability)."""

    def __init__(self, network: Network, unit_cost: Floats, method: str, measures: Sequence[str], floor: float) -> None:
        self.network, self.method, self.floor = network, method, floor
        sites = network.shape[1]
        first_site, next_site = np.full(sites + 1, -1), np.full(sites, -1)
        for site in reversed(range(sites)):
            supplier = network.site_parent[site]
            next_site[site], first_site[supplier] = first_site[supplier], site
        codes = np.array([MEASURES.index(measure) for measure in measures])
        self._setting = _Setting(
            codes, unit_cost, network.demand_rate, network._arrivals, network.quantity, network.systems,
            first_site, next_site,
        )  # fmt: skip
        self._width = 512
        self._drafts: list[Tree] = []  # one for each thread, used again, as fresh pages cost more than filling them

    def _empty_tree(self, room: int) -> Tree:
        opened_by, cell, site, level = np.empty((4, room), np.int32)
        loss = np.empty((room, self._setting.measures.size))
        first = np.zeros(room + 1, np.int32)
        return Tree(first, opened_by, cell, site, np.empty(room), level, loss, self.network.shape[1])

    def tree(self, families: Ints, box: Box) -> Tree:
        """A root for each family and top site, in that order."""
        flows, status, width = self.network._flows, _NARROW, self._width
        try:
            draft = self._drafts.pop()
        except IndexError:
            draft = self._empty_tree(1 << 19)
        while status != _DONE:
            lines = _pipeline.allocate(flows, self.method, width, self.floor * 1e-5)
            room = _Room(np.zeros(2, np.int64), np.empty((lines.mean.size, 5), np.int64), *np.empty((2, width)))
            status = _grow_each(flows, lines, self._setting, box, families, draft, room)
            if status == _NARROW:
                self._width = width = 4 * width
            elif status == _FULL:
                draft = self._empty_tree(8 * draft.level.size)
        choices, options = room.used
        tree = Tree(
            draft.first[: choices + 1].copy(),
            draft.opened_by[:choices].copy(),
            draft.cell[:choices].copy(),
            draft.site[:choices].copy(),
            draft.unit_cost[:choices].copy(),
            draft.level[:options].copy(),
            draft.loss[:options].copy(),
            draft.sites,
        )
        self._drafts.append(draft)
        return tree
