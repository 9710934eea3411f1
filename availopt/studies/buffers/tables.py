"""The tables of a buffers answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from availopt.models._arrays import Ints
from availopt.models.lines._line import CHANGES
from availopt.models.lines._simulation import own_rates
from availopt.optimize.buffers.problem import Sizing
from availopt.optimize.buffers.simulator import Design, influence
from availopt.studies.answer import Columns, Metric, columns, with_intervals
from availopt.studies.buffers.scoring import Scorer

IMPROVEMENT, _MOST_RANKED = 0.1, 15
_SIZES = (0, 0.25, 0.5, 0.75, 1.25, 1.5, 2, 3)


def plan(sizing: Sizing, names: list[str], scorer: Scorer, current: Ints | None) -> Columns:
    found = scorer.performance
    return columns(
        machine=names,
        buffer=[*scorer.buffers, None],
        current_buffer=None if current is None else [*current, None],
        level=[*found.levels, None],
        own_rate=own_rates(sizing.line),
        **{f"{name}_share": np.clip(getattr(found, name), 0, 1) for name in ("working", "down", "starved", "blocked")},
    )


def _scaled(gains: Sequence[Metric | None], scale: float, shift: float = 0.0) -> list[Metric | None]:
    def moved(value: float | None) -> Any:
        return None if value is None else shift + scale * value

    return [None if gain is None else Metric(moved(gain), moved(gain.low), moved(gain.high)) for gain in gains]


def bottlenecks(sizing: Sizing, names: list[str], scorer: Scorer) -> Columns:
    """The share that throughput would gain from each improvement, with the machine that has the best of them first."""
    line = sizing.line
    machines = list(range(line.size))
    if line.size > _MOST_RANKED:
        machines = np.argsort(-influence(line, scorer.buffers), kind="stable")[:_MOST_RANKED].tolist()
    changes = [
        (what, at)
        for at in machines
        for what in range(len(CHANGES))
        if (line.life[at] if what else not line.is_synchronous)
    ]
    changes = [
        (what, at)
        for what, at in changes
        if not (what == 2 and line.is_synchronous and line.means[2, at] * (1 - IMPROVEMENT) < line.means[0, at])
    ]
    found = scorer.gains([Design(scorer.buffers, (*change, 1 - IMPROVEMENT)) for change in changes])
    gains = dict(zip(changes, _scaled(found, 1 / (scorer.performance.throughput or 1.0)), strict=True))
    machines.sort(key=lambda at: -round(max(gains.get((what, at)) or 0.0 for what in range(len(CHANGES))), 9))
    by_change = {f"{name}_gain": [gains.get((what, at)) for at in machines] for what, name in enumerate(CHANGES)}
    return columns(machine=[names[at] for at in machines]) | with_intervals(by_change)


def curve(sizing: Sizing, scorer: Scorer) -> Columns:
    """Throughput with fewer and more slots in the same proportions."""
    own, least = int(scorer.buffers.sum()), int(sizing.fewest.sum())
    span = max(own - least, 2 * scorer.buffers.size)
    others = {
        int(each.sum()): each
        for size in _SIZES
        if (each := sizing.shaped(scorer.buffers, least + round(size * span))).sum() != own
    }
    designs = [Design(buffers) for _, buffers in sorted((others | {own: scorer.buffers}).items())]
    rates = _scaled(scorer.gains(designs), 1.0, scorer.performance.throughput)
    kept = [(design, rate) for design, rate in zip(designs, rates, strict=True) if rate is not None]
    return columns(slots=[design.buffers.sum() for design, _ in kept]) | with_intervals(
        {"throughput": [rate for _, rate in kept]}
    )
