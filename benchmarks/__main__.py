import subprocess
import sys

NAMES = ["spares_curve", "start_up", "depot_loop", "coverage", "search_quality", "large_search"]
NAMES += ["crews_loop", "p_median", "site_search", "large_sites", "lines", "long_line", "fluid", "contract_design"]
NAMES += ["large_table", "whole_runs"]

for name in sys.argv[1:] or NAMES:
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)  # its own process, for its own peak memory
