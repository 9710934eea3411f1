"""The steady state of a sparse Markov chain, and its course over time."""

from typing import Any

import numpy as np
from scipy.special import pdtrc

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


@kernel
def _uniformized(starts: Indices, sources: Indices, chances: Floats, tails: Floats, work: Floats) -> None:
    """Add up the jump chain's steps, with the chance of just so many and of more, until it settles."""
    now, following, after, spent = work[0], work[1], work[2], work[3]
    for step in range(tails.size):
        exactly, change = (tails[step - 1] if step else 1.0) - tails[step], 0.0
        for state in range(now.size):
            total = 0.0
            for entry in range(np.uint32(starts[state]), np.uint32(starts[state + 1])):
                total += chances[entry] * now[np.uint32(sources[entry])]
            following[state] = total if total > 1e-200 else 0.0  # numbers near underflow are very slow
            after[state] += exactly * now[state]
            spent[state] += tails[step] * now[state]
            change += abs(total - now[state])
        now, following = following, now
        if change * (tails.size - step) < 1e-11:
            break
    rest = tails[step + 1 :].sum()
    for state in range(now.size):
        after[state] += tails[step] * now[state]
        spent[state] += rest * now[state]


class Transition:
    """A chain over one length of time: by a matrix exponential if it is small, and else by uniformization."""

    DENSE = 250

    def __init__(self, rates: Any, length: float) -> None:
        from scipy.linalg import expm
        from scipy.sparse import diags_array

        size, leaving = rates.shape[0], np.asarray(rates.sum(1))
        self._pace = 1.02 * leaving.max() or 1 / length
        if size <= self.DENSE:
            top = np.hstack([(rates.toarray() - np.diag(leaving)) * length, np.eye(size)])
            self._whole = expm(np.vstack([top, np.zeros_like(top)]))[:size] * np.repeat([1, length], size)
        else:
            self._jumps, steps = (
                (rates / self._pace + diags_array(1 - leaving / self._pace)).T.tocsr(),
                self._pace * length,
            )
            self._whole, self._tails = None, pdtrc(np.arange(int(steps + 8 * steps**0.5) + 15), steps)

    def after(self, chances: Floats) -> tuple[Floats, Floats]:
        """The chance of each state at the end, and the mean time spent in it."""
        if self._whole is not None:
            end, spent = np.maximum(chances @ self._whole, 0).reshape(2, -1)
            return end, spent
        work = np.zeros((4, chances.size))
        work[0] = chances
        _uniformized(self._jumps.indptr, self._jumps.indices, self._jumps.data, self._tails, work)
        return work[2], work[3] / self._pace
