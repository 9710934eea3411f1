import numpy as np
import pytest

import availopt
from availopt.optimize.search import search
from availopt.optimize.search.sample import Observation, Sample
from benchmarks import busy_shop
from tests.builders import DEPOT_AND_BASES, PUMP, faults, least_cost, mentions, spares

pytestmark = pytest.mark.usefixtures("brief_search")
SHOP = [{"site": "shop", "repair_capacity": 5}]
QUICK = {"search": {"trials": 6}}


@pytest.fixture(autouse=True)
def small_budgets(monkeypatch):
    for name, events in ("_SEARCH_EVENTS", 2e7), ("_RACE_EVENTS", 1e7), ("_REPORT_EVENTS", 1e6):
        monkeypatch.setattr(search, name, events)


def test_a_ratio_is_that_of_the_totals_and_pairing_cancels_shared_noise():
    one, other = Sample("one"), Sample("other")
    for part, whole in (1, 2), (9, 10), (2, 8):
        one.add(Observation(np.array([part, part]), np.array([whole, 1.0]), {}))
        other.add(Observation(np.array([part, part + 1]), np.array([whole, 1.0]), {}))
    assert one.estimate().value == pytest.approx([0.6, 4])
    assert (other.minus(one).value.tolist(), other.minus(one).error.tolist()) == ([0, 1], [0, 0])


def test_auto_simulates_only_when_an_input_needs_it():
    def method(**keys):
        return spares(**keys)._prepared.facts()["method"]

    assert method() == "auto"
    assert method(sites=SHOP) == method(items=[PUMP | {"repair_batch": 2}]) == "simulation"
    assert method(simulation={"warm_up": 0, "horizon": 9}) == "simulation"


def test_the_interval_meets_the_precision():
    backorders = availopt.evaluate(spares(sites=SHOP, items=[PUMP | {"stock": 2}])).metrics["backorders"]
    assert backorders.high - backorders <= 0.005 * backorders


def test_the_time_limit_comes_with_a_warning():
    result = availopt.evaluate(spares(sites=SHOP, search={"time_limit": 0}))
    assert mentions(result.warnings, "time limit") and result.metrics["backorders"].low > 0


def test_workers_never_change_an_answer_and_a_seed_does():
    study = spares(sites=SHOP, goal=least_cost(fill_rate=0.9), **QUICK)
    one, three, other = (availopt.run(study, seed=seed, workers=n).to_json() for seed, n in ((0, 1), (0, 3), (1, 3)))
    assert one == three != other


@pytest.mark.parametrize("number", range(3))
def test_the_search_finds_the_known_optimum_of_a_busy_shop(number):
    case = busy_shop.Case(number)
    result = availopt.run(case.study(**QUICK))
    stock, channels = result.tables["plan"].stock.to_numpy(), int(result.tables["shops"].channels[0])
    assert result.status == "feasible" and result.metrics["backorders"].high <= case.limit
    assert case.backorders(stock, channels) <= case.limit
    assert result.metrics["cost"] <= case.least_cost(0.95 * case.limit)  # this small budget resolves no finer


def test_the_winner_is_paired_with_the_start_and_the_current_plan(tmp_path):
    items = [PUMP | {"item": "A", "mtbf": 300, "demand_rate": None, "stock": 1}]
    sites = [DEPOT_AND_BASES[0] | {"repair_capacity": 4}, *DEPOT_AND_BASES[1:]]
    result = availopt.run(spares(items=items, sites=sites, goal=least_cost(True, availability=0.98), **QUICK))
    assert result.tables["by_site"].availability_low.min() >= 0.98
    assert result.tables["comparison"].plan.tolist() == ["recommended", "analytic start", "current"]
    gain = result.tables["differences"].set_index(["against", "metric"]).loc["current", "availability"]
    assert 0 < gain.low < gain.difference < gain.high
    assert "Repair shops" in result.save(tmp_path).read_text()
    assert availopt.load_result(tmp_path).to_json() == result.to_json()


@pytest.mark.parametrize("seed", range(3))
def test_like_items_tie_for_the_last_spare(seed):
    items = [PUMP | {"item": name, "repair_time": 15} for name in "AB"]
    result = availopt.run(
        spares(items=items, sites=SHOP, goal={"minimize": "backorders", "at_most": {"cost": 500}}, **QUICK), seed=seed
    )
    assert sorted(result.tables["plan"].stock) == [2, 3] and "ties with 1 other" in result.recommendation


@pytest.mark.parametrize(("price", "choice"), [(20, "yes"), (5000, "no")])
def test_local_repair_is_chosen_when_it_pays(price, choice):
    item = PUMP | {"local_repair_fraction": 0.9, "local_repair_time": 2, "local_repair_cost": price}
    result = availopt.run(spares(items=[item], sites=DEPOT_AND_BASES, goal=least_cost(backorders=0.2), **QUICK))
    plan = result.tables["plan"]
    assert plan.local_repair.tolist()[1:] == [choice] * 2
    assert result.metrics["cost"] == 100 * plan.stock.sum() + 2 * price * (choice == "yes")


