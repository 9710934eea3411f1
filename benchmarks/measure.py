import os
import resource
import statistics
import subprocess
import sys
import time

import availopt
from availopt.optimize.search.options import Options

COMMAND = [sys.executable, "-m", "availopt"]
_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3


def cpu_seconds(function, *arguments):
    """The processor time of all threads, and the function's result."""
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def wall_seconds(function, *arguments, **keys):
    start = time.perf_counter()
    result = function(*arguments, **keys)
    return time.perf_counter() - start, result


def searched(study):
    """A search on two threads, and its time beside scoring the one plan that it chose, as `evaluate` would."""
    seconds, result = wall_seconds(availopt.run, study, workers=2)
    one = wall_seconds(study._prepared.holding(result).evaluate, Options(1, 2))[0]
    return result, f"{seconds:.1f} s, or {seconds / one:.1f} scorings of {one:.1f} s; peak {peak_megabytes():.0f} MB"


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _PER_MEGABYTE


def process(*words):
    """The wall time and peak megabytes of a command."""
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as running:
        said = running.stderr.read()
        _, status, usage = os.wait4(running.pid, 0)
    assert status == 0, said
    return time.perf_counter() - start, usage.ru_maxrss / _PER_MEGABYTE


def two_threads_over_one(study):
    def seconds(workers):
        return wall_seconds(availopt.evaluate, study, workers=workers)[0]

    return statistics.median(seconds(1) / seconds(2) for _ in range(7))
