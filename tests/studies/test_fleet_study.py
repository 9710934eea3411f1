from itertools import product

import pytest

import availopt
from availopt.models import fleets
from tests.builders import faults, holds, mentions

SHOP = {"units": 12, "required": 9, "mtbf": 10, "repair_time": 1.5, "repair_capacity": 2}


def fleet(**keys):
    return availopt.Study(**{"kind": "fleet", "time_unit": "day", **SHOP} | keys)


@pytest.mark.parametrize("tau", [0, 0.4])
@pytest.mark.parametrize("horizon", [None, 12])
def test_the_simulation_matches_the_chain_in_every_metric(tau, horizon):
    keys = {"admission_time": tau, "simulation": {"precision": 0.005}}
    if horizon:
        changes = [
            {"time": 3, "repair_capacity": 1, "mtbf": 20},
            {"time": 7, "units": 14, "repair_time": 0.8, "admission_time": 0},
        ]
        keys |= {"horizon": horizon, "initial": {"waiting": 1, "in_repair": 2}, "changes": changes}
    exact, simulated = (availopt.evaluate(fleet(method=method, **keys)).metrics for method in ("markov", "simulation"))
    assert len(simulated) == (9 if horizon else 6) and all(
        holds(simulated[name], exact[name]) for name in simulated if name != "cost"
    )


def test_the_first_shortfall_of_a_long_run_is_the_limit_over_a_long_horizon():
    steady, long = (availopt.evaluate(fleet(horizon=horizon)).metrics for horizon in (None, 5000))
    assert steady["first_shortfall"] == pytest.approx(long["first_shortfall"]) and steady["available"] == pytest.approx(
        long["available"]
    )


@pytest.mark.parametrize("method", ["fluid", "markov"])
def test_no_answer_depends_on_the_unit_of_time(method):
    keys = {
        "mtbf": "10 days",
        "repair_time": "2.5 days",
        "admission_time": "1 day",
        "horizon": "3 weeks",
        "method": method,
    }
    days, minutes = (availopt.evaluate(fleet(time_unit=unit, **keys)).metrics for unit in ("day", "minute"))
    assert days == pytest.approx(
        {name: value / (1440 if name.startswith(("time", "first")) else 1) for name, value in minutes.items()}, rel=1e-9
    )


def test_the_fluid_answer_warns_when_it_hides_a_shortfall():
    result = availopt.evaluate(fleet(method="fluid", horizon=50))
    assert (
        result.metrics["time_below"] == 0
        and "first_shortfall" not in result.metrics
        and mentions(result.warnings, "understates")
    )


def test_auto_simulates_only_the_shapes_that_matter():
    steady = {"mtbf": "weibull(mean=10, shape=3)"}
    cases = steady, steady | {"horizon": 5}, {"repair_time": "fixed(1.5)"}
    assert [availopt.evaluate(fleet(**keys)).evidence["method"] for keys in cases] == [
        "markov",
        "simulation",
        "simulation",
    ]
    assert mentions(availopt.evaluate(fleet(method="markov", **cases[2])).warnings, "repair_time", "ignores its shape")


CHOICES = {
    "units": {"min": 9, "max": 40, "cost": 10},
    "repair_capacity": {"min": 1, "max": 8, "cost": 23},
    "mtbf": [{"value": 10}, {"value": 16, "cost": 31}],
}


def enumerated():
    return [
        (10 * units + 23 * room + 31 * (life > 10), fleets.markov(units, life, 1.5, room).system_availability(9))
        for units, room, life in product(range(9, 41), range(1, 9), (10, 16))
    ]


@pytest.mark.parametrize("method", ["markov", "simulation"])
def test_the_least_cost_matches_enumeration(method, brief_search):
    goal, simulation = {"minimize": "cost", "at_least": {"system_availability": 0.98}}, {"precision": 0.03}
    result = availopt.run(fleet(**CHOICES, goal=goal, method=method, simulation=simulation))
    assert result.metrics["cost"] == min(cost for cost, share in enumerated() if share >= 0.98)
    assert result.status == ("optimal" if method == "markov" else "feasible")


def test_the_most_for_a_budget_matches_enumeration_and_too_little_is_refused():
    result = availopt.run(fleet(**CHOICES, goal={"maximize": "system_availability", "at_most": {"cost": 220}}))
    assert result.metrics["system_availability"] == pytest.approx(
        max(share for cost, share in enumerated() if cost <= 220)
    )
    goal = {"minimize": "cost", "at_least": {"system_availability": 0.98}, "at_most": {"cost": 150}}
    assert availopt.run(fleet(**CHOICES, goal=goal)).evidence["binds"] == "cost"


def test_a_continuous_range_is_priced_by_the_improvement():
    keys = {"repair_capacity": 12, "repair_time": {"min": 0.1, "max": 3, "cost": 100}}
    result = availopt.run(fleet(**keys, goal={"minimize": "cost", "at_least": {"unit_availability": 10 / 11}}))
    assert result.status == "optimal" and result.metrics["cost"] == pytest.approx(200, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"required": 13}, ["key required", "above"]),
        ({"units": 12.5}, ["key units", "whole number"]),
        ({"initial": {"in_repair": 3}}, ["key initial", "repair_capacity"]),
        ({"changes": [{"time": 1, "units": 14}]}, ["need a horizon"]),
        ({"horizon": 9, "changes": [{"time": 1, "units": 10}]}, ["only grow"]),
        ({"units": {"min": 9, "mx": 12}}, ["key units", "'max'"]),
        (
            {"units": {"min": 9, "max": 12}, "goal": {"minimize": "cost", "at_least": {"available": 9}}},
            ["nothing has a cost"],
        ),
    ],
)
def test_bad_input_is_named(keys, words):
    assert mentions(faults(fleet, **keys), *words)
