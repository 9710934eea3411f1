from itertools import product

import numpy as np
import pytest
from scipy import integrate

import availopt
from availopt.models import kits
from tests.builders import faults, mentions

MOST, PUMP = 5, {"item": "pump", "unit_cost": 1, "mtbf": 100, "quantity": 5}


def kit(**keys):
    return availopt.Study(**{"kind": "kit", "time_unit": "hour", "mission": 1000, "items": [PUMP]} | keys)


@pytest.mark.parametrize("measure", ["end", "mean", "minimum"])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_kit_against_every_kit(measure, seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, 1000, 401)
    use, mtbf, replace_time = rng.integers(1, 30, (3, 4)), rng.uniform(400, 1500, 4), rng.uniform(10, 40, 4)
    columns = dict(zip(("unit_cost", "weight", "volume"), use, strict=True), mtbf=mtbf, replace_time=replace_time)
    items = [
        {"item": f"p{i}", "max_stock": MOST} | {name: cells[i] for name, cells in columns.items()} for i in range(4)
    ]
    stocks = np.array(list(product(range(MOST + 1), repeat=4)))
    each = kits.availability(times, mtbf[:, None, None], replace_time[:, None, None], np.arange(MOST + 1)[:, None])
    paths, (cost, weight, volume) = each[np.arange(4), stocks].prod(1), use @ stocks.T
    level = {"end": paths[:, -1], "mean": integrate.simpson(paths, x=times) / 1000, "minimum": paths.min(1)}[measure]
    most = {"cost": int(np.median(cost)), "weight": int(np.median(weight)), "volume": int(np.median(volume))}
    fits = (weight <= most["weight"]) & (volume <= most["volume"])

    best = availopt.run(kit(items=items, measure=measure, goal={"maximize": "availability", "at_most": most}))
    assert best.metrics["availability"] == pytest.approx(level[fits & (cost <= most["cost"])].max(), abs=1e-6)
    assert (best.status == "optimal") == (measure != "mean")
    wanted, _ = 0.9 * level[fits].max(), most.pop("cost")
    goal = {"minimize": "cost", "at_least": {"availability": wanted}, "at_most": most}
    assert (
        availopt.run(kit(items=items, measure=measure, goal=goal)).metrics["cost"]
        == cost[fits & (level >= wanted)].min()
    )


@pytest.mark.parametrize(
    ("item", "mission", "stock"), [({}, 1000, 62), ({"mtbf": "weibull(scale=1000, shape=3)", "quantity": 10}, 2000, 21)]
)
def test_pools_with_published_answers(item, mission, stock):
    """Both are what the RePyability package gives."""
    goal = {"minimize": "cost", "at_least": {"availability": 0.95}}
    assert availopt.run(kit(items=[PUMP | item], mission=mission, goal=goal)).tables["plan"].stock[0] == stock


def test_the_minimum_finds_a_dip_before_the_end():
    seal = {"item": "seal", "mtbf": "normal(mean=400, sd=10)", "replace_time": "fixed(20)", "stock": 9}
    result = availopt.evaluate(kit(items=[seal], measure="minimum"))
    assert result.metrics["availability"] == pytest.approx(0.317311, abs=1e-5)  # outside one sd of the first failure
    assert result.evidence["end_availability"] > 0.999 and mentions(result.assumptions, "lattice")


@pytest.mark.parametrize(
    ("item", "limits", "binds"),
    [
        ({"replace_time": 5}, {}, "replace_time"),
        ({"max_stock": 9}, {}, "max_stock"),
        ({"weight": 2}, {"weight": 99}, "weight"),
    ],
)
def test_an_unreachable_goal_names_what_binds(item, limits, binds):
    goal = {"minimize": "cost", "at_least": {"availability": 0.95}, "at_most": limits}
    result = availopt.run(kit(items=[PUMP | item], goal=goal))
    assert (result.status, result.evidence["binds"]) == ("infeasible", binds)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"goal": {"maximize": "availability", "at_most": {"weight": 5}}}, ["column weight", "missing"]),
        ({"goal": {"minimize": "cost"}}, ["A kit study can"]),
        ({"items": [PUMP, PUMP | {"item": "b", "mtbf": None}]}, ["row 2, column mtbf"]),
        ({"items": [PUMP | {"mtbf": 1e-4}]}, ["check its units"]),
        ({"mission": 0}, ["key mission"]),
        ({"measure": "worst"}, ["key measure", "'minimum'"]),
    ],
)
def test_bad_input_names_the_place_and_the_cure(keys, words):
    assert mentions(faults(kit, **keys), *words)
