"""The metrics and tables of a spares result."""

from collections.abc import Iterator

import numpy as np

from availopt.models._arrays import Ints, quotient
from availopt.models.spares import Network, Service
from availopt.optimize.prices import cost_of
from availopt.studies.answer import Columns, Metric, columns
from availopt.studies.spares.inputs import Inputs


def _actions(
    inputs: Inputs, stock: Ints, current: Ints
) -> Iterator[tuple[str, str, str | None, str | None, int, float]]:
    """Spare units move before any are bought, and go first to the sites where they would cost most."""
    names = inputs.site_names
    for item in np.flatnonzero((stock != current).any(1)).tolist():
        name, change, price = inputs.item_names[item], (stock[item] - current[item]).tolist(), inputs.unit_cost[item]
        givers = [site for site, units in enumerate(change) if units < 0]
        for site in sorted((site for site, units in enumerate(change) if units > 0), key=lambda site: -price[site]):
            while givers and change[site]:
                units = min(change[site], -change[givers[-1]])
                yield name, "move", names[givers[-1]], names[site], units, units * price[site]
                change[site] -= units
                change[givers[-1]] += units
                if not change[givers[-1]]:
                    givers.pop()
            if change[site]:
                yield name, "buy", None, names[site], change[site], change[site] * price[site]
        for site in givers:
            yield name, "release", names[site], None, -change[site], -change[site] * price[site]


def actions(inputs: Inputs, stock: Ints, current: Ints) -> Columns:
    rows, names = list(_actions(inputs, stock, current)), ("item", "action", "from", "to", "units", "value")
    return columns(**{name: [row[place] for row in rows] for place, name in enumerate(names)})


def new_spending(steps: Columns) -> float:
    bought = (value for action, value in zip(steps["action"], steps["value"], strict=True) if action == "buy")
    return cost_of(np.fromiter(bought, float), 1)


def metrics(inputs: Inputs, service: Service) -> dict[str, Metric]:
    values = {
        "cost": cost_of(inputs.unit_cost, service.stock),
        "availability": service.availability,
        "fill_rate": service.fill_rate,
        "backorders": service.backorders,
    }
    return {name: Metric(value) for name, value in values.items() if not np.isnan(value)}


def plan_tables(inputs: Inputs, network: Network, service: Service, before: Service | None) -> dict[str, Columns]:
    stock = service.stock
    cost, has_fleet = inputs.unit_cost * stock, network.systems.any()
    items, sites = network.shape
    # A top-level item is judged by what the systems see. A sub-assembly serves repairs, so by its own shelves.
    is_inner = (network.item_parent >= 0)[:, None]
    demand = np.where(is_inner, network._arrivals * network._flows.assembly_share, network.demand_rate)
    seen = demand * ~np.isnan(service.point_fill_rate)
    return {
        "plan": columns(
            item=[name for name in inputs.item_names for _ in range(sites)],
            site=inputs.site_names * items,
            stock=stock,
            current_stock=before.stock if before else None,
            backorders=service.point_backorders,
            fill_rate=np.where(network._arrivals > 0, service.point_fill_rate, np.nan),
        ),
        "by_site": columns(
            site=inputs.site_names,
            systems=network.systems if has_fleet else None,
            stock=stock.sum(0),
            cost=cost.sum(0),
            availability=service.site_availability if has_fleet else None,
            fill_rate=service.site_fill_rate,
            backorders=service.site_backorders,
            current_cost=(inputs.unit_cost * before.stock).sum(0) if before else None,
            current_availability=before.site_availability if before and has_fleet else None,
            current_fill_rate=before.site_fill_rate if before else None,
            current_backorders=before.site_backorders if before else None,
        ),
        "by_item": columns(
            item=inputs.item_names,
            parent=inputs.grid.items["parent"] if is_inner.any() else None,
            demand=demand.sum(1),
            stock=stock.sum(1),
            current_stock=before.stock.sum(1) if before else None,
            cost=cost.sum(1),
            backorders=service.system_backorders.sum(1),
            fill_rate=quotient(np.nansum(seen * service.point_fill_rate, 1), seen.sum(1), np.nan),
        ),
    }
