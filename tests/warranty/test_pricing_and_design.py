from itertools import product

import numpy as np
import pytest

import availopt
from availopt.models import fleets, lines
from availopt.models.crews import finite_queue
from tests.builders import holds, mentions

SHOP = {"kind": "fleet", "units": 8, "required": 6, "mtbf": 20, "repair_time": 2, "repair_capacity": 2}
PER_UNIT, BELOW = {"type": "per_unit_down", "rate": 1}, {"type": "time_below", "rate": 30}
TIERS = {"type": "tiers", "below": [0.97, 0.9, 0.8], "credit": [0.1, 0.3, 1]}
ROUGH = {"simulation": {"replications": 20_000}}


def warranty(clauses, system=SHOP, keys=None, **contract):
    contract = {"term": 60, "fee": 100, "clauses": clauses} | contract
    return availopt.Study(kind="warranty", time_unit="day", system=system, contract=contract, **keys or {})


@pytest.mark.parametrize(
    ("clauses", "changes", "contract"),
    [
        ([BELOW, {"type": "per_breach", "amount": 5}], {"admission_time": 0.5, "initial": {"waiting": 3}}, {}),
        ([{"type": "per_breach", "amount": 50, "once": True}], {}, {"term": 10, "window": 2, "discount_rate": 0.9}),
        ([PER_UNIT, {"type": "extension", "rate": 3}], {"changes": [{"time": 25, "units": 11}]}, {"window": 20}),
        ([TIERS, PER_UNIT], {}, {"measure": "system_availability", "window": 15}),
        ([TIERS], {"repair_capacity": 8}, {"scope": "unit", "window": 30}),
        ([TIERS], {"units": 1, "required": 1}, {}),
    ],
)
def test_exact_figures_match_the_simulation(clauses, changes, contract):
    keys = ROUGH | {"downtime_cost": 2}
    exact, simulated = (
        availopt.evaluate(warranty(clauses, SHOP | changes | {"method": method}, keys, **contract)).metrics
        for method in ("markov", "simulation")
    )
    assert exact["penalty"].low is None
    assert all(
        holds(simulated[name], exact[name])
        for name in ("penalty", "breach_probability", "customer_cost")
        if exact[name].low is None
    )


def test_tiers_on_one_unit_match_takacss_series():
    system = {"kind": "fleet", "units": 1, "mtbf": 1996, "repair_time": 4}
    found = availopt.evaluate(warranty([TIERS | {"below": [0.995, 0.99, 0.95]}], system, term=720)).metrics
    assert (found["penalty"], found["breach_probability"]) == pytest.approx((2.756598, 0.142227), abs=1e-6)
    assert found["availability"] > 0.995


def test_the_tail_and_the_fees_of_a_penalty_with_a_known_distribution():
    """The one unit fails at once, and is down for an exponential time of mean 2."""
    system = {"kind": "fleet", "units": 1, "mtbf": 1e9, "repair_time": 2, "initial": {"in_repair": 1}}
    result = availopt.evaluate(warranty([PER_UNIT], system, {"margin": 0.2, "chance_of_loss": 0.1}))
    assert holds(result.metrics["penalty_cvar"], 2 * (1 + np.log(20))) and result.metrics[
        "fee_for_margin"
    ] == pytest.approx(2.5)
    assert holds(result.metrics["fee_for_chance_of_loss"], 2 * np.log(10))
    assert result.tables["quantiles"].penalty.tolist() == pytest.approx(
        -2 * np.log1p(-result.tables["quantiles"].share), rel=0.05
    )


def test_the_fluid_penalty_is_its_crossing_and_warns_when_it_understates():
    system = SHOP | {"method": "fluid", "repair_capacity": 0.5, "admission_time": 1}
    start = fleets.fluid(8, 20, 2, 0.5, 60, admission_time=1).spells_below(6)[0, 0]
    assert availopt.evaluate(warranty([BELOW], system, window=7.5)).metrics["penalty"] == pytest.approx(
        30 * (60 - start)
    )
    assert mentions(
        availopt.evaluate(warranty([BELOW], SHOP | {"method": "fluid"})).warnings, "understates the penalty"
    )


