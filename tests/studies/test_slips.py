"""Slips that a study survives, but that its author should hear of."""

from pathlib import Path

import pytest

import availopt
from tests.builders import DEPOT_AND_BASES, PUMP, faults, least_cost, mentions, sites, spares

HEAD = 'format = 1\nkind = "spares"\ntime_unit = "day"\nitems = "items.csv"\n'


@pytest.mark.parametrize(
    ("rest", "cure"),
    [
        ('items.columns = { item = "Part" }', 'write items.file = "items.csv" in place of'),
        ('[items.columns]\nitem = "Part"', 'write items.file = "items.csv" in place of'),
        ('[items]\nsheet = "Parts"', "move it under [items]"),
        ('kind = "kit"', "twice"),
        ("[goal]\nat_most = { cost = 10,000 }", "thousands separators"),
        ("title = My study", "straight quotes"),
        ('title = "a\\q"', "single quotes"),
    ],
)
def test_bad_toml_shows_its_line_and_the_cure_that_fits(tmp_path, rest, cure):
    (tmp_path / "study.toml").write_text(f"{HEAD}{rest}\n")
    (fault,) = faults(lambda: availopt.load(tmp_path))
    assert cure in fault and any(f"reads: {line}\n" in fault for line in rest.split("\n"))


def test_a_table_that_the_study_does_not_name_is_pointed_out(command):
    command("new", "spares", "a")
    Path("a/item_sites.csv").write_text("item,site,stock\npump,north,3\n")
    assert mentions(availopt.load("a").warnings, "item_sites.csv", "not read")
    assert not availopt.load("a", {"item_sites": "item_sites.csv"}).warnings


def test_evaluate_says_when_it_replaces_a_run(command):
    command("new", "kit", "a")
    assert ["earlier run" in command(word, "a").stderr for word in ("run", "evaluate", "evaluate")] == [0, 1, 0]


def test_an_ignored_column_is_not_warned_of(tmp_path):
    (file := tmp_path / "items.csv").write_text("item,unit_cost,demand_rate,repair_time,note,bin\nA,1,1,1,x,y\n")
    (warning,) = spares(items={"file": file, "ignore": ["note"]}).warnings
    assert "not used: bin." in warning


@pytest.mark.parametrize(
    ("price", "currency", "warns"), [("£5", "$", 1), ("£5", "GBP", 0), ("US$5", "$", 0), (5, "€", 0)]
)
def test_another_currency_is_warned_of(price, currency, warns):
    assert mentions(spares(items=[PUMP | {"unit_cost": price}], currency=currency).warnings, "converted") == warns


def test_one_blank_usage_is_warned_of():
    depot, north, south = DEPOT_AND_BASES
    item = {"item": "A", "unit_cost": 1, "mtbf": 100, "repair_time": 5}
    assert mentions(spares(items=[item], sites=[depot, north | {"usage": 0.5}, south]).warnings, "usage", "for south,")
    assert not spares(items=[item], sites=DEPOT_AND_BASES).warnings


def test_a_goal_that_needs_no_spares_is_warned_of():
    assert mentions(availopt.run(spares(goal=least_cost(backorders=4))).warnings, "no spares", "days")


def test_a_budget_that_buys_little_at_its_end_names_the_cheaper_plan():
    texts = [
        availopt.run(spares(goal={"minimize": "backorders", "at_most": {"cost": cost}})).recommendation
        for cost in (500, 1500)
    ]
    assert "buys little" not in texts[0] and "1,000 gives 0.000384" in texts[1]  # Poisson backorders, 10 against 3


def test_a_kits_limit_may_carry_the_unit_of_its_column():
    def kit(limit):
        goal = {"maximize": "availability", "at_most": {"weight": limit}}
        items = [{"item": "A", "mtbf": 5, "weight (kg)": 2}]
        return availopt.Study(kind="kit", time_unit="day", mission=10, items=items, goal=goal)

    assert "weight 6 kg" in availopt.run(kit("7 kg")).recommendation
    assert mentions(faults(kit, limit="7 lb"), "give it in kg")


def test_swapped_latitude_and_longitude_are_warned_of():
    def warnings(*points):
        units = [{"unit": f"U{n}", "lat": lat, "lon": lon} for n, (lat, lon) in enumerate(points)]
        yard = [{"site": "yard", "lat": 52, "lon": -1}]
        return sites(units=units, candidates=yard, travel={"kind": "great-circle", "speed": 60}).warnings

    assert mentions(warnings((52.1, -1.2), (-1.5, 52.3), (53, -2)), "puts U1 far", "swapping")
    assert not warnings((52.1, -1.2), (40, 20), (53, -2))


def test_a_response_limit_beyond_every_trip_is_warned_of():
    assert mentions(sites(response_limit=45).warnings, "45 hours", "45 minutes")
    assert not sites(response_limit=5).warnings


def test_a_square_matrix_is_told_the_layout(tmp_path):
    (file := tmp_path / "times.csv").write_text("place,U0,U1\nU0,0,1\nU1,1,0\n")
    assert mentions(faults(sites, travel={"kind": "matrix", "matrix": file}), "a row for each pair")


def line(header, cost, **keys):
    machines = [{"machine": "A", "cycle_time": 1, "buffer": 2, header: cost}, {"machine": "B", "cycle_time": 1}]
    return availopt.Study(kind="buffers", time_unit="hour", processing="exponential", machines=machines, **keys)


