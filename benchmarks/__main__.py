import subprocess
import sys

NAMES = ["spares_curve", "start_up", "whole_runs", "large_table", "depot_loop", "crews_loop", "p_median", "lines"]
NAMES += ["long_line", "fluid", "contract_design", "large_search", "large_sites", "site_search", "coverage"]
NAMES += ["search_quality"]

for name in sys.argv[1:] or NAMES:
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)  # its own process, for its own peak memory
