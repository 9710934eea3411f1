"""The layouts that a recommendation is set beside."""

from dataclasses import replace

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.sites.guide import Guide
from availopt.optimize.sites.layouts import Layouts, rungs
from availopt.optimize.sites.locate import guessed, locate
from availopt.optimize.sites.median import good_sites
from availopt.optimize.sites.problem import AMPLE, Goal, Siting, open_sites
from availopt.optimize.solver import Effort

_MOST_WORK, _CREW_STEPS = 3e8, 3


def central(siting: Siting, crews: int) -> Ints:
    """Every crew at the site with the least mean travel, whatever its limits."""
    return np.where(np.arange(siting.required.size) == np.argmin(siting.times @ siting.weights), crews, 0)


def median(siting: Siting, crews: int, sites: int, effort: Effort) -> Ints:
    """The least mean travel within the limits on sites and crews, with crews in proportion to work."""
    within = replace(siting, crews=crews, max_sites=sites)
    return locate(within, Goal("travel_time", {}), replace(effort, hasty=True)).layout


def _unlimited(siting: Siting, crews: int | None) -> Siting:
    return replace(
        siting, crews=crews, max_sites=None, fewest=np.ones_like(siting.fewest), most=np.where(siting.most, AMPLE, 0)
    )


def _space(guide: Guide, siting: Siting, layout: Ints, crews: int, effort: Effort) -> Layouts:
    return Layouts(guide, _unlimited(siting, crews), Goal("unit_availability", {}), layout, [], effort)


def with_other_sites(guide: Guide, siting: Siting, layout: Ints, effort: Effort) -> list[Ints]:
    """The same crews at fewer and more sites, as the p-median has them and as the guide adapts them."""
    space, own, found = _space(guide, siting, layout, int(layout.sum()), effort), open_sites(layout), []
    most = space.siting.most_sites
    for sites in {*rungs(space.fewest_sites, most), max(own - 1, space.fewest_sites), min(own + 1, most)} - {own}:
        options = (space.propose(sites, 0.0, load) for load in (1.0, 0.0))
        found += [each for each in options if each is not None and open_sites(each) == sites]
    return found


def with_other_crews(guide: Guide, siting: Siting, layout: Ints, effort: Effort) -> list[Ints]:
    """Fewer and more crews, at no more sites."""
    own, sites, found = int(layout.sum()), np.flatnonzero(layout), list[Ints | None]()
    for crews in own + max(round(own / 15), 1) * np.arange(-_CREW_STEPS, _CREW_STEPS + 1):
        if crews != own and crews >= max(siting.required.sum(), 1):
            space = _space(guide, siting, layout, int(crews), effort)
            staffed = space.staffed(sites, int(crews))
            found += [space.propose(int(crews))] if staffed is None else [staffed, space.adapted(staffed)]
    return [each for each in found if each is not None]


def without_queues(siting: Siting, measure: str, layout: Ints, effort: Effort) -> list[Ints]:
    """Good layouts of fewer and more sites for one measure, as far as they come cheaply."""
    own, found = open_sites(layout), []
    for sites in rungs(max(int(siting.required.sum()), 1), min(2 * own + 2, open_sites(siting.most)), 12):
        if sites != own and sites * siting.times.size <= _MOST_WORK:
            free = replace(_unlimited(siting, None), max_sites=sites)
            start = good_sites(siting.times, siting.weights, siting.required, sites)
            found.append(
                free.staffed(start) if measure == "travel_time" else guessed(free, Goal(measure, {}), start, effort)
            )
    return [each for each in found if each is not None]
