"""A network of items and sites, and the flows of failed units through it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from availopt.models._arrays import Floats, Ints, checked, quotient, whole


class Flows(NamedTuple):
    """What the kernels need of a network. Two-dimensional arrays are by item and site.

    A family is a top-level item with all its sub-assemblies. Families do not affect one another.
    """

    own_pipeline: Floats  # mean units in repair, in transit or on order, if nothing upstream is ever short
    own_excess: Floats  # the variance that queues add to it
    variance_ratio: Floats
    supplier_share: Floats  # this site's share of the demand on its parent site
    assembly_share: Floats  # the share of the demand here that comes from repairs of the item's assembly
    order_quantity: Ints
    members: Ints  # items, family by family, each after its sub-assemblies
    family_start: Ints
    rank: Ints  # an item's place in its family
    first_child: Ints  # an item's sub-assemblies, as a linked list that ends with -1
    next_child: Ints
    site_order: Ints  # depth first, so that one pipeline a depth is enough to hold
    site_depth: Ints


def _children(parent: Ints) -> list[list[int]]:
    """Each node's children. The last entry lists the roots."""
    children: list[list[int]] = [[] for _ in range(parent.size + 1)]
    for node, above in enumerate(parent.tolist()):
        children[above].append(node)
    return children


def _depth_first(parent: Ints, name: str) -> tuple[Ints, Ints]:
    """The nodes of a forest, each before its descendants, and every node's depth."""
    if ((parent < -1) | (parent >= parent.size)).any():
        raise ValueError(f"{name} must hold indices from 0 to {parent.size - 1}, or -1 for none")
    children, order, depth = _children(parent), [], [0] * parent.size
    stack = children[-1][::-1]
    while stack:
        order.append(node := stack.pop())
        for child in reversed(children[node]):
            depth[child] = depth[node] + 1
            stack.append(child)
    if len(order) < parent.size:
        raise ValueError(f"{name} has a cycle")
    return np.array(order, np.int64), np.array(depth, np.int64)


