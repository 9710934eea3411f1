"""The fluid answer beside the stochastic one."""

import numpy as np

from availopt.models._arrays import Floats
from availopt.models.fleets import _markov
from availopt.models.fleets._fleet import Fleet
from availopt.models.fleets._public import path_of
from availopt.models.fleets._simulation import replicate
from availopt.optimize.fleets.options import Options, Picks
from availopt.studies.answer import Columns, columns

_POINTS, _BAND, _EVENTS = 100, (0.05, 0.95), 5e6


def _replications(fleet: Fleet, length: float) -> int:
    return int(np.clip(_EVENTS / (fleet.failure_rate * length + fleet.stages[-1].units + _POINTS), 2, 2000))


def path(fleet: Fleet, horizon: float, is_markov: bool, seed: int) -> Columns:
    """By time: the fluid state, and the mean, band and chance of a shortfall of the units up."""
    times = np.linspace(0, horizon, _POINTS + 1)
    if is_markov:
        rows = []
        for moment in _markov.Chain(fleet).follow(times):
            chances = np.bincount(np.maximum(moment.up, 0), moment.chances)
            rows.append(
                [
                    moment.chances @ moment.up,
                    *np.searchsorted(chances.cumsum(), _BAND),
                    moment.chances @ (moment.up < fleet.required),
                ]
            )
        mean, low, high, below = np.array(rows).T
    else:
        up = replicate(fleet, seed, _replications(fleet, horizon), 0.0, times).path
        mean, (low, high), below = up.mean(0), np.quantile(up, _BAND, axis=0), (up < fleet.required).mean(0)
    available, waiting, in_repair = path_of(fleet, horizon).at(times)
    fluid = {"fluid_available": available, "fluid_waiting": waiting, "fluid_in_repair": in_repair}
    return columns(time=times, available=mean, p5=low, p95=high, below_share=np.clip(below, 0, 1), **fluid)


def distribution(fleet: Fleet, warm_up: float | None, seed: int) -> Columns:
    """The long-run chance of each number of units up: from the chain, or after a warm-up from a simulation."""
    if warm_up is None:
        chances: Floats = _markov.steady_chances(fleet.stages[0])
    else:
        times = warm_up * np.linspace(1, 11, _POINTS)
        up = replicate(fleet, seed, _replications(fleet, times[-1]), warm_up, times).path
        chances = np.bincount(up.ravel()) / up.size
    seen = np.flatnonzero(chances > 1e-9)
    return columns(available=seen, share=chances[seen])


def costs(menu: Options, picks: Picks, horizon: float | None) -> Columns:
    """What each choice adds. With no horizon, a running cost is per unit of time."""
    pairs = list(zip(menu.choices, picks, strict=True))
    return columns(
        name=[choice.name for choice in menu.choices],
        one_off_cost=[choice.cost[pick] for choice, pick in pairs],
        running_cost=[choice.cost_rate[pick] * (horizon or 1) for choice, pick in pairs],
    )
