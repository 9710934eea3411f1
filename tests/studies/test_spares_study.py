import numpy as np
import pytest
from scipy import stats

import availopt
from availopt.models import spares as model
from tests.builders import DEPOT_AND_BASES, PUMP, faults, least_cost, mentions, spares

THREE = [
    {"item": name, "unit_cost": cost, "demand_rate": f"{rate} / year", "repair_time": "2 month"}
    for name, cost, rate in (("A", 1000, 15), ("B", 3000, 5), ("C", 20000, 1))
]
CARD = {"item": "card", "unit_cost": 5, "repair_time": 9, "parent": "pump", "parent_share": 0.6}


def test_the_program_beats_marginal_analysis():
    result = availopt.run(spares(items=THREE, goal=least_cost(backorders=0.1)))
    curve = result.tables["curve"]
    assert curve[curve.backorders <= 0.1].cost.min() == 36000
    assert (result.status, result.metrics["cost"], result.evidence["bound"]) == ("optimal", 32000, 32000)


def test_fill_rate_needs_a_spare_on_the_shelf():
    result = availopt.run(spares(goal=least_cost(fill_rate="95%")))
    assert result.tables["plan"].stock.tolist() == [7]
    assert result.metrics["fill_rate"] == pytest.approx(stats.poisson.cdf(6, 3))


def test_mtbf_counts_systems_usage_and_quantity():
    items = [{"item": "A", "unit_cost": 1, "mtbf": "2400 h", "quantity": 2, "repair_time": 10}]
    result = availopt.evaluate(spares(items=items, sites=[{"site": "base", "systems": 5, "usage": "50%"}]))
    assert result.metrics["backorders"] == pytest.approx(0.5)
    assert result.metrics["availability"] == pytest.approx((1 - 0.5 / 10) ** 2)


def test_item_sites_override_items():
    rows = [{"item": "pump", "site": "south", "demand_rate": 0.3, "unit_cost": 150, "stock": 2}]
    result = availopt.evaluate(spares(items=[PUMP | {"stock": 1}], sites=DEPOT_AND_BASES, item_sites=rows))
    network = model.Network(demand_rate=[[0, 0.1, 0.3]], site_parent=[-1, 0, 0], repair_time=30, transit_time=[0, 2, 6])
    assert result.metrics["cost"] == 500
    assert result.metrics["backorders"] == pytest.approx(model.evaluate(network, [[1, 1, 2]]).backorders)


def test_condemned_units_and_consumables_wait_for_the_lead_time():
    bolt = {"item": "bolt", "unit_cost": 1, "demand_rate": 2, "lead_time": 4}
    result = availopt.evaluate(spares(items=[PUMP | {"condemn_fraction": 0.2, "lead_time": 100}, bolt]))
    assert result.tables["plan"].backorders.tolist() == pytest.approx([0.1 * (0.8 * 30 + 0.2 * 100), 8])


@pytest.mark.parametrize("price", [0, None])
def test_an_item_with_no_price_gets_a_warning_and_a_finite_stock(price):
    items = [*THREE, PUMP | {"unit_cost": price}]
    result = availopt.run(spares(items=items, goal=least_cost(backorders=0.1)))
    assert result.metrics["cost"] == 32000 and mentions(result.warnings, "no price", "pump")
    assert 10 < result.tables["plan"].stock.iloc[-1] < 25


def test_fleet_availability_is_not_called_optimal_but_each_sites_is():
    fleet, each = (
        availopt.run(spares(items=THREE, sites=DEPOT_AND_BASES, goal=least_cost(each_site, availability=0.97)))
        for each_site in (False, True)
    )
    assert (fleet.status, each.status) == ("feasible", "optimal")
    assert "separate by item" in fleet.evidence["statement"]
    assert fleet.evidence["bound"] <= fleet.metrics["cost"] < each.metrics["cost"]
    assert fleet.metrics["availability"] >= 0.97 and each.tables["by_site"].availability.min() >= 0.97


def test_many_small_sites_get_a_useful_bound_and_a_warning_if_one_is_given_up():
    bases = [{"site": f"b{n}", "parent": "depot", "transit_time": 9, "systems": 4} for n in range(24)]
    items = [PUMP | {"item": f"p{n}", "unit_cost": 50 + 9 * n, "demand_rate": 0.01} for n in range(40)]
    result = availopt.run(spares(items=items, sites=[{"site": "depot"}, *bases], goal=least_cost(availability=0.9)))
    lowest = result.tables["by_site"].availability.min()
    assert result.evidence["gap"] < 0.05 and mentions(result.warnings, "under half") == (lowest < 0.45)


