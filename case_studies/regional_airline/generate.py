"""Writes the synthetic tables of this case study. No figure comes from a real operator."""

import csv
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
SYSTEMS = ["Air", "Autopilot", "Brake", "Cabin", "Electrical", "Engine", "Flap", "Fuel", "Gear", "Hydraulic", "Radio"]
ROTABLES = {"actuator": 9000, "computer": 24000, "motor": 6000, "pump": 12000, "sensor": 2200, "valve": 3800}
CONSUMABLES = {"filter": 90, "lamp": 45, "seal kit": 160, "switch": 420}
STATIONS = [("Northfield", 2, 16), ("Eastport", 3, 12), ("Southgate", 3, 9), ("Westlake", 5, 7), ("Island", 8, 4)]


def items(rng):
    for number in range(1, 301):
        is_rotable = number <= 220
        prices = ROTABLES if is_rotable else CONSUMABLES
        part = rng.choice(list(prices))
        row = {
            "item": f"{number:03} {rng.choice(SYSTEMS)} {part}",
            "unit_cost": max(round(prices[part] * rng.lognormal(0, 0.7) / 5) * 5, 5),
            "mtbf (hours)": int(round(rng.lognormal(10.2 if is_rotable else 9.2, 0.8), -2)),
            "quantity": rng.choice([1, 2, 4], p=[0.55, 0.35, 0.1]),
        }
        if is_rotable:
            row["repair_time"] = rng.integers(20, 75)
            if rng.random() < 0.3:
                row |= {"local_repair_fraction": rng.choice([0.2, 0.4, 0.6]), "local_repair_time": rng.integers(2, 8)}
            if rng.random() < 0.25:
                row |= {"condemn_fraction": rng.choice([0.02, 0.05, 0.1]), "lead_time": rng.integers(90, 270)}
        else:
            row |= {"lead_time": rng.integers(14, 90), "variance_ratio": rng.choice([1, 1, 1.5, 2])}
        yield row
        if part == "computer" and row["unit_cost"] > 30000:
            card = {"item": f"{number:03}-1 Circuit card", "unit_cost": round(row["unit_cost"] * 0.12 / 5) * 5}
            yield card | {"repair_time": rng.integers(20, 45), "parent": row["item"], "parent_share": 0.7}


def todays_stock(rows):
    """A common habit: 90 days of demand at the depot and 30 at each station, rounded up."""
    for row in rows:
        if "parent" in row:
            yield {"item": row["item"], "site": "Depot", "stock": 2}
            continue
        daily = 0.33 * 24 * row["quantity"] / row["mtbf (hours)"]
        yield {"item": row["item"], "site": "Depot", "stock": int(np.ceil(90 * daily * sum(s[2] for s in STATIONS)))}
        for name, _, aircraft in STATIONS:
            yield {"item": row["item"], "site": name, "stock": int(np.ceil(30 * daily * aircraft))}


def write(name, rows):
    with (FOLDER / name).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    parts = list(items(np.random.default_rng(1)))
    write("items.csv", parts)
    write("current_stock.csv", list(todays_stock(parts)))
    stations = [
        {"site": name, "parent": "Depot", "transit_time": days, "systems": aircraft, "usage": 0.33}
        for name, days, aircraft in STATIONS
    ]
    write("sites.csv", [{"site": "Depot"}, *stations])
