"""The one way that hot loops are compiled."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from availopt.models._linking import for_linking

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])


_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Compiling(event.Listener):  # type: ignore[misc]
    depth, began, seconds, has_told, is_kept = 0, 0.0, 0.0, False, True

    def on_start(self, started: Any) -> None:
        if not self.depth:
            self.began = time.monotonic()
            if not self.has_told and started.data["dispatcher"].py_func.__module__.startswith("availopt."):
                self.has_told = True
                later = (
                    "later runs skip this"
                    if self.is_kept
                    else "set NUMBA_CACHE_DIR to a writable folder to keep the result"
                )
                logger.info("Compiling for this machine; %s.", later, extra={"long_wait": True})
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        self.seconds += 0.0 if self.depth else time.monotonic() - self.began


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def clock() -> float:
    """Seconds that do not count compiling, so that a first run gets as far within a time limit as a later one."""
    return time.monotonic() - _compiling.seconds


def kernel(function: Function) -> Function:
    """Compile a function that fills arrays which its caller allocated.

    A kernel cannot allocate. In return numba counts no references, which would cost more than the arithmetic in
    calls this small.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable, so compile on every run
        _compiling.is_kept = False
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subkernel(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it: it has no entry, to compile sooner."""
    return cast(Function, for_linking(function, forceinline=True, **_OPTIONS))


def summation(function: Function) -> Function:
    """The same for a long sum, whose terms may be added in any order."""
    return cast(Function, for_linking(function, fastmath={"reassoc", "contract"}, **_OPTIONS))


def subroutine(function: Function) -> Function:
    """The same for a function off the hot path, which is compiled once and not into each caller."""
    return cast(Function, for_linking(function, **_OPTIONS))
