"""Fleets from plain numbers, and the fluid path that any fleet has."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from availopt.models._arrays import Floats
from availopt.models._distribution import Distribution
from availopt.models._records import Records
from availopt.models.fleets import _fluid, _markov
from availopt.models.fleets._fleet import Duty, Fleet, Stage

_MOST_PIECES, _NO_DUTY, _KEYS = 500_000, tuple(map(float, Duty())), set(Stage._fields)


@dataclass(frozen=True)
class FluidPath:
    """The fluid model from time 0 to a horizon."""

    _pieces: Records = field(repr=False)

    def _sampled(self, times: ArrayLike) -> Floats:
        at = np.array(times, np.float64)
        if not _fluid.sample(self._pieces, at.ravel(), found := np.empty((4, at.size))):
            raise ValueError("times must lie from 0 to the horizon")
        return found.reshape(4, *at.shape)

    def at(self, times: ArrayLike) -> Floats:
        """The units available, waiting and in repair, each shaped like the times."""
        return self._sampled(times)[:3]

    @property
    def switches(self) -> Floats:
        """The times at which the shop's room starts or stops limiting admissions."""
        return np.asarray(self._pieces["start"][1:][np.diff(self._pieces["is_full"]) != 0])

    def spells_below(self, level: float) -> Floats:
        """A row with the start and end of each spell in which fewer units are available."""
        times = np.empty(16 * self._pieces.size + 2)
        spells = times[: _fluid.spells_below(self._pieces, float(level), times)].reshape(-1, 2)
        return np.asarray(spells[spells[:, 1] > spells[:, 0]])


def path_of(fleet: Fleet, horizon: float, duty: Duty | None = None) -> FluidPath:
    room, numbers = 16, tuple(map(float, duty)) if duty else _NO_DUTY  # numba is slow to read a named tuple
    while room < _MOST_PIECES:
        pieces = np.empty(room, _fluid.PIECE)
        if (
            count := _fluid.trace(
                fleet.rates, float(fleet.waiting), float(fleet.in_repair), float(horizon), numbers, pieces
            )
        ) > 0:
            return FluidPath(pieces[:count])
        room *= 8
    raise ArithmeticError("the fluid path changes course too many times")


def _fleet(
    units: float,
    mtbf: float,
    repair_time: float,
    repair_capacity: float,
    admission_time: float,
    waiting: float,
    in_repair: float,
    changes: Iterable[Mapping[str, float]],
) -> Fleet:
    values = {
        "units": units,
        "mtbf": mtbf,
        "repair_time": repair_time,
        "repair_capacity": repair_capacity,
        "admission_time": admission_time,
    }
    stages: list[Stage] = []
    for change in {"time": 0.0}, *changes:
        values = {**values, **change}
        if values.keys() != _KEYS or "time" not in change:
            raise ValueError(f"a change has a time, and any of {', '.join(Stage._fields[1:])}")
        for name, value in values.items():
            if not (0 < value < math.inf or (value == 0 and name in ("time", "admission_time"))):
                raise ValueError(f"{name} must be finite and above 0")
        if stages and (values["time"] < stages[-1].time or values["units"] < stages[-1].units):
            raise ValueError("changes must be in order of time, and may only add units")
        times = {name: Distribution("exponential", (values[name],)) for name in ("mtbf", "repair_time")}
        stages.append(Stage(**{**values, **times}))  # type: ignore[arg-type]
    if not (0 <= in_repair <= stages[0].repair_capacity and 0 <= waiting <= stages[0].units - in_repair):
        raise ValueError("in_repair must fit in the shop, and with waiting in the fleet")
    return Fleet(tuple(stages), 0.0, waiting, in_repair)


def fluid(
    units: float,
    mtbf: float,
    repair_time: float,
    repair_capacity: float,
    horizon: float,
    *,
    admission_time: float = 0.0,
    waiting: float = 0.0,
    in_repair: float = 0.0,
    changes: Iterable[Mapping[str, float]] = (),
) -> FluidPath:
    """Marshall's deterministic model, in closed form. Each change has a `time`, and new values for any other argument.

    With a available, w waiting and s in repair, λ = 1 / mtbf, μ = 1 / repair_time and τ = admission_time:
    a' = μ s − λ a and s' = K − μ s, where K = min(w / τ, (repair_capacity − s) / τ + μ s).
    """
    if not 0 < horizon < math.inf:
        raise ValueError("horizon must be finite and above 0")
    return path_of(
        _fleet(units, mtbf, repair_time, repair_capacity, admission_time, waiting, in_repair, changes), horizon
    )


@dataclass(frozen=True)
class Chances:
    """`up[n]` is the chance that n units are available."""

    up: Floats

    @property
    def available(self) -> float:
        return float(self.up @ np.arange(self.up.size))

    def system_availability(self, required: int) -> float:
        return min(float(self.up[max(required, 0) :].sum()), 1.0)


def markov(
    units: int,
    mtbf: float,
    repair_time: float,
    repair_capacity: int,
    time: float | None = None,
    *,
    admission_time: float = 0.0,
    waiting: int = 0,
    in_repair: int = 0,
    changes: Iterable[Mapping[str, float]] = (),
) -> Chances:
    """The same fleet with exponential times and whole units, at a time or else in its steady state."""
    fleet = _fleet(units, mtbf, repair_time, repair_capacity, admission_time, waiting, in_repair, changes)
    if any(value % 1 for stage in fleet.stages for value in (stage.units, stage.repair_capacity, waiting, in_repair)):
        raise ValueError("units, repair_capacity, waiting and in_repair must be whole numbers")
    if time is None:
        return Chances(_markov.steady_chances(fleet.stages[-1]))
    if not 0 <= time < math.inf:
        raise ValueError("time must be finite, and 0 or more")
    moment = next(_markov.Chain(fleet).follow(np.array([time], np.float64)))
    return Chances(np.asarray(np.bincount(np.maximum(moment.up, 0), moment.chances), np.float64))
