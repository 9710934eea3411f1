"""Checking a long parts list, beside a bare pandas read of it, which checks nothing."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import COMMAND, process


def parts(size):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "item": [f"P{number:07}" for number in range(size)],
            "unit_cost": rng.lognormal(5, 2, size).round(2) + 1,
            "demand_rate": rng.lognormal(-5, 1, size).round(8),
            "lead_time": rng.integers(5, 200, size),
            "stock": rng.integers(0, 5, size),
        }
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text('format = 1\nkind = "spares"\ntime_unit = "day"\nitems = "items.csv"')
        for size in 100_000, 1_000_000:
            parts(size).to_csv(file := Path(folder, "items.csv"), index=False)
            plain, _ = process(sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])", file)
            seconds, memory = process(*COMMAND, "check", folder)
            print(f"{size:,} rows: {seconds:.1f} s, {seconds / plain:.1f} times pandas' {plain:.1f} s; {memory:.0f} MB")
