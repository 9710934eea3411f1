"""The steady state of a sparse Markov chain."""

from typing import Any

import numpy as np

from availopt.models._arrays import Floats, Indices
from availopt.models._kernel import kernel

_RESIDUAL = 1e-9


class UnsolvedError(ArithmeticError):
    """The balance equations are too many, or did not converge."""


@kernel
def _relax(starts: Indices, sources: Indices, chances: Floats, flow: Floats) -> None:
    """A Gauss-Seidel sweep up the states and back."""
    for step in range(2 * flow.size):
        state, total = np.uint32(min(step, 2 * flow.size - 1 - step)), 0.0
        for entry in range(np.uint32(starts[state]), np.uint32(starts[state + 1])):
            total += chances[entry] * flow[np.uint32(sources[entry])]
        flow[state] = total


def _direct(jumps: Any) -> Floats:
    """Inverse iteration, which needs no guess at a state that is likely."""
    from scipy.sparse import identity
    from scipy.sparse.linalg import splu

    size = jumps.shape[0]
    matrix = (identity(size, format="csr") * (1 + 1e-14) - jumps).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    flow = np.eye(1, size)[0]
    for _ in range(3):
        flow = factors.solve(flow)
        flow /= flow.sum()
    return np.asarray(flow)


def _iterative(jumps: Any) -> Floats:
    from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

    flow = even = np.full(jumps.shape[0], 1 / jumps.shape[0])

    def imbalance(guess: Floats) -> Floats:
        _relax(jumps.indptr, jumps.indices, jumps.data, swept := guess.copy())
        return np.asarray(guess - swept + even * guess.sum())

    for method, rounds in (bicgstab, 1500), (gcrotmk, 200):
        with np.errstate(all="ignore"):
            flow = method(
                LinearOperator(jumps.shape, imbalance, dtype=np.float64), even, even, rtol=1e-11, maxiter=rounds
            )[0]
            if np.abs(jumps @ flow - flow).sum() < _RESIDUAL:
                return np.asarray(flow)
    raise UnsolvedError("the balance equations did not converge")


def steady_state(rates: Any, directly: bool) -> Floats:
    """The long-run chance of each state, starting from state 0. `rates` is sparse, and its diagonal is not used."""
    from scipy.sparse import diags_array
    from scipy.sparse.csgraph import breadth_first_order

    reached, chances = np.sort(breadth_first_order(rates, 0, return_predecessors=False)), np.zeros(rates.shape[0])
    rates = rates[reached][:, reached]
    rates = rates - diags_array(rates.diagonal())
    leaving = np.asarray(rates.sum(1))
    if not leaving.all():  # a line that settles into one state
        chances[reached[np.argmin(leaving)]] = 1
        return chances
    jumps = (rates.T @ diags_array(1 / leaving)).tocsr()
    chances[reached] = np.maximum((_direct if directly else _iterative)(jumps), 0) / leaving
    return np.asarray(chances / chances.sum())
