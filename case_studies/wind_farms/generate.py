"""Writes this folder's tables. The turbines, yards and prices are made up."""

from pathlib import Path

import numpy as np
import pandas as pd

# Latitude, longitude, turbines, and their mean days between call-outs.
FARMS = {
    "Ash": (41.55, -99.95, 45, 21),
    "Buffalo": (41.75, -99.55, 60, 28),
    "Crane": (41.30, -99.45, 35, 17),
    "Dune": (41.95, -99.00, 50, 30),
    "Elk": (41.45, -98.85, 40, 24),
    "Flint": (42.75, -100.75, 22, 20),
    "Goose": (40.55, -97.75, 25, 22),
    "Heron": (42.60, -97.95, 18, 19),
}
YARDS = {
    "Plains depot": (41.10, -100.60, 5),
    "West": (41.60, -99.80, 0),
    "Crossroads": (41.60, -99.30, 0),
    "East": (41.70, -98.85, 0),
    "South": (41.25, -99.35, 0),
    "Northwest": (42.70, -100.65, 0),
    "Halfway north": (42.15, -99.95, 0),
    "Southeast": (40.60, -97.85, 0),
    "Halfway south": (41.05, -98.40, 0),
    "Northeast": (42.55, -98.05, 0),
}

if __name__ == "__main__":
    rng, folder = np.random.default_rng(4), Path(__file__).parent
    turbines = [
        (f"{name} {n + 1}", *rng.normal((lat, lon), 0.04).round(4), round(days * rng.lognormal(0, 0.2), 1))
        for name, (lat, lon, size, days) in FARMS.items()
        for n in range(size)
    ]
    pd.DataFrame(turbines, columns=["unit", "latitude", "longitude", "mtbf (days)"]).to_csv(
        folder / "turbines.csv", index=False
    )
    yards = [(name, *rest) for name, rest in YARDS.items()]
    pd.DataFrame(yards, columns=["site", "latitude", "longitude", "crews"]).to_csv(folder / "yards.csv", index=False)
