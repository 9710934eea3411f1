"""Contracts on logs, whose payments are plain arithmetic."""

import numpy as np
import pytest

import availopt
from tests.builders import faults, mentions

CLOUD = {"type": "tiers", "below": ["99.99%", "99%", "95%"], "credit": ["10%", "30%", "100%"]}
PER_UNIT = {"type": "per_unit_down", "rate": 1}


def log(outages=(), clauses=(PER_UNIT,), units=1, keys=None, **contract):
    rows = [dict(zip(("unit", "start", "end", "planned"), row, strict=False)) for row in outages]
    contract = {"term": 1000, "fee": 100, "clauses": list(clauses)} | contract
    return availopt.Study(kind="warranty", time_unit="hour", units=units, outages=rows, contract=contract, **keys or {})


def owed(*arguments, **keys):
    return pytest.approx(availopt.evaluate(log(*arguments, **keys)).metrics["penalty"], abs=1e-9)


@pytest.mark.parametrize(
    ("hours", "credit"), [(0, 0), (0.073, 0), (0.074, 10), (7.3, 10), (7.31, 30), (36.5, 30), (37, 100)]
)
def test_cloud_tiers(hours, credit):
    assert owed([("a", 100.1, 100.1 + hours)], [CLOUD], term="1 year", window="1 month") == credit


@pytest.mark.parametrize(
    ("fault", "planned", "credit"), [(175.2, 160, 0), (438, 160, 6), (350.4, 247.6, 6), (2628, 0, 56), (2629, 0, 100)]
)
def test_a_fee_that_falls_two_points_a_point_and_is_zero_under_70_with_planned_hours(fault, planned, credit):
    clause = {"type": "linear", "target": "98%", "rate": "2%", "cliff": "70%"}
    outages = [("a", 10, 10 + planned, "yes"), ("a", 3000, 3000 + fault)]
    assert owed(outages, [clause], term="1 year", planned_allowance="160 hours / year") == credit


@pytest.mark.parametrize(("down", "due"), [(20, -2 * 50), (40, 0), (100, 9000 * (0.96 / 0.9 - 1)), (1000, 2500)])
def test_wind_damages_on_lost_yield_with_a_bonus_above_96(down, due):
    clauses = [
        {"type": "lost_yield", "guarantee": "96%", "rate": 9000, "cap": 2500},
        {"type": "linear", "target": "96%", "bonus": 50},
    ]
    assert owed([("a", 0, down)], clauses) == due


def test_a_term_extended_by_twice_the_downtime():
    assert owed([("a", 5, 35)], [{"type": "extension", "factor": 2, "rate": "72 / day"}]) == 2 * 30 * 3


def test_loaned_units_when_the_fleet_falls_short():
    """Short from 20; a loan comes at 25 and goes back at 40, when the fleet's own unit returns."""
    clauses = [
        {"type": "restore", "action": "loan", "delay": 5, "cost": 100, "rate": 2},
        {"type": "time_below", "rate": 1000},
    ]
    assert owed([("a", 10, 40), ("b", 20, 60)], clauses, units=3, required=2) == 100 + 2 * 15 + 5 * 1000


def test_a_dead_band_a_minimum_length_and_breaches():
    assert owed([("a", 0, 50)], [{"type": "linear", "target": 0.98, "dead_band": 0.01, "rate": 7}]) == 14
    assert owed([("a", 0, 0.1), ("a", 5, 5.2), ("a", 5.2, 5.3), ("a", 9.1, 9.35)], min_outage="15 min") == 0.55
    outages = [("a", -5, 2), ("a", 10, 20), ("b", 20, 30), ("a", 50, 50)]
    assert [owed(outages, [{"type": "per_breach", "amount": 7, "once": once}], units=2) for once in (False, True)] == [
        14,
        7,
    ]


def test_caps_and_discounting():
    always, keys = [("a", 0)], {"term": "2 years", "window": "6 months"}
    assert owed(always, **keys, cap_per_window="50%") == 200 and owed(always, **keys, cap_per_year="75%") == 300
    assert owed(always, **keys, cap_per_year=5000, cap_per_term=7000) == 7000
    assert owed(always, **keys, cap_per_year=10, discount_rate="21%") == 10 / 1.1 + 10 / 1.1**3


