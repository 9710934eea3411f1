"""Lines from plain numbers."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from availopt.models._arrays import Floats, checked, whole
from availopt.models._distribution import Distribution
from availopt.models.lines import _pair
from availopt.models.lines._decomposition import Decomposition
from availopt.models.lines._exact import exact
from availopt.models.lines._line import Line, Performance


def _means(cycle_time: ArrayLike, mtbf: ArrayLike, repair_time: ArrayLike, size: int) -> tuple[Floats, Floats, Floats]:
    """Cycle times, failure rates and repair times."""
    lives = checked("mtbf", np.minimum(mtbf, 1e300), (size,), 1e-100)
    repairs = checked("repair_time", repair_time, (size,))
    return checked("cycle_time", cycle_time, (size,), 1e-100), (lives < 1e300) * (repairs > 0) / lives, repairs


@dataclass(frozen=True)
class TwoMachines:
    """Pieces per time, and the buffer's mean level."""

    throughput: float
    level: float
    _capacity: int = field(repr=False)
    _found: Floats = field(repr=False)
    _is_reversed: bool = field(repr=False)

    def probabilities(self) -> Floats:
        """P(n, α1, α2) for every state, where n is the level and α is 1 for a machine that is up."""
        found, levels, chances = self._found, np.arange(self._capacity + 1), np.zeros((self._capacity + 1, 2, 2))
        for number, (size, growth, first, second) in enumerate(found[_pair.TERMS :].reshape(3, 4)):
            powers = size * np.exp(-np.log1p(growth) * (levels[::-1] if number == 1 else levels))
            chances += np.multiply.outer(powers, np.outer([first, 1], [second, 1]))
        chances = chances[::-1].transpose(0, 2, 1) if self._is_reversed else chances
        chances[0, :, 0] = chances[-1, 0, :] = 0
        chances[0, 0, 1], chances[-1, 1, 0] = found[_pair.STARVED], found[_pair.BLOCKED]
        return np.maximum(chances, 0)


def two_machines(cycle_time: ArrayLike, mtbf: ArrayLike, repair_time: ArrayLike, capacity: int) -> TwoMachines:
    """Two exponential machines in closed form. Each time is a mean for both or one for each; an `mtbf` may be infinite.

    `capacity` is Gershwin's N: machine 1 works while the level is below it, and machine 2 while it is above 0.
    """
    (cycle, failure, repair), size = _means(cycle_time, mtbf, repair_time, 2), int(whole("capacity", capacity, (), 1))
    rates, found = (
        np.array([1 / cycle, failure, 1 / np.maximum(repair, 1e-100)]).T.ravel().tolist(),
        np.empty(_pair.SIZE),
    )
    is_reversed = _pair.exponential(*rates, float(size), found)  # type: ignore[call-arg]
    return TwoMachines(float(found[_pair.RATE]), float(found[_pair.LEVEL]), size, found, is_reversed)


def evaluate(
    cycle_time: ArrayLike,
    mtbf: ArrayLike,
    repair_time: ArrayLike,
    buffers: ArrayLike,
    *,
    phases: ArrayLike = 1,
    blocking: Literal["after-service", "before-service"] = "after-service",
    on_failure: Literal["resume", "restart"] = "resume",
    method: Literal["exact", "decomposition"] = "exact",
) -> Performance:
    """A line of Erlang cycles with so many `phases`, exponential lives and repairs, and `buffers` between machines.

    The options are those of a buffers study. Raises ArithmeticError if the method cannot solve the line.
    """
    options = {
        "blocking": (blocking, "after-service", "before-service"),
        "on_failure": (on_failure, "resume", "restart"),
        "method": (method, "exact", "decomposition"),
    }
    for name, (given, *known) in options.items():
        if given not in known:
            raise ValueError(f"{name} must be '{known[0]}' or '{known[1]}'")
    slots = whole("buffers", buffers, (max(np.size(buffers), 1),), int(blocking == "before-service"))
    cycle, failure, repair = (each.tolist() for each in _means(cycle_time, mtbf, repair_time, slots.size + 1))
    shapes = whole("phases", phases, (slots.size + 1,), 1).tolist()
    line = Line(
        tuple(Distribution("gamma", pair) for pair in zip(cycle, shapes, strict=True)),
        tuple(Distribution("exponential", (1 / rate,)) if rate else None for rate in failure),
        tuple(Distribution("exponential", (time,)) for time in repair),
        blocking == "after-service",
        on_failure == "restart",
    )
    if method == "exact":
        return exact(line, slots)
    found = (decomposition := Decomposition(line)).performance(slots)
    if not decomposition.spread < 1e-6:
        raise ArithmeticError("the decomposition did not converge")
    return found
