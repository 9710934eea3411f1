"""The best layout for a goal without queues, by the quickest method that can prove it."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.sites.median import best_sites, good_sites
from availopt.optimize.sites.problem import Goal, Siting, loosened
from availopt.optimize.sites.program import Program
from availopt.optimize.sites.swaps import improved
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)
_HASTY_CELLS, _HASTY_NODES = 2e10, 200


class Located(NamedTuple):
    layout: Ints  # if it misses the limits, the nearest that was found
    bound: float  # infinite if no layout can meet them


def _without_expectation(goal: Goal) -> Goal:
    limits = {name: limit for name, limit in goal.limits.items() if name != "expected_coverage"}
    return Goal("coverage" if goal.objective == "expected_coverage" else goal.objective, limits)


def _affordable(siting: Siting, goal: Goal) -> int:
    room = loosened(goal.limits.get("cost", np.inf)) - siting.crew_cost * (siting.crews or 0)
    room -= siting.site_cost[siting.required].sum()
    more = (np.sort(siting.site_cost[~siting.required]).cumsum() <= room).sum()
    return max(min(siting.most_sites, int(siting.required.sum() + more)), 1)


def staffable(siting: Siting) -> Ints | None:
    """Any layout within the limits on sites and crews, whatever it achieves."""
    blank = replace(siting, times=np.zeros((siting.required.size, 1)), weights=np.ones(1), response_limit=None)
    start = np.flatnonzero(siting.required) if siting.required.any() else np.zeros(1, np.int64)
    layout = blank.staffed(improved(blank, Goal("travel_time", {}), start, Effort(deadline=0)))
    if layout is not None and blank.allows(layout):
        return layout
    return Program(blank, Goal("cost", {}), blank.fewest, set(), True).best(None, Effort())[0]


def guessed(siting: Siting, goal: Goal, sites: Ints, effort: Effort) -> Ints:
    layout = siting.staffed(improved(siting, _without_expectation(goal), sites, effort))
    if layout is None or not siting.allows(layout):
        layout = staffable(siting)
        assert layout is not None, "a study is checked for this"
        return guessed(siting, goal, np.flatnonzero(layout), effort)
    return layout


def _median(siting: Siting, p: int, effort: Effort) -> tuple[Ints, float]:
    def note(sites: Ints) -> None:
        effort.note(np.isin(np.arange(siting.required.size), sites) * siting.fewest)

    most_cells = _HASTY_CELLS if effort.hasty else np.inf
    return best_sites(siting.times, siting.weights, siting.required, p, replace(effort, note=note), most_cells)


def _fewest_for_travel(siting: Siting, goal: Goal, effort: Effort) -> tuple[Ints, float]:
    """Few sites that meet the limit on mean travel, and the least that as many as are needed could cost."""
    limit, kept = loosened(goal.limits["travel_time"]), int(siting.required.sum())
    needed = low = max(kept, 1)
    high, best = siting.most_sites, None
    while low <= high:
        p = min((low + high) // 2, 2 * low) if best is None else (low + high) // 2
        sites, bound = _median(siting, p, effort.share(0.3))
        if siting.weights @ siting.times[sites].min(0) <= limit:
            best, high = sites, p - 1
        else:
            low, needed = p + 1, p + 1 if bound > limit else needed
    least = siting.site_cost[siting.required].sum() + np.sort(siting.site_cost[~siting.required])[: needed - kept].sum()
    least += siting.crew_cost * (siting.crews or 0)
    return sites if best is None else best, np.inf if needed > siting.most_sites else float(least)


def _centre(siting: Siting, goal: Goal, layout: Ints, effort: Effort) -> Located:
    """The p-center problem: halve the range of radii, asking each time whether any layout reaches everything."""
    far, times, found = set[int](), siting.times, siting.measures(layout)
    top = goal.limits.get("worst_travel_time", np.inf) if goal.missed(found) else found["worst_travel_time"]
    radii = np.unique(times[(times >= times.min(0).max()) & (times <= loosened(top))])
    high = radii.size - (not goal.missed(found))
    low = proved = 0
    while low < high and effort.seconds_left:
        middle = (low + 2 * high - 1) // 3  # a start from swaps is seldom far off
        logger.info("Trying a worst travel time of %.4g", radii[middle])
        within = Goal("cost", {**goal.limits, "worst_travel_time": radii[middle]})
        nodes = _HASTY_NODES if effort.hasty else None
        better, bound = Program(siting, within, layout, far, True).best(None, effort.share(0.5), nodes)
        if better is None:
            low, proved = middle + 1, middle + 1 if bound == np.inf else proved
        else:
            layout = _tidied(siting, goal, better, effort)
            high = min(int(np.searchsorted(radii, siting.measures(layout)["worst_travel_time"])), middle)
    return Located(layout, float(radii[proved]) if proved < radii.size else np.inf)


def _tidied(siting: Siting, goal: Goal, layout: Ints, effort: Effort) -> Ints:
    return layout if "expected_coverage" in goal.measures else guessed(siting, goal, np.flatnonzero(layout), effort)


def locate(siting: Siting, goal: Goal, effort: Effort) -> Located:
    if (usable := np.flatnonzero(siting.most)).size < siting.most.size:
        layout = np.zeros_like(siting.most)

        def note(part: Ints) -> None:
            effort.note(np.bincount(usable, part, layout.size).astype(np.int64))

        layout[usable], bound = locate(siting.among(usable), goal, replace(effort, note=note))
        return Located(layout, bound)
    logger.info("Choosing sites")
    p, bound = _affordable(siting, goal), 0.0
    if goal.objective == "travel_time":  # the p-median is a bound, and the answer if it meets the other limits
        sites, bound = _median(siting, p, effort.share(0.5) if goal.limits else effort)
    elif goal.objective == "cost" and "travel_time" in goal.limits:
        sites, bound = _fewest_for_travel(siting, goal, effort.share(0.5))
    else:
        first = max(int(siting.required.sum()), 1) if goal.objective == "cost" else p
        sites = good_sites(siting.times, siting.weights, siting.required, first)
    effort.note(layout := guessed(siting, goal, sites, effort.share(0.3)))
    found = siting.measures(layout)
    meets = not goal.missed(found)
    if bound == np.inf or (meets and found[goal.objective] * (1 - effort.gap) <= bound) or not effort.seconds_left:
        return Located(layout, bound)
    if goal.objective == "worst_travel_time":
        return _centre(siting, goal, layout, effort)
    if goal.objective == "travel_time" and meets and np.array_equal(np.flatnonzero(layout), sites):
        return Located(layout, bound)  # the program is far slower at the very same problem
    # Full coverage is a limit on the worst time, which needs only a few rows.
    limits = dict(goal.limits)
    if limits.get("coverage") == 0:
        del limits["coverage"]
        limits["worst_travel_time"] = min(limits.get("worst_travel_time", np.inf), siting.response_limit or 0.0)
    program = Program(siting, Goal(goal.objective, limits), layout, set())
    best, proved = program.best(layout if meets else None, effort, _HASTY_NODES if effort.hasty else None)
    return Located(layout if best is None else _tidied(siting, goal, best, effort), max(bound, proved))
