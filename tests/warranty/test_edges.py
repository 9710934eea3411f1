import pytest

import availopt

FLEET = {"kind": "fleet", "units": 5, "mtbf": 40, "repair_time": 3, "required": 4}
FLEET["repair_capacity"] = {"min": 1, "max": 3, "cost_rate": 2}
DOWN = {"type": "per_unit_down", "rate": 10}


def owed(spells, **contract):
    outages = [dict(zip(("unit", "start", "end"), spell, strict=True)) for spell in spells]
    study = availopt.Study(kind="warranty", time_unit="day", units=2, outages=outages, contract={"fee": 100} | contract)
    return availopt.evaluate(study).metrics["penalty"]


def designed(goal, **contract):
    keys = {"system": FLEET, "contract": {"term": 90, "fee": {"min": 0}} | contract, "downtime_cost": 100}
    return availopt.run(
        availopt.Study(kind="warranty", time_unit="day", goal=goal, simulation={"replications": 300}, **keys)
    )


def test_a_rolling_window_pays_for_a_breach_once():
    breach = {"type": "per_breach", "amount": 500}
    assert owed([("a", 40, 41)], term=90, window=30, step=1, cap_per_window=600, clauses=[breach]) == pytest.approx(500)


def test_a_yearly_cap_applies_within_one_long_window():
    assert owed([("a", 0, None)], term="2 years", cap_per_year=1000, clauses=[DOWN]) == pytest.approx(2000)


def test_a_loan_stands_in_for_the_unit_that_is_down():
    loan = {"type": "restore", "delay": 0, "rate": 30}
    assert owed([("a", 1, 11)], term=30, clauses=[loan, DOWN]) == pytest.approx(300)


def test_a_shortfall_that_has_ended_calls_for_no_loan():
    loan = {"type": "restore", "delay": 2, "rate": 30, "cost": 1000}
    assert owed([("a", 1, 1.5), ("b", 2.9, 4)], term=90, clauses=[loan]) == 0


def test_the_least_fee_keeps_the_penalty_to_its_share(brief_search):
    result = designed(
        {"minimize": "fee", "at_least": {"supplier_profit": 0}, "at_most": {"penalty_share": 0.2}},
        clauses=[DOWN | {"rate": 50}],
    )
    assert result.metrics["fee"] == pytest.approx(5 * result.metrics["penalty"], rel=1e-3)


def test_searched_tiers_stay_in_order(brief_search):
    tiers = {"type": "tiers", "below": [{"min": 0.8, "max": 0.99}, 0.95], "credit": [{"min": 0, "max": 0.8}, 0.2]}
    result = designed(
        {"minimize": "customer_cost", "at_least": {"supplier_profit": 100}}, window=30, fee=1000, clauses=[tiers]
    )
    terms = result.tables["plan"].set_index("name").value
    assert terms["clauses.1.below.1"] > 0.95 and terms["clauses.1.credit.1"] <= 0.2