@pytest.mark.parametrize("action", ["loan", "repair", "supply"])
def test_restoring_at_once_leaves_no_time_below(action):
    clauses = [BELOW, {"type": "restore", "action": action, "cost": 1}]
    found = availopt.evaluate(
        warranty(clauses, keys={"simulation": {"replications": 100}}, term=20_000 if action == "repair" else 60)
    )
    assert found.tables["by_clause"].penalty[0] == 0 < found.tables["by_clause"].penalty[1]
    if action == "repair":  # the chain stops at two down, and each failure there is repaired under the duty
        chances = finite_queue(8, 2, 20, 2).down[:3]
        assert holds(found.metrics["penalty"], 20_000 * chances[2] / chances.sum() * 6 / 20)


def test_a_fluid_fleet_is_restored_after_each_delay():
    """With no repairs to speak of, it falls from 8 to 6 and then for 1 more day, again and again."""
    system = SHOP | {"method": "fluid", "repair_time": 1e12}
    duty = {"type": "restore", "action": "repair", "level": 8, "delay": 1, "cost": 1}
    rounds = 60 // (20 * np.log(8 / 6) + 1)
    assert availopt.evaluate(warranty([duty], system)).metrics["penalty"] == pytest.approx(
        rounds * (8 - 6 * np.exp(-1 / 20)), rel=1e-3
    )


def test_spares_and_sites_that_are_the_same_fleet_cost_the_same(tmp_path):
    truth = availopt.evaluate(warranty([BELOW, PER_UNIT])).metrics["penalty"]
    items = '[{ item = "A", unit_cost = 1, mtbf = 480, repair_time = 48 }]'
    (tmp_path / "s.toml").write_text(
        f'format = 1\nkind = "spares"\ntime_unit = "hour"\nitems = {items}\nsites = '
        f'[{{ site = "B", systems = 8, repair_capacity = 2 }}]'
    )
    region = {
        "kind": "sites",
        "max_down": 2,
        "travel": {"kind": "grid", "link_time": 1},
        "candidates": [{"site": "S", "x": 0, "y": 0, "crews": 2}],
    }
    region["units"] = [{"unit": "U", "x": 0, "y": 0, "count": 8, "mtbf": 20, "repair_time": 2}]
    for system in tmp_path / "s.toml", region:
        assert holds(
            availopt.evaluate(
                warranty([BELOW, PER_UNIT], system, {"simulation": {"replications": 1500}}, required=6)
            ).metrics["penalty"],
            truth,
        )


LINE = {
    "kind": "buffers",
    "processing": "exponential",
    "machines": [
        {"machine": "A", "cycle_time": 0.01, "buffer": 2, "slot_cost": 0.01},
        {"machine": "B", "cycle_time": 0.01},
    ],
}


def test_a_line_is_warranted_on_its_output_and_its_supplier_buys_slots(brief_search):
    keys = {"stated_rate": 100, "simulation": {"replications": 200}}
    found = availopt.evaluate(warranty([PER_UNIT], LINE, keys, window=20)).metrics["penalty"]
    assert holds(found, 60 * (1 - lines.two_machines(0.01, np.inf, 1, 4).throughput / 100))
    best = availopt.run(warranty([PER_UNIT], LINE, keys | {"goal": {"maximize": "supplier_profit"}}))
    assert best.tables["plan"].value[1] == 7  # the least of 1 / (B + 3) + B / 100


OPEN = SHOP | {
    "repair_capacity": {"min": 1, "max": 5, "cost_rate": 0.8},
    "mtbf": [{"value": 20}, {"value": 30, "cost": 150}],
}
PLANS = list(product(range(1, 6), (20, 30)))


def plan_of(result):
    return tuple(result.tables["plan"].set_index("name").value[["repair_capacity", "mtbf"]])


def scored(room, life, clauses, keys=None, **contract):
    return availopt.evaluate(
        warranty(
            clauses,
            SHOP | {"repair_capacity": room, "mtbf": life},
            keys or {"simulation": {"replications": 2}},
            **contract,
        )
    ).metrics


@pytest.fixture(scope="module")
def downtimes():
    return np.array([scored(*plan, [PER_UNIT])["penalty"] for plan in PLANS])


COSTS = np.array([48 * room + 150 * (life > 20) for room, life in PLANS])


