"""What a spares result says in words: the recommendation, what was proved, and what was assumed."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from availopt.models._arrays import Ints
from availopt.models._distribution import Distribution
from availopt.models.spares import Service
from availopt.optimize.prices import cost_of
from availopt.optimize.spares.goal import Goal, Miss
from availopt.optimize.spares.plan import Solution
from availopt.studies.faults import some
from availopt.studies.spares.inputs import Inputs
from availopt.studies.wording import count, figure, interval, label, money, percent, stated

if TYPE_CHECKING:
    from availopt.models._depot.system import System

METHOD_NAMES = {"metric": "METRIC", "vari-metric": "VARI-METRIC", "exact": "the convolution model"}


def _measured(measure: str, value: float) -> str:
    name = "expected backorders" if measure == "backorders" else label(measure)
    return f"{figure(measure, value)} {name}" + (f" ({ends})" if (ends := interval(measure, value)) else "")


def _limit(measure: str, limit: float) -> str:
    return f"at most {limit:g} backorders" if measure == "backorders" else f"at least {stated(limit)} {label(measure)}"


def describe_goal(goal: Goal, currency: str | None) -> str:
    aims = {"cost": "Least cost", "backorders": "Fewest backorders", "fill_rate": "Best fill rate"}
    limits = [_limit(*limit) + " at each site" * goal.each_site for limit in goal.limits.items()]
    budget = [] if goal.budget is None else [f"stock worth at most {money(goal.budget, currency)}"]
    return f"{aims.get(goal.objective, 'Most availability')} for {some(budget + limits)}"


def service_of(metrics: Mapping[str, float], measures: Sequence[str]) -> str:
    return some([_measured(name, metrics[name]) for name in measures if name in metrics])


def shortfalls(inputs: Inputs, goal: Goal, misses: Sequence[Miss]) -> str:
    """The worst miss of each limit."""
    parts = []
    for measure in dict.fromkeys(miss.measure for miss in misses):
        own = [miss for miss in misses if miss.measure == measure]
        worst = max(own, key=lambda miss: abs(miss.value - goal.limits[measure]))
        where = "" if worst.site is None else f" at {inputs.site_names[worst.site]}"
        others = f" (and misses at {count(len(own) - 1, 'other site')})" if len(own) > 1 else ""
        gives = _measured(measure, worst.value)
        parts.append(f"{gives}{where}{others}, where the goal is {_limit(measure, goal.limits[measure])}")
    return "; ".join(parts)


def spares_worth(inputs: Inputs, stock: Ints, currency: str | None) -> str:
    return f"{count(int(stock.sum()), 'spare')} worth {money(cost_of(inputs.unit_cost, stock), currency)}"


def recommend(
    inputs: Inputs,
    goal: Goal,
    stock: Ints,
    metrics: Mapping[str, float],
    current: Mapping[str, float] | None,
    currency: str | None,
    shops: str = "",
) -> str:
    service = service_of(metrics, goal.measures)
    if goal.each_site:
        service += f" overall, with {some([_limit(*limit) for limit in goal.limits.items()])} at every site"
    text = f"Hold {spares_worth(inputs, stock, currency)} for {service}.{shops}"
    if current is None:
        return text
    spending, today = metrics["new_spending"], service_of(current, goal.measures[:1])
    text += f" This takes {money(spending, currency) + ' of' if spending else 'no'} new spending."
    return f"{text} The current plan, at {money(current['cost'], currency)}, gives {today}."


def why_not(
    inputs: Inputs,
    goal: Goal,
    service: Service,
    cost: float,
    misses: Sequence[Miss],
    currency: str | None,
    may_exist: bool = False,
) -> tuple[str, str]:
    """Why a goal cannot be met, and the name of what binds."""
    lead = "No plan was found that meets the goal, though one may exist" if may_exist else "The goal cannot be met"
    if not misses:
        forced = (service.stock == inputs.least).all()
        what = "the least that the study allows" if forced else "the cheapest plan found for the service asked"
        over = money(cost - (goal.budget or 0.0), currency)
        return f"{lead}: {what} costs {money(cost, currency)}, which is {over} over the budget.", "cost"
    text = f"{lead}: the nearest plan gives {shortfalls(inputs, goal, misses)}."
    sites = [miss.site for miss in misses if miss.site is not None] or slice(None)
    harm = np.zeros(inputs.network.shape)
    harm[:, sites] = (service.point_backorders + (1 - service.point_fill_rate) * (inputs.network._arrivals > 0))[
        :, sites
    ]
    harm[np.isnan(harm) | (service.stock < inputs.most) | (harm < 1e-9)] = 0
    worst = np.argsort(-harm, axis=None)[: np.count_nonzero(harm)]
    cells = zip(*np.unravel_index(worst, harm.shape), strict=True)
    at = " at {}" if harm.shape[1] > 1 else ""
    names = [inputs.item_names[item] + at.format(inputs.site_names[site]) for item, site in cells]
    if names:
        return f"{text} max_stock binds for {some(names, 3)}.", "max_stock"
    if getattr(misses[0].value, "low", None) is not None and goal.limits[misses[0].measure] not in (0, 1):
        within, binds = ("", misses[0].measure) if goal.budget is None else (" within the budget", "cost")
        return f"{text} No plan that was tried{within} could be shown to meet it.", binds
    return f"{text} No finite stock removes every shortage.", misses[0].measure


def proof(inputs: Inputs, goal: Goal, found: Solution, currency: str | None) -> str:
    model = f"Under {METHOD_NAMES[found.method]}"
    if found.bound is None:
        return f"{model}, more stock within the limits would not improve this plan's service."
    bound = figure(goal.objective, found.bound, currency)
    if found.gap is None:
        return f"{model}, no plan that meets the limits costs less than {money(found.bound, currency)}."
    beats = {"cost": "costs less than", "backorders": "has fewer backorders than"}
    better = beats.get(goal.objective, f"has a higher {label(goal.objective)} than")
    text = f"{model}, no plan that meets the goal {better} {bound}"
    of = {"cost": "cost", "backorders": "figure"}.get(goal.objective, "shortfall from 100%")
    text += f", so this plan's {of} is within {percent(found.gap, 3)} of the best." if found.gap else "."
    if not found.separates:
        text += (
            " That bound is proved. The word optimal is kept for goals that separate by item, and a mean of several "
            "sites' availabilities does not."
        )
    if found.searched.size:
        names = some([inputs.item_names[item] for item in found.searched], 3)
        text += (
            f" The plans of {names}, with any sub-assemblies, are too many to list. They were searched, and the bound "
            "flatters them, so it may lie well beyond the true best."
        )
    return text


def _is_random(inputs: Inputs, column: str, rows: np.ndarray | None = None) -> bool:
    grid = inputs.grid
    cells = grid.sites[column] if rows is None else [grid.items[column][row] for row in rows] + grid.item_sites[column]
    return any(isinstance(cell, Distribution) and cell.family != "fixed" for cell in cells)


def cautions(inputs: Inputs, method: str) -> list[str]:
    """Where the method is approximate for these inputs."""
    network, flows, found = inputs.network, inputs.network._flows, []
    assemblies = np.unique(network.item_parent[network.item_parent >= 0])
    layered = bool(flows.supplier_share.any() or flows.assembly_share.any())
    if method == "metric" and layered:
        found.append(
            'METRIC ignores the variance of upstream backorders, so it understates shortages; "exact" does not.'
        )
    elif method == "vari-metric" and layered:
        found.append('VARI-METRIC is approximate: it matches two moments of each pipeline; "exact" uses all of it.')
    elif layered:
        shared = ((flows.supplier_share > 0) & (flows.supplier_share < 1)) | (
            (flows.assembly_share > 0) & (flows.assembly_share < 1)
        )
        causes = {
            "transit times are random": _is_random(inputs, "transit_time"),
            "assemblies' repair times are random": assemblies.size > 0
            and any(_is_random(inputs, column, assemblies) for column in ("repair_time", "local_repair_time")),
            "sites share a sub-assembly's stock": bool(flows.supplier_share[network.item_parent >= 0].any()),
            "lumpy demand is split between sites": bool((shared & (flows.variance_ratio > 1)).any()),
        }
        if reasons := [cause for cause, holds in causes.items() if holds]:
            found.append(f"The model's figures are close but not exact here, because {some(reasons)}.")
    return found


def neglected(inputs: Inputs, service: Service) -> list[str]:
    """A mean over sites is sometimes cheapest to reach by giving up on the smallest."""
    sites = np.flatnonzero(service.site_availability < 0.5 * service.availability)
    names = some([inputs.site_names[site] for site in sites])
    cure = "To prevent that, set goal.each_site with an availability limit."
    return [f"The plan leaves {names} at under half of the fleet's availability. {cure}"] if sites.size else []


def needless(inputs: Inputs, goal: Goal, stock: Ints, time_unit: str) -> list[str]:
    """A goal that takes no spares mostly comes of a time in the wrong unit."""
    text = f"The goal is met with no spares at all. If that is a surprise, note that bare times are in {time_unit}s."
    return [text] if goal.objective == "cost" and not stock.any() and inputs.network.demand_rate.any() else []


def assumptions(
    inputs: Inputs, is_run: bool, keep_stock: bool, system: "System | None" = None, is_transient: bool = False
) -> list[str]:
    network, grid = inputs.network, inputs.grid
    wears, ageing = (
        system and system.wear_rate.any(),
        "by the calendar" if system and system.by_calendar else "while it runs",
    )
    holds = {
        "The figures are long-run averages.": not is_transient,
        "The figures are averages over the horizon, from full shelves and every system up.": is_transient,
        "Demand is steady, and does not fall while a system is down.": not system,
        "A system that is down causes no failures by mtbf or wear.": system and system.stops.any(),
        "A demand_rate goes on whether systems are up or down.": system
        and (network.demand_rate * ~system.stops).any()
        and network.systems.any(),
        "Repair shops are ample: a repair never waits for another, so only its mean time matters.": not system,
        "A shop's channels are shared by all items, and take them in order of arrival.": system,
        f"A unit ages {ageing}, and repair does not renew it. A worn unit is replaced by one that also wears.": wears,
        "Each demand triggers one resupply. Sites serve first come, first served, and never lend sideways.": True,
        "Fill rate is the share of units that systems get at once. Backorders are the units they wait for.": True,
        "A system is down while any of its parts is backordered. Parts are not taken from other systems, and the time "
        "to fit a spare is not counted.": network.systems.any(),
        "Lumpy demand comes in batches of logarithmic size, which stay together through repair and resupply.": (
            network._flows.variance_ratio > 1
        ).any(),
        "An assembly's repair needs at most one sub-assembly, and waits for it.": (network.item_parent >= 0).any(),
        "Cost is the value of all the stock, owned or not. Repair work, holding and moves are not priced.": True,
        "Cost also counts every priced channel and local repair in the plan.": system
        and (grid.sites.filled("channel_cost").any() or grid.filled("local_repair_cost").any()),
        "Current stock stays where it is." if keep_stock else "Current stock may be moved or released.": is_run
        and inputs.current is not None,
    }
    return [text for text, applies in holds.items() if applies]