class Network:
    """Items on a tree of sites. Times and rates may be in any one unit.

    `demand_rate` has a row an item and a column a site; it is the failures of the systems at that site.
    `site_parent` and `item_parent` hold indices, with -1 for none. `transit_time` and `systems` are by site. Every
    other argument broadcasts to (items, sites), so a value by item is a column.

    Below the top, a site repairs `local_repair_fraction` of the units that reach it and sends the rest to its parent.
    A top site condemns `condemn_fraction` of those that reach it, and repairs the rest in `repair_time`.
    `parent_share` of an assembly's repairs need the sub-assembly, at the site that does the repair.
    """

    def __init__(
        self,
        *,
        demand_rate: ArrayLike,
        repair_time: ArrayLike = 0,
        site_parent: ArrayLike = -1,
        transit_time: ArrayLike = 0,
        local_repair_fraction: ArrayLike = 0,
        local_repair_time: ArrayLike = 0,
        condemn_fraction: ArrayLike = 0,
        lead_time: ArrayLike = 0,
        order_quantity: ArrayLike = 1,
        variance_ratio: ArrayLike = 1,
        item_parent: ArrayLike = -1,
        parent_share: ArrayLike = 0,
        systems: ArrayLike = 0,
        quantity: ArrayLike = 1,
    ) -> None:
        shape = np.shape(demand_rate)
        if len(shape) != 2 or 0 in shape:
            raise ValueError("demand_rate must have a row for each item and a column for each site")
        self.shape = items, sites = shape[0], shape[1]
        self.demand_rate = checked("demand_rate", demand_rate, shape).copy()
        self.systems = checked("systems", systems, (sites,)).copy()
        self.quantity = checked("quantity", quantity, shape).copy()
        self.site_parent = whole("site_parent", site_parent, (sites,), -1)
        self.item_parent = whole("item_parent", item_parent, (items,), -1)
        if self.demand_rate[self.item_parent >= 0].any():
            raise ValueError("demand_rate must be 0 for a sub-assembly: its demand comes from parent_share")
        self._site_order, site_depth = _depth_first(self.site_parent, "site_parent")
        item_order, item_depth = _depth_first(self.item_parent, "item_parent")
        self._indentures = [np.flatnonzero(item_depth == depth) for depth in range(item_depth.max() + 1)]

        top = self.site_parent < 0
        condemned = checked("condemn_fraction", condemn_fraction, shape, 0, 1) * top
        repaired = np.where(top, 1 - condemned, checked("local_repair_fraction", local_repair_fraction, shape, 0, 1))
        sent = (1 - repaired) * ~top
        share = checked("parent_share", parent_share, shape, 0, 1)
        ratio = checked("variance_ratio", variance_ratio, shape, 1)

        self._arrivals, from_assembly = self._route(self.demand_rate, repaired, sent, share)
        # A batch stays together, so variance follows the same routes as demand.
        variance, _ = self._route(self.demand_rate * ratio, repaired, sent, share)
        self._repairs, self._sent = self._arrivals * repaired, self._arrivals * sent
        self._condemned = self._arrivals * condemned
        self._shop_time = np.where(
            top, checked("repair_time", repair_time, shape), checked("local_repair_time", local_repair_time, shape)
        )
        own_pipeline = (
            self._repairs * self._shop_time
            + self._sent * checked("transit_time", transit_time, (sites,))
            + self._condemned * checked("lead_time", lead_time, shape)
        )

        family = np.empty(items, np.int64)
        family[item_order] = np.cumsum(item_depth[item_order] == 0) - 1
        members = item_order[::-1][np.argsort(family[item_order[::-1]], kind="stable")]
        family_start = np.concatenate([[0], np.cumsum(np.bincount(family))])
        rank = np.empty(items, np.int64)
        rank[members] = np.arange(items) - family_start[family[members]]
        first_child, next_child = np.full(items, -1), np.full(items, -1)
        for item in np.flatnonzero(self.item_parent >= 0):
            assembly = self.item_parent[item]
            next_child[item], first_child[assembly] = first_child[assembly], item
        self._family = family
        self._flows = Flows(
            own_pipeline=own_pipeline,
            own_excess=np.zeros(shape),
            variance_ratio=np.maximum(quotient(variance, self._arrivals, 1.0), 1.0),
            supplier_share=quotient(self._sent, self._arrivals[:, self.site_parent]),
            assembly_share=quotient(from_assembly, self._arrivals),
            order_quantity=np.where(self._condemned > 0, whole("order_quantity", order_quantity, shape, 1), 1),
            members=members,
            family_start=family_start,
            rank=rank,
            first_child=first_child,
            next_child=next_child,
            site_order=self._site_order,
            site_depth=site_depth,
        )

    def _route(self, source: Floats, repaired: Floats, sent: Floats, share: Floats) -> tuple[Floats, Floats]:
        """The rate that reaches each item's shelf at each site, and the part of it that comes from its assembly."""
        total, from_assembly = source.copy(), np.zeros(self.shape)
        for depth, items in enumerate(self._indentures):
            if depth:
                assemblies = self.item_parent[items]
                total[items] = from_assembly[items] = total[assemblies] * repaired[assemblies] * share[items]
            for site in self._site_order[::-1]:
                if self.site_parent[site] >= 0:
                    total[items, self.site_parent[site]] += total[items, site] * sent[items, site]
        return total, from_assembly

    def _unstocked_pipeline(self, passed_on: float = 1.0) -> Floats:
        """Mean units due in when `passed_on` of every upstream pipeline is backordered; 1 is no stock anywhere."""
        flows = self._flows
        pipeline: Floats = flows.own_pipeline + (flows.order_quantity - 1) / 2
        for depth, items in reversed(list(enumerate(self._indentures))):
            for site in self._site_order:
                if self.site_parent[site] >= 0:
                    upstream = pipeline[items, self.site_parent[site]]
                    pipeline[items, site] += passed_on * flows.supplier_share[items, site] * upstream
            if depth:
                np.add.at(pipeline, self.item_parent[items], passed_on * flows.assembly_share[items] * pipeline[items])
        return pipeline
