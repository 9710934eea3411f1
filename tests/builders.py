"""Small studies for tests."""

import pytest

import availopt

PUMP = {"item": "pump", "unit_cost": 100, "demand_rate": 0.1, "repair_time": 30}
DEPOT_AND_BASES = [
    {"site": "depot"},
    {"site": "north", "parent": "depot", "transit_time": 2, "systems": 20},
    {"site": "south", "parent": "depot", "transit_time": 6, "systems": 5},
]
BRIEF = {
    ("availopt.optimize.search.search", "_SEARCH_EVENTS"): 5e6,
    ("availopt.optimize.search.search", "_RACE_EVENTS"): 6e6,
    ("availopt.optimize.search.search", "_REPORT_EVENTS"): 5e5,
    ("availopt.optimize.warranty.market", "_EVENTS"): 3e6,
}
BE_BRIEF = "".join(f"import {module} as m\nm.{name} = {events}\n" for (module, name), events in BRIEF.items())


def spares(**keys):
    return availopt.Study(**{"kind": "spares", "time_unit": "day", "items": [PUMP]} | keys)


def faults(build=spares, **keys):
    with pytest.raises(availopt.InputError) as raised:
        build(**keys)
    return raised.value.faults


def least_cost(each_site=False, **limits):
    sides = {"at_most": {}, "at_least": {}}
    for name, limit in limits.items():
        sides["at_most" if name in ("backorders", "cost") else "at_least"][name] = limit
    return {"minimize": "cost", "each_site": each_site, **sides}


def mentions(texts, *words):
    return any(all(word in text for word in words) for text in texts)


def sites(**keys):
    line = [{"unit": f"U{x}", "x": x, "y": 0} for x in (0, 1, 2, 10)]
    usual = {"kind": "sites", "time_unit": "hour", "units": line, "travel": {"kind": "straight", "speed": 1}}
    return availopt.Study(**usual | keys)


def holds(metric, truth):
    return abs(metric - truth) <= 0.9 * (metric.high - metric.low)  # 3.5 standard errors