def test_giving_up_a_tiny_site_is_found_when_it_is_cheapest():
    """A dynamic programme over all plans gives 19; the cheapest that serves both bases costs 42."""
    items = [
        {"item": name, "unit_cost": 3 - time, "demand_rate": 2, "repair_time": time}
        for name, time in (("A", 1), ("B", 2))
    ]
    sites = [
        DEPOT_AND_BASES[0],
        DEPOT_AND_BASES[1] | {"transit_time": 0.5, "systems": 24},
        DEPOT_AND_BASES[2] | {"transit_time": 3, "systems": 1},
    ]
    result = availopt.run(spares(items=items, sites=sites, goal=least_cost(availability=0.95, cost=19)))
    assert (result.status, result.metrics["cost"]) == ("feasible", 19) and mentions(result.warnings, "south")


@pytest.mark.parametrize("keep", [False, True])
def test_the_actions_lead_from_the_current_plan_to_the_new_one(keep):
    items = [item | {"stock": 2} for item in THREE]
    result = availopt.run(spares(items=items, sites=DEPOT_AND_BASES, keep_stock=keep, goal=least_cost(backorders=0.1)))
    plan, actions = result.tables["plan"].set_index(["item", "site"]), result.tables["actions"]
    stock = plan.current_stock.copy()
    for _, step in actions.iterrows():
        for site, sign in (step["from"], -1), (step["to"], 1):
            if isinstance(site, str):
                stock[step["item"], site] += sign * step["units"]
    assert stock.tolist() == plan.stock.tolist()
    extra = np.maximum(result.tables["by_item"].eval("stock - current_stock"), 0)
    assert result.metrics["new_spending"] == extra @ [1000, 3000, 20000]
    assert (set(actions.action) == {"buy"}) == keep
    assert result.tables["comparison"].set_index("plan").cost["current"] == 6 * 24000


def test_a_budget_for_new_spending():
    goal = {"minimize": "backorders", "at_most": {"new_spending": 250}}
    result = availopt.run(spares(items=[PUMP | {"stock": 3}], keep_stock=True, goal=goal))
    assert (result.metrics["cost"], result.metrics["new_spending"]) == (500, 200)


def test_a_budget_can_be_spent_to_the_last_cent():
    goal = {"minimize": "backorders", "at_most": {"cost": 0.3}}
    assert availopt.run(spares(items=[PUMP | {"unit_cost": 0.1}], goal=goal)).metrics["cost"] == 0.3


@pytest.mark.parametrize(("pipeline", "limit"), [(1e-9, 1e-12), (3, 1e-15), (1e5, 1), (0, 0), (2, 2)])
def test_extreme_goals_get_the_least_stock_that_meets_them(pipeline, limit):
    result = availopt.run(
        spares(items=[PUMP | {"demand_rate": 1, "repair_time": pipeline}], goal=least_cost(backorders=limit))
    )
    stock = result.tables["plan"].stock[0]
    assert result.status == "optimal" and model.backorders(pipeline, stock) <= limit * (1 + 1e-12)
    assert stock == 0 or model.backorders(pipeline, stock - 1) > limit


@pytest.mark.parametrize(
    ("item", "goal", "binds", "stock"),
    [
        ({"max_stock": 5}, least_cost(fill_rate=0.95), "max_stock", 5),
        ({}, least_cost(fill_rate=0.95, cost=600), "cost", 7),
        ({"min_stock": 4}, {"maximize": "fill_rate", "at_most": {"cost": 300}}, "cost", 4),
    ],
)
def test_an_unreachable_goal_says_how_near_it_gets_and_what_binds(item, goal, binds, stock):
    result = availopt.run(spares(items=[PUMP | item], goal=goal))
    assert (result.status, result.evidence["binds"], result.tables["plan"].stock[0]) == ("infeasible", binds, stock)


def test_perfect_service_is_out_of_reach():
    assert "No finite stock" in availopt.run(spares(goal=least_cost(fill_rate=1))).recommendation


def test_the_time_limit_leaves_a_plan_that_meets_the_goal():
    result = availopt.run(spares(items=THREE, goal=least_cost(backorders=0.1), search={"time_limit": 0}))
    assert result.status == "feasible" and result.metrics["backorders"] <= 0.1
    assert result.metrics["cost"] == result.tables["comparison"].cost.min()
    assert result.evidence["bound"] < 32000 and mentions(result.warnings, "time limit")