def test_few_stated_replications_get_a_plan_that_they_can_confirm():
    asked = {"horizon": 3000, "replications": 10}
    result = availopt.run(spares(sites=SHOP, goal=least_cost(backorders=0.2), simulation=asked, **QUICK))
    assert (result.status, result.evidence["replications"]) == ("feasible", 10) and result.metrics[
        "backorders"
    ].high <= 0.2


@pytest.mark.parametrize(("item", "cost", "binds"), [({"max_stock": 2}, {}, "max_stock"), ({}, {"cost": 200}, "cost")])
def test_an_unreachable_goal(item, cost, binds):
    result = availopt.run(spares(items=[PUMP | item], sites=SHOP, goal=least_cost(fill_rate=0.95, **cost), **QUICK))
    assert (result.status, result.evidence["binds"]) == ("infeasible", binds)


def test_a_batch_that_never_fills_is_no_perfect_fill_rate():
    item = PUMP | {"demand_rate": None, "mtbf": 100, "repair_batch": 5}
    study = spares(items=[item], sites=[{"site": "shop", "systems": 2}], goal=least_cost(fill_rate=0.5), **QUICK)
    stuck, found = availopt.evaluate(study), availopt.run(study)
    assert stuck.metrics["fill_rate"] == 0 and mentions(stuck.warnings, "stayed down")
    assert found.metrics["availability"] > 0.5


def test_a_short_transient_needs_no_shop_to_keep_up():
    """With nothing repaired, 11 spares fill 91.7% of ten days' demand and 10 fill 87.5%."""
    keys = {"items": [PUMP | {"demand_rate": 1, "repair_time": 300}], "simulation": {"warm_up": 0, "horizon": 10}}
    study = spares(sites=[{"site": "shop", "channel_cost": 500}], goal=least_cost(fill_rate=0.9), **keys, **QUICK)
    assert availopt.run(study).metrics["cost"] == 11 * 100 + 500


def test_a_fleet_that_may_be_half_down_needs_half_the_channels():
    """Each full channel keeps two systems up, so ten give just under half of 40."""
    keys = {
        "items": [PUMP | {"demand_rate": None, "mtbf": 10, "repair_time": 5}],
        "goal": least_cost(availability=0.52),
    }
    study = spares(sites=[{"site": "shop", "systems": 40, "channel_cost": 1000}], **keys, **QUICK)
    assert availopt.run(study).metrics["cost"] == 11_000


def test_channels_already_owned_are_not_new_spending():
    goal = {"maximize": "fill_rate", "at_most": {"new_spending": 500}}
    sites = [{"site": "shop", "repair_capacity": 4, "channel_cost": 150}]
    result = availopt.run(spares(items=[PUMP | {"stock": 2}], sites=sites, keep_stock=True, goal=goal, **QUICK))
    assert 400 < result.metrics["new_spending"] == result.metrics["cost"] - 800 <= 500


def test_no_demand_at_all(tmp_path):
    study = spares(items=[PUMP | {"demand_rate": 0}], sites=SHOP, goal=least_cost(backorders=0.1), **QUICK)
    for result in availopt.run(study), availopt.evaluate(study):
        assert result.metrics["cost"] == result.metrics["backorders"] == 0 and result.save(tmp_path).exists()


@pytest.mark.parametrize(
    "keys",
    [
        {
            "items": [PUMP | {"demand_rate": None, "mtbf": 100}],
            "sites": [SHOP[0] | {"repair_capacity": 2, "systems": 10}],
        },
        {"sites": [SHOP[0] | {"repair_capacity": 2}], "simulation": {"warm_up": 0, "horizon": 300, "replications": 20}},
        {
            "items": [PUMP | {"local_repair_fraction": 1, "local_repair_time": 30}],
            "sites": [DEPOT_AND_BASES[0], DEPOT_AND_BASES[1] | {"repair_capacity": 2, "overflow_queue": 3}],
        },
    ],
)
def test_what_lifts_an_overload(keys):
    result = availopt.evaluate(spares(**{"simulation": {"replications": 4}} | keys))
    assert 0.7 < result.tables["shops"].utilization.max() <= 1


def test_a_choice_of_channels_lifts_an_overload_only_for_a_run():
    study = spares(
        sites=[SHOP[0] | {"repair_capacity": 2, "channel_cost": 150}], goal=least_cost(backorders=0.2), **QUICK
    )
    assert availopt.run(study).tables["shops"].channels[0] > 3
    assert mentions(faults(lambda: availopt.evaluate(study)), "cannot keep up", "Raise repair_capacity to 4")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"items": [PUMP | {"life": 50}]}, ["column lead_time", "worn"]),
        ({"sites": [SHOP[0] | {"systems": 1.5}]}, ["column systems", "whole"]),
        ({"sites": [SHOP[0] | {"max_capacity": 9}]}, ["column channel_cost"]),
        ({"sites": [{"site": "s", "channel_cost": 1, "max_capacity": 3}]}, ["cannot keep up", "100.0%"]),
        ({"sites": SHOP, "simulation": {"warm_up": 0}}, ["simulation.horizon", "transient"]),
        ({"sites": SHOP, "simulation": {"horizon": 1e15}}, ["simulation.horizon", "shorten"]),
        ({"sites": SHOP, "simulation": {"replications": 1}}, ["simulation.replications"]),
    ],
)
def test_bad_input_names_the_place_and_the_cure(keys, words):
    assert mentions(faults(**keys), *words)