@pytest.mark.parametrize(
    ("header", "cost"),
    [
        ("slot_cost", 0.5),
        ("slot_cost ($/slot)", 0.5),
        ("slot_cost", "$4,380.00 / year"),
        ("slot_cost ($/year)", 4380),
        ("slot_cost_per_day", 12),
        ("Slot cost (k€ per slot per year)", 4.38),
        ("slot_cost (annual)", 4380),
        ("slot_cost ($/1000 h)", 500),
        ("slot_cost ($/pallet/day)", 12),
    ],
)
def test_a_running_cost_is_read_in_its_own_period(header, cost):
    study = line(header, cost)
    assert availopt.evaluate(study).metrics["cost"] == pytest.approx(1) and not study.warnings


@pytest.mark.parametrize("unit", ["$/shift", "$/pallet", "$/slot/shift", "$/h/year"])
def test_a_running_cost_with_an_unclear_period_says_how_it_was_read(unit):
    result = availopt.evaluate(line(f"slot_cost ({unit})", 0.5))
    assert result.metrics["cost"] == pytest.approx(1) and mentions(result.warnings, unit, "as they stand, per hour")


@pytest.mark.parametrize(
    ("unit", "cost", "said"),
    [("$/1000", 2000, "times 1000"), ("$ per 100", 2, "as they stand"), ("k$/unit", 2000, ""), ("$/each", 2, "")],
)
def test_a_price_that_may_be_for_a_batch_says_how_it_was_read(unit, cost, said):
    items = [{"item": "seal", "mtbf": 100, "stock": 1, f"unit_cost ({unit})": 2}]
    study = availopt.Study(kind="kit", time_unit="hour", mission=10, items=items)
    assert availopt.evaluate(study).metrics["cost"] == cost
    assert mentions(study.warnings, unit, said) if said else not study.warnings


def test_a_fault_in_an_absent_column_names_the_unused_ones(tmp_path):
    (file := tmp_path / "line.csv").write_text("machine,cycle_time,mtbf,MTTR\nA,fixed(1),9,1\nB,fixed(1),9,1\n")
    found = faults(availopt.Study, kind="buffers", time_unit="hour", machines=file)
    assert mentions(found, "repair_time", "MTTR", "machines.columns")


def settlement(*tickets, **terms):
    outages = [dict(zip(("unit", "start", "end"), ticket, strict=True)) for ticket in tickets]
    contract = {"term": "1 month", "start": "2025-01-01", "clauses": [{"type": "per_unit_down", "rate": 1}]}
    return availopt.Study(kind="warranty", time_unit="hour", units=9, outages=outages, contract=contract | terms)


def test_two_spellings_of_a_unit_are_warned_of():
    assert mentions(settlement(("P3", 1, 2), ("p-3", 1, 2)).warnings, "P3 / p-3")
    assert not settlement(("1-11", 1, 2), ("11-1", 1, 2)).warnings


def test_a_spreadsheets_day_number_among_dates_is_refused():
    found = faults(lambda: settlement(("A", "2025-01-02", "2025-01-03"), ("B", 45667.33, 45667.5)))
    assert mentions(found, "row 2", "format it as a date")


def test_a_fee_with_a_period_is_told_of_the_window():
    assert mentions(faults(lambda: settlement(("A", 1, 2), fee="120000 / year")), "one window")


def fleet(**keys):
    usual = {"units": {"min": 4, "max": 6, "cost": 10}, "mtbf": 50, "repair_time": 5, "horizon": 20}
    goal = {"minimize": "cost", "at_least": {"system_availability": 0.95}}
    return availopt.Study(kind="fleet", time_unit="day", **usual | {"goal": goal} | keys)


def test_a_fleet_shows_its_prices_and_what_each_choice_costs():
    study = fleet(required=4, repair_capacity=[{"value": 3, "cost_rate": "14 / week"}])
    result, facts = availopt.run(study), study._prepared.facts()
    assert "at 2 per day" in facts["repair_capacity"] and "Over 20 days" in result.recommendation
    assert result.tables["costs"].set_index("name").sum().to_dict() == {"one_off_cost": 50, "running_cost": 40}


def test_a_fleet_is_told_of_a_missing_required_a_short_horizon_and_two_availabilities():
    assert "does not give required" in availopt.run(fleet()).recommendation
    assert mentions(fleet(horizon=2).warnings, "shorter than a repair")
    assert mentions(faults(fleet, goal={"maximize": "availability"}), "'unit_availability' or 'system_availability'")


def test_a_contract_beside_a_cliff_says_so():
    def run(fee):
        system = {"kind": "fleet", "units": 1, "mtbf": 9, "repair_time": [{"value": 1, "cost": 50}, {"value": 9}]}
        clauses = [{"type": "tiers", "below": ["70%"], "credit": ["100%"]}]
        goal = {"minimize": "customer_cost", "at_least": {"supplier_profit": -1}}
        keys = {"system": system | {"method": "fluid"}, "contract": {"term": 100, "fee": fee, "clauses": clauses}}
        return availopt.run(availopt.Study(kind="warranty", time_unit="day", downtime_cost=100, goal=goal, **keys))

    assert mentions(run(51).warnings, "prefers its plan", "by only 1,")
    assert not mentions(run(500).warnings, "prefers its plan")
