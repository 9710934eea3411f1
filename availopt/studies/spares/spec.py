"""The keys and columns of a spares study."""

from typing import Annotated, Any, Literal

from pydantic import StrictBool, create_model

from availopt.studies.fields import (
    Count,
    CountFromOne,
    Delay,
    Duration,
    Life,
    Money,
    Name,
    Number,
    Rate,
    Ratio,
    Rows,
    Schema,
    Share,
)
from availopt.studies.schema import SimulationSpec, StudySpec


class Item(Schema):
    item: Name
    """The part's id."""
    unit_cost: Money
    """The price of one. An item with none is stocked until its shortages are negligible."""
    mtbf: Life = None
    """Running time between failures of one installed unit."""
    quantity: Count = None
    """How many are installed in a system. Left out: 1."""
    demand_rate: Rate = None
    """Demand at each site that supplies no other, in place of `mtbf`."""
    variance_ratio: Ratio = None
    """The variance of demand divided by its mean. Left out: 1, which is Poisson."""
    repair_time: Duration = None
    """Repair at the top site, including the journey there."""
    local_repair_fraction: Share = None
    """Of the failed units that reach a site below the top, the share repaired there. Left out: 0."""
    local_repair_time: Duration = None
    """Repair at a site below the top."""
    condemn_fraction: Share = None
    """Of the failed units that reach the top site, the share scrapped and bought again. Left out: 0."""
    lead_time: Delay = None
    """From an order to its delivery at the top site. With no `repair_time`, the item is a consumable."""
    order_quantity: CountFromOne = None
    """An order goes out when this many have been condemned. Left out: 1."""
    life: Life = None
    """The age at which a unit wears out."""
    wear_share: Share = None
    """The share of the units that wear. Left out: 1."""
    initial_age: Delay = None
    """The age of the units that wear when a transient starts. Left out: 0."""
    repair_batch: CountFromOne = None
    """Failed units gather at a shop until there are this many. Left out: 1."""
    local_repair_cost: Money = None
    """The price of equipping one site to repair this item. With it, `run` chooses whether that site does."""
    parent: Name = None
    """The assembly that this item is part of."""
    parent_share: Share = None
    """The share of the assembly's repairs that need this item."""
    stock: Count = None
    """What is held now at each site, and not in all. Where sites differ, give it in `item_sites`."""
    min_stock: Count = None
    """The least that a plan may hold, at every site."""
    max_stock: Count = None
    """The most that a plan may hold, at every site."""


class Site(Schema):
    site: Name
    """The site's id."""
    parent: Name = None
    """The site that supplies this one. Empty for the top site."""
    transit_time: Delay = None
    """From the parent down to this site."""
    systems: Number = None
    """How many systems run here."""
    usage: Share = None
    """The share of time that a system runs. It scales `mtbf`, not `demand_rate`. Left out: 1."""
    repair_capacity: CountFromOne = None
    """How many repairs the shop can do at once. Left out: ample."""
    overflow_queue: Count = None
    """When this many wait for a channel, further work goes to the parent site."""
    channel_cost: Money = None
    """The price of one channel. With it, `run` chooses `repair_capacity`."""
    min_capacity: CountFromOne = None
    """The fewest channels that `run` may choose. Left out: none for a shop with no work."""
    max_capacity: CountFromOne = None
    """The most channels that `run` may choose."""


class _Pair(Schema):
    item: Name
    """An item of `items`."""
    site: Name
    """A site of `sites`."""


_differing: dict[str, Any] = {
    name: (field.rebuild_annotation(), None)
    for name, field in Item.model_fields.items()
    if name not in ("item", "parent")
}
ItemSite = create_model("ItemSite", __base__=_Pair, **_differing)


class SparesSpec(StudySpec):
    method: Literal["auto", "metric", "vari-metric", "exact", "simulation"] = "auto"
    """The model. `auto` takes the most exact one that fits the inputs and their size."""
    keep_stock: StrictBool = False
    """Keep the current stock where it is, and only add to it. The same goes for channels."""
    ageing: Literal["installed", "calendar"] = "installed"
    """Whether a unit uses up its `life` only while it runs in a system, or all the time."""
    simulation: SimulationSpec | None = None
    """The replications behind a simulated answer."""
    items: Annotated[Any, Rows(Item, takes_history=True)]
    """A row for each part."""
    sites: Annotated[Any, Rows(Site)] = None
    """A row for each site. Left out: one site."""
    item_sites: Annotated[Any, Rows(ItemSite, may_be_empty=True)] = None
    """A row for an item at a site, with any columns of `items` that differ there, except `parent`."""
