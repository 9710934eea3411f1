"""The exact steady state of a line, by the quickest method that fits it."""

import math

from availopt.models._arrays import Ints
from availopt.models._markov import UnsolvedError, steady_state
from availopt.models.lines._chain import chain_of, count_states, performance_of, stages
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._doubling import two_erlang
from availopt.models.lines._line import Line, Performance

MOST_WORK, _WIDEST_LEVEL, _WIDEST_CUT = 3e6, 450, 400


def _has_closed_form(line: Line, capacities: Ints) -> bool:
    in_cycles = line.is_synchronous and capacities[0] > 2 and line.means[1].any()
    return line.size == 2 and (line.is_exponential or bool(in_cycles))


def _doubles(line: Line) -> bool:
    return line.size == 2 and not line.is_synchronous and math.prod(stages(line).tolist()) <= _WIDEST_LEVEL


def work_of(line: Line, buffers: Ints) -> float:
    """What solving it costs, in states of a sparse chain."""
    capacities = line.capacities(buffers)
    if not line.is_markov:
        return math.inf
    if _has_closed_form(line, capacities):
        return 10.0
    if _doubles(line):
        return math.log2(capacities[0] + 1) * (100 + float(stages(line).prod()) ** 3 / 100)
    denser = 2 ** int((line.means[1] > 0).sum()) / line.size if line.is_synchronous else 1
    return 500 + min(count_states(line, capacities), 10**200) * max(min(denser, 1e50), 1.0)


def exact(line: Line, buffers: Ints, most_work: float = MOST_WORK) -> Performance:
    capacities = line.capacities(buffers)
    if work_of(line, buffers) > most_work:
        raise UnsolvedError(
            f"the chain would have {min(count_states(line, capacities), 10**300):.3g} states, which is too many"
        )
    if _has_closed_form(line, capacities):
        return Decomposition(line).performance(buffers)
    if _doubles(line):
        return two_erlang(line, int(capacities[0]))
    chain = chain_of(line, capacities)
    is_narrow = chain.output.size / (capacities.max() + 1) <= _WIDEST_CUT
    return performance_of(chain.rewards() @ steady_state(chain.rates, is_narrow))
