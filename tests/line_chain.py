"""A line's Markov chain, state by state in plain Python. mpmath numbers make it exact to many digits."""

from collections import defaultdict
from itertools import product
from math import prod

import numpy as np


def _able(levels, capacities, after):
    blocked = [False] * (len(levels) + 1)
    for at in reversed(range(len(levels))):
        blocked[at] = levels[at] + (after and blocked[at + 1]) >= capacities[at]
    return [not blocked[at] and (at == 0 or levels[at - 1] > 0) for at in range(len(blocked))]


def _moved(levels, finishing):
    return tuple(level + (at in finishing) - (at + 1 in finishing) for at, level in enumerate(levels))


def erlang_moves(mu, p, r, capacities, after=False, phases=None, restart=False):
    """A machine's state is its phase, and whether it is up."""
    phases = phases or [1] * len(mu)

    def moves(state):
        levels, machines = state
        for at, (able, (phase, up)) in enumerate(zip(_able(levels, capacities, after), machines, strict=True)):

            def to(own, finishing=(), at=at):
                return _moved(levels, finishing), (*machines[:at], own, *machines[at + 1 :])

            if not up:
                yield to((phase, True)), r[at], False
            elif able:
                done = phase == phases[at] - 1
                yield to((0, True), [at]) if done else to((phase + 1, True)), mu[at] * phases[at], done and at == 0
                yield to((0 if restart else phase, False)), p[at], False

    return moves


def synchronous_moves(p, r, capacities, after=False):
    def moves(state):
        levels, machines = state
        able = _able(levels, capacities, after)
        stays_up = [1 - p[at] * able[at] if up else r[at] for at, (_, up) in enumerate(machines)]
        for ups in product((True, False), repeat=len(p)):
            finishing = [at for at, up in enumerate(ups) if up and able[at]]
            chance = prod(each if up else 1 - each for each, up in zip(stays_up, ups, strict=True))
            yield (_moved(levels, finishing), tuple((0, up) for up in ups)), chance, 0 in finishing

    return moves


def solve(moves, machines, number=float):
    """Throughput, mean levels, and each state's chance."""
    states, rates, output = [((0,) * (machines - 1), ((0, True),) * machines)], defaultdict(number), defaultdict(number)
    index = {states[0]: 0}
    for state in states:
        for other, rate, counts in moves(state):
            if rate and index.setdefault(other, len(states)) == len(states):
                states.append(other)
            if rate and other != state:
                rates[index[other], index[state]] += rate
                rates[index[state], index[state]] -= rate
            output[state] += rate * counts
    balance = [
        [rates.get((row, column), 0) if row else 1 for column in range(len(states))] for row in range(len(states))
    ]
    if number is float:
        chances = np.linalg.solve(balance, np.eye(len(states))[0])
    else:
        import mpmath

        chances = mpmath.lu_solve(balance, [1] + [0] * (len(states) - 1))
    chance = dict(zip(states, chances, strict=True))
    levels = [float(sum(each * state[0][at] for state, each in chance.items())) for at in range(machines - 1)]
    return float(sum(each * output[state] for state, each in chance.items())), levels, chance
