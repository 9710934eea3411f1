"""A design over four terms and a fee, against 10 and 100 plans of the supplier's, each of which must be simulated."""

import availopt
from benchmarks.measure import searched


def study(plans, **search):
    lives = [{"value": f"weibull(mean={life}, shape=1.5)", "cost": 9000 * (life - 40)} for life in range(40, 90, 10)]
    repairs = [
        {"value": f"lognormal(mean={time}, sd={time / 2})", "cost": 110_000 * (4 - time)} for time in (4, 3.5, 3, 2.5)
    ]
    tiers = {
        "type": "tiers",
        "below": [{"min": 0.92, "max": 0.98}, {"min": 0.85, "max": 0.92}],
        "credit": [{"min": 0, "max": 0.3}, 0.5],
    }
    return availopt.Study(
        kind="warranty",
        time_unit="day",
        downtime_cost=1500,
        system={
            "kind": "fleet",
            "units": 40,
            "mtbf": lives if plans == 100 else lives[::4],
            "repair_time": repairs if plans == 100 else repairs[2:3],
            "repair_capacity": {"min": 2, "max": 6, "cost_rate": 200},
        },
        contract={
            "term": "1 year",
            "window": "1 month",
            "fee": {"min": 0},
            "cap_per_year": {"min": "10%", "max": "50%"},
            "clauses": [tiers],
        },
        search=search,
        goal={
            "minimize": "customer_cost",
            "at_least": {"supplier_profit": 100_000},
            "at_most": {"penalty_cvar": 400_000},
        },
    )


if __name__ == "__main__":
    availopt.run(study(10, time_limit=1))  # compiles, if need be
    for plans in 10, 100:
        result, timing = searched(study(plans))
        print(f"{len(result.tables['options'])} plans: {timing}; {result.evidence['contracts_tried']} contracts")
