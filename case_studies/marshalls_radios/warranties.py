"""Prints the table of this folder's page: Marshall's three warranties, by the fluid model and with chance."""

from pathlib import Path

import availopt

LIVES = {22: 0, 26: 16000, 30: 36000}  # as radios.toml prices them
CLAUSES = {
    "$40,000 on the first shortfall": {"type": "per_breach", "amount": 40000, "once": True},
    "$4,000 a week below 80": {"type": "time_below", "rate": 4000},
    "Restore 85 within a week, at $900 a radio": {
        "type": "restore",
        "action": "repair",
        "level": 85,
        "delay": 1,
        "cost": 900,
    },
}

if __name__ == "__main__":
    for name, clause in CLAUSES.items():
        changes = {"contract.clauses": [clause], "simulation.replications": 2000}
        for method in "fluid", "auto":
            plan = availopt.run(availopt.load(Path(__file__).parent, changes | {"system.method": method})).tables[
                "plan"
            ]
            chosen = {"system.repair_capacity": [{"value": plan.value[1], "cost_rate": 150 * plan.value[1]}]}
            chosen["system.mtbf"] = [{"value": plan.value[2], "cost": LIVES[plan.value[2]]}]
            truth = availopt.evaluate(availopt.load(Path(__file__).parent, changes | chosen)).metrics
            penalty, profit = truth["penalty"], truth["supplier_profit"]
            print(
                f"| {name} | {method} | {plan.value[2]:.0f} weeks, {plan.value[1]:.0f} benches | "
                f"${penalty:,.0f} | ${profit:,.0f} |"
            )
