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
from availopt.studies.schema import StudySpec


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
    parent: Name = None
    """The assembly that this item is part of."""
    parent_share: Share = None
    """The share of the assembly's repairs that need this item."""
    stock: Count = None
    """The current plan, at every site."""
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
    method: Literal["auto", "metric", "vari-metric", "exact"] = "auto"
    """The model. `auto` takes the most exact one that fits the inputs and their size."""
    keep_stock: StrictBool = False
    """Keep the current stock where it is, and only add to it."""
    items: Annotated[Any, Rows(Item, takes_history=True)]
    """A row for each part."""
    sites: Annotated[Any, Rows(Site)] = None
    """A row for each site. Left out: one site."""
    item_sites: Annotated[Any, Rows(ItemSite)] = None
    """A row for an item at a site, with any columns of `items` that differ there, except `parent`."""
