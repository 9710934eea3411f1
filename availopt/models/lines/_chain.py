"""The Markov chain of a line of Erlang or synchronous machines.

A state is each buffer's level and then each machine's stage. A machine with k phases is up in stages 0 to k − 1, and
down in the later ones, of which there is one if it restarts and k if it resumes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from availopt.models._arrays import Flags, Floats, Indices, Ints
from availopt.models.lines._line import Line, Performance


class Chain(NamedTuple):
    rates: Any  # sparse, from state to state; for a synchronous line, chances
    levels: Indices  # by buffer and state
    working: Floats  # by machine and state
    down: Flags
    blocked: Flags
    output: Floats

    def rewards(self) -> Floats:
        return np.vstack([self.output, self.levels, self.working, self.down, self.blocked])


def performance_of(means: Floats) -> Performance:
    """From the means of a chain's rewards."""
    size = means.size // 4
    return Performance(float(means[0]), means[1:size], *means[size:].reshape(3, size))


def stages(line: Line) -> Ints:
    return np.asarray(line.phases + (line.means[1] > 0) * (1 if line.restarts else line.phases))


def count_states(line: Line, capacities: Ints) -> int:
    return math.prod((capacities + 1).tolist()) * math.prod(stages(line).tolist())


def _sparse(moves: list[tuple[Flags, Any, Any]], size: int) -> Any:
    """From where each move can happen, how far it goes, and its rate."""
    from scipy.sparse import csr_array

    sources = [np.flatnonzero(where & (rate > 0)).astype(np.int32) for where, _, rate in moves]
    jumps, rates = (
        [np.broadcast_to(move[part], size)[at] for move, at in zip(moves, sources, strict=True)] for part in (1, 2)
    )
    rows = np.concatenate(sources)
    return csr_array(
        (np.concatenate(rates), (rows, (rows + np.concatenate(jumps)).astype(np.int32))), shape=(size, size)
    )


def _in_cycles(line: Line, able: Flags, down: Flags, stride: Ints, flow: Ints, grid: Indices) -> tuple[Any, Floats]:
    """Machines change first, one after another, and then the levels."""
    cycle, failure, repair = line.means
    fails, mends = np.minimum(failure * cycle, 1), cycle / np.maximum(repair, cycle)
    everywhere, size = np.ones(grid.shape[1], bool), grid.shape[1]
    flips = np.where(down, mends[:, None], fails[:, None] * able)
    chances = _sparse([(everywhere, flow @ (able & ~down), 1.0)], size)
    for machine in range(line.size):
        jump = np.where(down[machine], -stride[machine], stride[machine])
        chances = _sparse([(everywhere, jump, flips[machine]), (everywhere, 0, 1 - flips[machine])], size) @ chances
    return chances, able * np.where(down, flips, 1 - flips)


def chain_of(line: Line, capacities: Ints) -> Chain:
    shape, size = [*(capacities + 1), *stages(line)], line.size
    grid = np.indices(shape, np.int32).reshape(len(shape), -1)
    strides = np.append(np.cumprod(shape[:0:-1])[::-1], 1)
    levels, stage, stride = grid[: size - 1], grid[size - 1 :], strides[size - 1 :]
    flow = np.diff(strides[: size - 1], prepend=0, append=0)  # of a finished piece
    down, blocked = stage >= line.phases[:, None], np.zeros(stage.shape, bool)
    for at in reversed(range(size - 1)):  # after service, a piece that the next machine holds takes a place
        blocked[at] = levels[at] + (blocked[at + 1] & line.after_service) >= capacities[at]
    able = ~blocked & np.vstack([np.ones(grid.shape[1], bool), levels > 0])
    if line.is_synchronous:
        chances, working = _in_cycles(line, able, down, stride, flow, grid)
        return Chain(chances, levels, working, down, blocked, working[-1] / line.means[0, -1])
    moves: list[tuple[Flags, Any, Any]] = []
    for at, (phases, (cycle, failure, repair)) in enumerate(zip(line.phases, line.means.T, strict=True)):
        works, is_last = able[at] & ~down[at], stage[at] == phases - 1
        moves.append((works, np.where(is_last, flow[at] - stage[at] * stride[at], stride[at]), phases / cycle))
        if failure:
            moves.append((works, (phases - stage[at] * line.restarts) * stride[at], failure))
            moves.append((down[at], -phases * stride[at], 1 / repair))
    return Chain(
        _sparse(moves, grid.shape[1]), levels, 1.0 * (able & ~down), down, blocked, (works & is_last) * phases / cycle
    )
