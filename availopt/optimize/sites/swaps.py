"""Improving a set of sites for any goal without queues, by opening, closing or moving one at a time."""

import numpy as np

from availopt.models._arrays import Floats, Ints, rounded
from availopt.models._kernel import kernel
from availopt.optimize.sites.problem import Goal, Siting, loosened
from availopt.optimize.solver import Effort


@kernel
def _with_each(times: Floats, weights: Floats, nearest: Floats, limit: float, found: Floats) -> None:
    """The mean time, the worst time and the share not covered, with each candidate added."""
    for site in range(times.shape[0]):
        total = worst = uncovered = 0.0
        for place in range(weights.size):
            time = min(times[site, place], nearest[place])
            total, worst, uncovered = (
                total + weights[place] * time,
                max(worst, time),
                uncovered + weights[place] * (time > limit),
            )
        found[0, site], found[1, site], found[2, site] = total, worst, uncovered


def _ranks(siting: Siting, goal: Goal, others: Ints) -> Floats:
    """What decides between layouts, most important first, with each candidate beside the others."""
    found, is_new = np.empty((3, siting.required.size)), np.ones(siting.required.size)
    is_new[others] = 0
    nearest = siting.times[others].min(0, initial=np.inf)
    _with_each(siting.times, siting.weights, nearest, loosened(siting.response_limit or 0.0), found)
    measures = dict(zip(("travel_time", "worst_travel_time", "coverage"), found, strict=True))
    measures["cost"] = (
        siting.site_cost[others].sum() + siting.site_cost * is_new + siting.crew_cost * (siting.crews or 0)
    )
    sites = others.size + is_new
    unstaffed = (
        np.maximum(sites - siting.most_sites, 0) + (siting.most[others] == 0).sum() + (siting.most == 0) * is_new
    )
    if siting.crews is not None:
        unstaffed += np.maximum(siting.fewest[others].sum() + siting.fewest * is_new - siting.crews, 0)
        unstaffed += np.maximum(siting.crews - siting.most[others].sum() - siting.most * is_new, 0)
    excess = np.zeros(is_new.size)
    for name, limit in goal.limits.items():
        excess += np.maximum(measures[name] - loosened(limit), 0) / (1.0 if name == "coverage" else limit or 1.0)
    return rounded(
        np.array([unstaffed, excess, measures[goal.objective], measures["cost"], measures["travel_time"], sites])
    )


def improved(siting: Siting, goal: Goal, sites: Ints, effort: Effort) -> Ints:
    """Of sites that tie on the goal, this prefers the cheaper, then those with less travel, then fewer."""
    best, before = tuple(_ranks(siting, goal, sites)[:, sites[0]]), None
    while best != before:
        before = best
        for closed in [*sites[~siting.required[sites]], -1]:
            if not effort.seconds_left and not best[0]:
                break
            ranks = _ranks(siting, goal, others := sites[sites != closed])
            if tuple(ranks[:, opened := np.lexsort(ranks[::-1])[0]]) < best:
                best, sites = tuple(ranks[:, opened]), np.union1d(others, [opened])
                before = None
    return sites
