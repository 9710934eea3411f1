"""Two Erlang machines, at a cost that grows with the logarithm of the buffer.

A stretch of the buffer is summed up by the rates between its two end levels and the rewards gathered in between. Two
stretches join by removing the level that they share, one state at a time and with no subtraction (Grassmann, Taksar and
Heyman), so stretches of 1, 2, 4, ... levels lose no accuracy.
"""

from typing import NamedTuple

import numpy as np

from availopt.models._arrays import Floats
from availopt.models.lines._chain import chain_of, performance_of
from availopt.models.lines._line import Line, Performance

_TIME, _LEVEL = 0, 2  # columns of the rewards


class _Stretch(NamedTuple):
    """Rows are the states of the lower end and then of the upper. Levels count from the lower."""

    rates: Floats
    rewards: Floats
    length: int


def _join(lower: _Stretch, upper: _Stretch, within: Floats, reward: Floats) -> _Stretch:
    """`within` and `reward` are those of the shared level itself."""
    width = len(within)
    table = np.zeros((3 * width, 3 * width + reward.shape[1]))  # the shared level comes first
    rewards = np.pad(reward, ((0, width), (0, 0))) + upper.rewards
    rewards[:, _LEVEL] += lower.length * rewards[:, _TIME]
    table[:width, :width] = within
    for ends, rates, gathered in (
        (np.r_[width : 2 * width, :width], *lower[:2]),
        (np.r_[:width, 2 * width : 3 * width], upper.rates, rewards),
    ):
        table[np.ix_(ends, ends)] += rates
        table[ends, 3 * width :] += gathered
    for state in range(width):
        row = table[state, state + 1 :]
        table[state + 1 :, state + 1 :] += np.outer(table[state + 1 :, state], row / row[: 3 * width - state - 1].sum())
    return _Stretch(table[width:, width : 3 * width], table[width:, 3 * width :], lower.length + upper.length)


def _mean_rewards(rates: Floats, rewards: Floats) -> Floats:
    """The state that is left soonest goes first, so that the last is one that the chain really visits."""
    table, size = np.hstack([rates, rewards]), len(rates)
    left = np.ones(size, bool)
    for _ in range(size - 1):
        np.fill_diagonal(table, 0)
        leaving = table[:, :size].sum(1)
        state = np.argmax(np.where(left, leaving, -1))
        table += np.outer(table[:, state], table[state] / leaving[state])
        table[:, state], left[state] = 0, False
    totals = table[left][0, size:]
    return np.asarray(totals[1:] / totals[_TIME])


def two_erlang(line: Line, capacity: int) -> Performance:
    chain = chain_of(line, np.array([2]))
    rates, rewards = chain.rates.toarray(), np.column_stack([np.ones(chain.output.size), chain.rewards().T])
    empty, inner, full = np.arange(len(rates)).reshape(3, -1)
    rewards[:, _LEVEL], within, step = 0, rates[np.ix_(inner, inner)], np.zeros((2 * inner.size,) * 2)
    step[: inner.size, inner.size :], step[inner.size :, : inner.size] = (
        rates[np.ix_(inner, full)],
        rates[np.ix_(inner, empty)],
    )
    whole = one = _Stretch(step, np.zeros((len(step), rewards.shape[1])), 1)
    for digit in f"{capacity:b}"[1:]:
        whole = _join(whole, whole, within, rewards[inner])
        whole = _join(whole, one, within, rewards[inner]) if digit == "1" else whole
    rewards[full, _LEVEL], ends = capacity, np.append(empty, full)
    return performance_of(_mean_rewards(whole.rates + rates[np.ix_(ends, ends)], whole.rewards + rewards[ends]))
