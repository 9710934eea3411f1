"""What a fleet achieves by each method, under the names of a study's metrics."""

import math

import numpy as np

from availopt.models._arrays import Floats
from availopt.models.fleets import _markov
from availopt.models.fleets._fleet import Fleet
from availopt.models.fleets._public import path_of
from availopt.models.fleets._simulation import replicate
from availopt.optimize.search.runner import Length
from availopt.optimize.search.sample import Observation

METRICS = (
    "unit_availability",
    "system_availability",
    "available",
    "waiting",
    "in_repair",
    "time_below",
    "first_shortfall",
    "shortfall_probability",
    "cost",
)
MORE_IS_BETTER = ("unit_availability", "system_availability", "available", "first_shortfall")


def settled_by(fleet: Fleet) -> float:
    stage = fleet.stages[-1]
    return 100 * (stage.mtbf.mean + stage.repair_time.mean + stage.admission_time)


def by_fluid(fleet: Fleet, horizon: float | None) -> dict[str, float]:
    stage, path = fleet.stages[-1], path_of(fleet, horizon or settled_by(fleet))
    spells = path.spells_below(fleet.required)
    first = {"first_shortfall": float(spells[0, 0])} if spells.size else {}
    if horizon is None:
        life, repair = stage.mtbf.mean, stage.repair_time.mean
        flow = min(stage.units / (life + stage.admission_time + repair), stage.repair_capacity / repair)
        up, is_enough = flow * life, flow * life >= fleet.required * (1 - 1e-12)
        state = up, max(round(1 - (up + flow * repair) / stage.units, 14), 0.0) * stage.units, flow * repair
        return dict(zip(METRICS, (up / stage.units, float(is_enough), *state), strict=False)) | first
    *end, area = path._sampled(horizon).tolist()
    below, whole = float(np.diff(spells).sum()), float(fleet.unit_times(np.array([0, horizon]))[0])
    return dict(zip(METRICS, (min(area / whole, 1.0), 1 - below / horizon, *end, below), strict=False)) | first


def by_markov(fleet: Fleet, horizon: float | None, with_first: bool = True) -> dict[str, float]:
    stage = fleet.stages[-1]
    if horizon is None:
        *state, below = _markov.steady(stage, fleet.required)
        found = dict(zip(METRICS, (state[0] / stage.units, 1 - below, *state), strict=False))
        first = (
            _markov.time_to_shortfall(fleet)
            if with_first and fleet.is_exponential and not stage.admission_time
            else math.inf
        )
        return found | ({"first_shortfall": first} if first < 1e300 else {})
    chain, times = _markov.Chain(fleet), np.array([horizon])
    end = next(chain.follow(times))
    up, busy, whole = (
        float(end.chances @ end.up),
        float(end.chances @ end.in_repair),
        fleet.unit_times(np.append(0, times))[0],
    )
    below = min(end.time_below, horizon)
    values = (
        min(float(end.up_time / whole), 1.0),
        1 - below / horizon,
        up,
        max(stage.units - up - busy, 0.0),
        busy,
        below,
    )
    found = dict(zip(METRICS, values, strict=False))
    if with_first and fleet.required:
        spared = next(chain.follow(times, fleet.required))
        found |= {"first_shortfall": spared.up_time, "shortfall_probability": max(1 - float(spared.chances.sum()), 0.0)}
    return found


class FleetSimulator:
    """A plan is a fleet and its cost. The measures are METRICS, each from its `tops` if more is better.

    With a horizon, one observation is the mean of a `batch` of replications, as one alone may be very short.
    """

    def __init__(self, event_rate: float, tops: Floats, horizon: float | None, batch: int) -> None:
        self.event_rate, self.tops, self.horizon, self.batch = event_rate * batch, tops, horizon, batch

    def settling_time(self, plan: tuple[Fleet, float]) -> float:
        stage = plan[0].stages[0]
        life, repair = stage.mtbf.mean, stage.repair_time
        slack = 1 - math.sqrt(min(stage.units * repair.mean / life / stage.repair_capacity, 1))
        queue = min(repair.mean / stage.repair_capacity / max(slack**2, 1e-300), life)
        wait = max(stage.units * repair.mean / stage.repair_capacity - life, 0)
        return 5 * (max(repair.variance / repair.mean**2, 1) * (repair.mean + queue) + stage.admission_time + wait)

    def congestion(self, plan: tuple[Fleet, float], key: int, length: Length, periods: int) -> Floats:
        times = length.warm_up + np.linspace(0, length.horizon, 50 * periods + 1)[1:]
        return np.asarray(
            plan[0].stages[0].units
            - replicate(plan[0], key, 1, length.warm_up, times).path.reshape(periods, -1).mean(1)
        )

    def observe(self, plan: tuple[Fleet, float], key: int, length: Length, in_full: bool) -> Observation:
        tallies, span = (
            replicate(plan[0], key, self.batch, length.warm_up, np.array([sum(length)])).tallies,
            length.horizon,
        )
        up_time, busy_time, unit_time, below, first, up, busy, size = (
            tallies.view(np.float64).reshape(self.batch, -1).mean(0)
        )
        if self.horizon is None:
            up, busy = up_time / span, busy_time / span
        values = [
            up_time / unit_time,
            1 - below / span,
            up,
            size - up - busy,
            busy,
            below,
            first,
            (tallies["time_below"] > 0).mean(),
            plan[1],
        ]
        return Observation(losses(np.array(values), self.tops), np.ones(len(METRICS)), {})


def losses(values: Floats, tops: Floats) -> Floats:
    """From metrics to measures of which less is better, and back."""
    return np.where(np.isin(METRICS, MORE_IS_BETTER), tops - values, values)