@pytest.mark.parametrize(("loss", "most"), [(3, 50), (12, 50), (40, 50), (40, 5)])
def test_the_designed_rate_and_fee_match_enumeration(loss, most, downtimes):
    goal = {"minimize": "customer_cost", "at_least": {"supplier_profit": 20}}
    result = availopt.run(
        warranty(
            [PER_UNIT | {"rate": {"min": 0, "max": most}}], OPEN, {"goal": goal, "downtime_cost": loss}, fee={"min": 0}
        )
    )
    rates = np.linspace(0, most, 5001)
    responses = np.argmin(COSTS + rates[:, None] * downtimes, 1)
    best = min(set(responses), key=lambda plan: COSTS[plan] + loss * downtimes[plan])
    assert result.status == "optimal" and plan_of(result) == PLANS[best]
    assert (result.metrics["customer_cost"], result.metrics["supplier_profit"]) == pytest.approx(
        (20 + COSTS[best] + loss * downtimes[best], 20)
    )
    rate, ties = result.tables["plan"].set_index("name").loc["clauses.1.rate"], rates[responses == best]
    assert (rate.tied_from, rate.tied_to) == pytest.approx((ties[0], ties[-1]), abs=most / 2500)
    assert ties[0] < rate.value < 1.15 * ties[0]
    assert mentions(result.warnings, "rather pay") == (most == 5)


def test_the_supplier_keeps_to_a_limit_on_its_risk():
    clauses, keys = [BELOW | {"rate": 10}], ROUGH | {"goal": {"maximize": "supplier_profit"}}
    found = {plan: scored(*plan, clauses, ROUGH) for plan in PLANS}
    profits = {plan: -cost - found[plan]["penalty"] for plan, cost in zip(PLANS, COSTS, strict=True)}
    assert plan_of(availopt.run(warranty(clauses, OPEN, keys))) == max(profits, key=profits.get)
    keys["goal"] |= {"at_most": {"penalty_cvar": 60}}
    assert plan_of(availopt.run(warranty(clauses, OPEN, keys))) == max(
        (plan for plan in PLANS if found[plan]["penalty_cvar"] <= 60), key=profits.get
    )
    keys["goal"] |= {"at_most": {"penalty_cvar": 1}}
    assert availopt.run(warranty(clauses, OPEN, keys)).evidence["binds"] == "penalty_cvar"


def test_a_searched_threshold_and_credit_buy_the_plan_that_one_owner_would_choose(downtimes, monkeypatch):
    monkeypatch.setattr("availopt.optimize.warranty.market._MOST", 3000)
    clause = {"type": "tiers", "below": [{"min": 0.8, "max": 0.97}], "credit": [{"min": 0, "max": 1}]}
    keys = ROUGH | {
        "goal": {"minimize": "customer_cost", "at_least": {"supplier_profit": 20}},
        "downtime_cost": 14,
        "search": {"trials": 15},
    }
    result = availopt.run(warranty([clause], OPEN, keys, fee={"min": 0}, window=30))
    joint = COSTS + 14 * downtimes
    assert plan_of(result) == PLANS[np.argmin(joint)] and result.metrics["customer_cost"] == pytest.approx(
        20 + joint.min(), rel=0.01
    )
    assert result.metrics["supplier_profit"].low >= 20 and len(result.tables["frontier"]) > 1


def test_terms_that_pay_more_than_an_outage_costs_are_flagged():
    assert mentions(availopt.evaluate(warranty([PER_UNIT], keys={"downtime_cost": 0.5})).warnings, "buyer gains")


@pytest.mark.parametrize("cap", [{}, {"cap": "1000%"}])
def test_a_fee_above_the_suppliers_need_is_paid_when_its_stake_buys_a_better_plan(cap):
    system, clauses = OPEN | {"method": "fluid"}, [{"type": "linear", "target": 1, "rate": "3%"} | cap]
    keys = {"goal": {"minimize": "customer_cost", "at_least": {"supplier_profit": 0}}, "downtime_cost": 200}
    result = availopt.run(warranty(clauses, system, keys, fee={"min": 0}))
    down = np.array(
        [
            8 * 60 - np.trapezoid(fleets.fluid(8, life, 2, room, 60).at(np.linspace(0, 60, 9001))[0], dx=60 / 9000)
            for room, life in PLANS
        ]
    )
    kept = np.linspace(0, 4000, 400_001)[:, None] * (1 - 3 * down / 480)
    plans = np.argmax(kept - COSTS, 1)
    paid = kept[np.arange(plans.size), plans]
    assert result.metrics["customer_cost"] == pytest.approx(
        (paid + 200 * down[plans])[paid >= COSTS[plans]].min(), abs=0.05
    )
    assert result.metrics["supplier_profit"] > 100
