"""What the command does to start and stop quickly. A library must not do these things to its caller's process."""

import atexit
import gc
import os
import sys
from importlib import import_module

_BLAS = "scipy.linalg.cython_blas"


def use_one_blas_thread() -> None:
    """Call before NumPy is imported. Our matrices are small, and BLAS's threads would fight our own for the cores."""
    for library in "OPENBLAS", "MKL":
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def hasten() -> None:
    """Halve the time of a small study. Each step only skips work, so it is safe if a library stops doing that work."""
    if "numba" in sys.modules:
        return
    # Imports make a million objects that never die, and each collection, above all the last, would visit them again.
    gc.set_threshold(500_000, 50, 100)
    atexit.register(gc.freeze)

    from pyomo.common import dependencies

    # Once SciPy or matplotlib is imported, Pyomo imports scipy.stats and pyplot too.
    for library in dependencies.scipy_available, dependencies.matplotlib_available:
        if hasattr(library, "_callback"):
            library._callback = None

    # numba imports all of scipy.linalg to learn whether there is a BLAS, which no kernel of ours calls.
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]
