"""Why a goal cannot be met, and the limit that would work."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Ints
from availopt.optimize.sites.locate import locate
from availopt.optimize.sites.problem import Goal, loosened, open_sites
from availopt.optimize.solver import Effort
from availopt.studies.faults import some
from availopt.studies.sites.goal import flipped
from availopt.studies.sites.statements import Words
from availopt.studies.wording import count, percent, rounded_up


class Obstacle(NamedTuple):
    nearest: Ints
    binds: str
    text: str


def _structure(words: Words) -> str:
    siting = words.inputs.siting
    if siting.most_sites == (siting.max_sites or 0) < open_sites(siting.most):
        return "max_sites"
    return "crews" if siting.crews else "the candidates"


def _out_of_reach(words: Words, name: str, radius: float, layout: Ints) -> Obstacle:
    inputs, unit = words.inputs, words.spec.time_unit
    key = "response_limit" if name == "coverage" else "limit on worst_travel_time"
    worst, nearest = (
        inputs.siting.measures(layout)["worst_travel_time"],
        inputs.siting.times[inputs.siting.most > 0].min(0)[inputs.places.of_units],
    )
    if inputs.farthest is not None and worst > inputs.farthest:
        text = "The roads fall into more separate parts than there may be sites, so some units cannot be reached."
        return Obstacle(layout, _structure(words), text)
    works = f"A {key} of {rounded_up(worst)} {unit}s would work"
    far = [slot for slot in np.argsort(-nearest, kind="stable") if nearest[slot] > loosened(radius)]
    if not far:
        sites = count(open_sites(layout), "site")
        return Obstacle(
            layout,
            _structure(words),
            f"{sites.capitalize()} cannot reach every unit within {words.time(radius)}. {works}.",
        )
    names = [inputs.units.names[slot] for slot in far[:5]] + [""] * (len(far) - 5)
    text = (
        f"No candidate site reaches {some(names)} within {words.time(radius)}; "
        f"{names[0]} is {words.time(nearest[far[0]])} from the nearest. {works}"
        + (f", or {rounded_up(nearest[far[0]])} with more sites." if worst > loosened(nearest[far[0]]) else ".")
    )
    return Obstacle(layout, "response_limit" if name == "coverage" else name, text)


def without_queues(words: Words, goal: Goal, nearest: Ints, effort: Effort) -> Obstacle:
    """The first limit that cannot be met alone, or else those that conflict."""
    siting, service = words.inputs.siting, {name: limit for name, limit in goal.limits.items() if name != "cost"}
    for name, limit in goal.limits.items():
        reaches = name == "worst_travel_time" or (name == "coverage" and limit == 0)
        layout = locate(siting, Goal("worst_travel_time" if reaches else name, {}), effort.share(0.5)).layout
        if not Goal(name, {name: limit}).missed(found := siting.measures(layout)):
            continue
        if reaches:
            return _out_of_reach(words, name, siting.response_limit or 0.0 if name == "coverage" else limit, layout)
        text = f"The best {words.name(name)} to be had is {words.value(name, flipped(name, found[name]))}."
        everywhere = replace(siting, busy=None).measures(np.sign(siting.most))
        if name == "coverage" and everywhere[name] > loosened(limit):
            worst = locate(siting, Goal("worst_travel_time", {}), effort.share(0.5)).layout
            far = _out_of_reach(words, name, siting.response_limit or 0.0, worst)
            return Obstacle(layout, far.binds, f"{text} {far.text}")
        is_hopeless = name in everywhere and everywhere[name] > loosened(limit)
        return Obstacle(
            layout, "cost" if name == "cost" else "the candidates" if is_hopeless else _structure(words), text
        )
    if "cost" in goal.limits and service:
        layout = locate(siting, Goal("cost", service), effort).layout
        if not Goal("cost", service).missed(siting.measures(layout)):
            return Obstacle(
                layout, "cost", f"The other limits need a cost of {words.value('cost', siting.cost(layout))}."
            )
    return Obstacle(
        nearest, some(list(service)), "The limits can each be met, but no layout was found that meets them all."
    )


def with_queues(words: Words, goal: Goal, layout: Ints, metrics: Mapping[str, float]) -> Obstacle:
    region, siting, crews = words.inputs.region, words.inputs.siting, int(layout.sum())
    assert region is not None
    for name, ceiling in zip(("unit_availability", "system_availability"), region.ceilings(), strict=True):
        if name in goal.limits and 1 - ceiling >= goal.limits[name]:
            text = f"Repairs alone, with no wait and no travel, hold {words.name(name)} to {percent(ceiling)}."
            return Obstacle(layout, "repair_time", text)
    travel = metrics["travel_time"]
    waits = "utilization" in goal.limits or metrics.get("response_time", 0) > 1.5 * travel + 1e-3 * region.repair_time
    is_full = crews >= siting.most[layout > 0].sum() and open_sites(layout) == siting.most_sites
    if waits and (siting.crews or is_full):
        return Obstacle(
            layout, "crews" if siting.crews else "max_crews", "The crews are too busy, and no more are allowed."
        )
    dearest = max(siting.crew_cost * (not siting.crews), siting.fixed_cost[layout == 0].max(initial=0))
    if siting.cost(layout) + dearest > goal.limits.get("cost", np.inf):
        return Obstacle(layout, "cost", "The budget buys no more.")
    if open_sites(layout) == siting.most_sites < open_sites(siting.most):
        return Obstacle(layout, _structure(words), "Travel takes too long from so few sites.")
    return Obstacle(layout, "the candidates", "Travel from them takes too long, and more crews would hardly help.")
