"""Each kind's whole command: on its first run, at a usual size and at ten times that; and how soon Ctrl-C stops it."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from availopt.studies.kinds import KINDS
from benchmarks.large_table import parts
from benchmarks.measure import COMMAND, process
from benchmarks.start_up import IMPORTS


def tables_and_changes(kind, scale):
    """What turns the study of `availopt new` into one of this size."""
    rng = np.random.default_rng(0)
    if kind in ("spares", "kit"):
        items = parts((1000 if kind == "spares" else 100) * scale)
        items = items.assign(mtbf=60 / items.demand_rate).drop(columns="demand_rate")
        if kind == "spares":
            return {"items": items}, ['goal={minimize="cost", at_least={availability=0.9}}']
        return {"items": items.drop(columns="lead_time")}, ['goal={minimize="cost", at_least={availability=0.99}}']
    if kind == "sites":
        x, y = rng.uniform(0, 100, (2, 100 * scale))
        units = pd.DataFrame({"unit": range(x.size), "x": x, "y": y, "mtbf": 300 * scale, "repair_time": 4})
        sites = units[["unit", "x", "y"]][:20].rename(columns={"unit": "site"})
        changes = [
            'travel={kind="straight", speed=50}',
            "crews=5",
            "max_sites=3",
            'goal={maximize="unit_availability"}',
        ]
        return {"units": units, "candidates": sites}, changes
    if kind == "buffers":
        cycle, life, repair = rng.uniform((0.9, 80, 5), (1.1, 200, 15), (3 * scale, 3)).T
        line = pd.DataFrame({"machine": range(cycle.size), "cycle_time": cycle, "mtbf": life, "repair_time": repair})
        return {"machines": line}, ['goal={minimize="slots", at_least={throughput=0.7}}']
    shop = f"repair_capacity={{min={2 * scale}, max={6 * scale}, step={scale}, cost_rate=200}}"
    if kind == "fleet":
        return {}, [f"required={40 * scale}", f"units={{min={40 * scale}, max={60 * scale}, cost=42000}}", shop]
    return {}, [f"system.units={40 * scale}", f"system.{shop}", f"contract.fee={30_000 * scale}"]


def seconds_to_stop(command):
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits an ignored Ctrl-C
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, preexec_fn=heed) as running:
        time.sleep(4)
        running.send_signal(signal.SIGINT)
        start = time.perf_counter()
        assert running.wait() == 130
        return time.perf_counter() - start


def first_and_later(study, folder):
    """The times of two runs, the first with nothing compiled."""
    os.environ["NUMBA_CACHE_DIR"] = f"{folder}/compiled"
    first, later = (process(*COMMAND, "run", study, "--out", f"{folder}/{out}")[0] for out in "ab")
    return f"{later:.1f} s, and {first - later:.0f} s more on a first run"


if __name__ == "__main__":
    plain = min(process(sys.executable, "-c", IMPORTS)[0] for _ in range(2))
    print(f"plain imports alone: {plain:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        print(f"a spares search that simulates: {first_and_later('case_studies/hansen_a_where', folder)}")
    for kind in sys.argv[1:] or KINDS:
        with tempfile.TemporaryDirectory() as folder:
            process(*COMMAND, "new", kind, folder)
            print(f"{kind}, as new writes it: {first_and_later(folder, folder)}", flush=True)
            for scale in 1, 10:
                tables, changes = tables_and_changes(kind, scale)
                for name, table in tables.items():
                    table.to_csv(Path(folder, f"{name}.csv"), index=False)
                command = [*COMMAND, "run", folder, *(f"--set={change}" for change in changes), "--out"]
                process(*command, f"{folder}/first{scale}")  # a larger study may need kernels not yet compiled
                seconds, memory = process(*command, f"{folder}/{scale}")
                stop = (
                    f"; Ctrl-C takes {seconds_to_stop([*command, f'{folder}/stopped{scale}']):.2f} s"
                    if seconds > 8
                    else ""
                )
                print(
                    f"  size {scale}: {seconds:.1f} s, {seconds / plain:.1f} of the imports, {memory:.0f} MB{stop}",
                    flush=True,
                )