def test_every_fault_is_listed_at_once():
    items = [PUMP | {"repair_time": -1}, PUMP, CARD, CARD | {"item": "fan"}, CARD | {"item": "hub", "parent": "pmup"}]
    sites = [{"site": "a", "parent": "b"}, {"site": "b", "parent": "a", "usage": 1.5}]
    found = faults(items=items, sites=sites, item_sites=[{"item": "pump", "site": "c"}], metod="exact")
    expected = [
        ("key metod", "'method'"),
        ("items, row 1, column repair_time", "negative"),
        ("items, row 2, column item", "duplicate of row 1"),
        ("items, row 3, column parent_share", "sum to 1.2"),
        ("items, row 4, column parent_share", "sum to 1.2"),
        ("items, row 5, column parent", "Did you mean 'pump'"),
        ("sites, row 1, column parent", "a → b → a"),
        ("sites, row 2, column usage", "above 1"),
        ("item_sites, row 1, column site", "not a known site"),
    ]
    assert all(mentions(found, *words) for words in expected) and len(found) == len(expected)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"items": [PUMP | {"repair_tme": 1}]}, ["repair_tme", "'repair_time'"]),
        ({"items": [PUMP | {"mtbf": 9}]}, ["not both"]),
        ({"items": [PUMP, PUMP | {"item": "b", "demand_rate": None}]}, ["row 2", "mtbf or demand_rate"]),
        ({"items": [PUMP | {"condemn_fraction": 0.1}]}, ["column lead_time"]),
        ({"items": [PUMP | {"min_stock": 3, "max_stock": 2}]}, ["above max_stock"]),
        ({"items": [PUMP | {"variance_ratio": 0.5}]}, ["below 1"]),
        ({"items": [PUMP | {"demand_rate": 1e9}]}, ["check the units"]),
        ({"items": [PUMP, CARD | {"parent_share": None}]}, ["row 2, column parent_share"]),
        ({"items": [PUMP | {"local_repair_fraction": 0.5}], "sites": DEPOT_AND_BASES}, ["local_repair_time"]),
        ({"items": "nowhere.csv"}, ["no file"]),
        ({"items": 5}, ["a table is"]),
        ({"sites": [{"site": "shop", "repair_capacity": 2}]}, ["shop", "repair_capacity", "150.0%"]),
        ({"time_unit": "fortnight"}, ["key time_unit"]),
        ({"kind": "spare"}, ["'spares'"]),
        ({"format": 2}, ["upgrade"]),
        ({"goal": {"maximize": "cost"}}, ["A spares study can"]),
        ({"goal": {"maximize": "fill_rate"}}, ["nothing limits"]),
        ({"goal": least_cost(availability=0.9)}, ["systems"]),
        ({"goal": least_cost(fill_rate=95)}, ["goal.at_least.fill_rate", "95%"]),
        ({"search": {"time_limt": 5}}, ["search.time_limt", "'time_limit'"]),
        ({"search": {"solver": "magic"}}, ["search.solver"]),
    ],
)
def test_bad_input_names_the_place_and_the_cure(keys, words):
    assert mentions(faults(**keys), *words)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"items": [PUMP | {"repair_time": None, "lead_time": 5}, CARD]}, ["card", "never repaired"]),
        ({"items": {"rows": [PUMP], "defaults": {"repair_time": 4}}}, ["items.defaults.repair_time"]),
        ({"items": [PUMP | {"unit_cost": "$5"}, PUMP | {"item": "b", "unit_cost": "€5"}]}, ["$ and €"]),
        ({"simulation": {"horizon": 5}}, ["[simulation]", "not used"]),
        ({"items": [PUMP | {"lead_time": 5}]}, ["lead_time", "not used"]),
        ({"items": [PUMP | {"local_repair_fraction": 0.5, "local_repair_time": 1}]}, ["local_repair_fraction"]),
        ({"items": [PUMP, CARD | {"mtbf": 4}]}, ["card", "parent_share alone"]),
        ({"items": [PUMP | {"life": 400}], "method": "exact"}, ["ignores life", "exact"]),
        ({"sites": [{"site": "shop", "repair_capacity": 9}], "method": "metric"}, ["ignores repair_capacity"]),
        ({"sites": [{"site": "a"}, {"site": "b", "parent": "a"}]}, ["transit_time", "b"]),
        ({"sites": [{"site": "a", "usage": 0.5}]}, ["usage"]),
        ({"sites": DEPOT_AND_BASES, "method": "vari-metric"}, ["approximate"]),
    ],
)
def test_no_input_is_ignored_in_silence(keys, words):
    assert mentions(availopt.evaluate(spares(**keys)).warnings, *words)