def test_a_rolling_window_pays_each_steps_share():
    """The outage is in the windows that end at 500, 600, 700 and 800."""
    assert owed([("a", 410, 430)], [CLOUD], window=400, step=100) == 4 * 30 / 4


def test_calendar_months_follow_the_zone_and_its_clocks():
    """Paris's March is 743 hours long, and 23:30 UTC on its last day is in April."""
    keys = {"start": "2025-03-01", "term": "2 months", "window": "1 month", "time_zone": "Europe/Paris"}
    outages = [("a", "30/03/2025 01:00", "30/03/2025 4:00 AM"), ("a", "2025-03-31T23:30Z", "1 Apr 2025 02:00")]
    statement = availopt.evaluate(log(outages, **keys)).tables["statement"]
    assert (
        statement.availability.tolist() == pytest.approx([1 - 2 / 743, 1 - 0.5 / 720])
        and statement["to"][0] == "2025-04-01 00:00:00+02:00"
    )


@pytest.mark.parametrize("scope", ["fleet", "unit"])
def test_a_random_log_matches_a_count_of_hours_and_its_statement_adds_up(scope):
    rng, down = np.random.default_rng(0), np.zeros((6, 1000), bool)
    outages = [
        (int(unit), int(start), int(start + length))
        for unit, start, length in rng.integers((0, -20, 0), (4, 1010, 30), (60, 3))
    ]
    outages.append((2, 990, None))
    for unit, start, end in outages:
        down[unit, max(start, 0) : 1000 if end is None else max(end, 0)] = True
    hours = down.reshape(6, 10, 100).sum(2) if scope == "unit" else down.reshape(6, 10, 100).sum((0, 2)) / 6
    credits = np.select([hours > 5, hours > 1, hours > 0], [100, 30, 10]).sum()
    result = availopt.evaluate(
        log(outages, [CLOUD, {"type": "time_below", "rate": 3}], 6, window=100, scope=scope, required=5)
    )
    assert (
        result.metrics["penalty"]
        == pytest.approx(credits + 3 * (down.sum(0) > 1).sum())
        == result.tables["statement"].penalty.sum()
    )
    assert result.tables["outages"].counted.sum() == down.sum() and mentions(result.warnings, "had no end")
    assert result.tables["statement"].fee.sum() == result.metrics["fees"] == (6000 if scope == "unit" else 1000)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"clauses": [CLOUD | {"below": [0.95, 0.99, 0.9999]}]}, ["clauses.1.below", "out of order"]),
        ({"clauses": [CLOUD | {"credit": [0.3, 0.1, 1]}]}, ["clauses.1.credit", "out of order"]),
        ({"clauses": [CLOUD | {"credit": [0.1, 0.3]}]}, ["gap"]),
        ({"clauses": [{"type": "tier"}]}, ["'tiers'"]),
        ({"clauses": [PER_UNIT | {"amount": 1}]}, ["clauses.1.amount", "unknown key"]),
        ({"clauses": [{"type": "lost_yield", "guarantee": 0.9, "rate": 1}]}, ["give it a cap"]),
        ({"clauses": [PER_UNIT | {"rate": {"min": 0}}]}, ["no bound"]),
        ({"fee": {"min": 0}, "keys": {"goal": {"minimize": "customer_cost"}}}, ["no bound", "supplier_profit"]),
        ({"outages": [("a", 5, 4)]}, ["row 1", "before the start"]),
        ({"outages": [("a", 1, 2), ("b", 1, 2)]}, ["key units", "names 2"]),
        ({"outages": [("a", "2025-01-01", "2025-01-02")]}, ["contract.start"]),
        ({"outages": [("a", "03/04/2025", "05/04/2025")], "start": "2025-01-01"}, ["outages.day_first"]),
        (
            {"outages": [("a", "2025-01-01 08:00+01:00", "2025-01-01 09:00")], "start": "2025-01-01"},
            ["contract.time_zone"],
        ),
        ({"window": 300, "step": 200}, ["whole number of steps"]),
    ],
)
def test_bad_input_is_named(keys, words):
    assert mentions(faults(log, **keys), *words)
