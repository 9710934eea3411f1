import resource
import sys
import time


def cpu_seconds(function, *arguments):
    """The processor time of all threads, and the function's result."""
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
