"""The best of a fleet's options under a model: enumeration in order of cost, with bisection along one range."""

import logging
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from availopt.models._arrays import Floats, rounded
from availopt.optimize.fleets.measures import METRICS
from availopt.optimize.fleets.options import Options, Picks
from availopt.optimize.prices import ROUNDING
from availopt.optimize.search.aim import Aim
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)
COST, FEW = METRICS.index("cost"), 200
Model = Callable[[Picks], Floats | None]  # the measures of a plan, if its choices fit together


def bisected(options: Options, aim: Aim) -> int | None:
    """The choice along which service only improves, if there are too many plans to try them all."""
    named = {METRICS[at] for at in (aim.objective, *aim.limited)}
    more_units_help = options.given["required"] is not None and not named & {"unit_availability", "waiting"}
    ranges = [
        at for at, each in enumerate(options.choices) if each.is_range and (each.name != "units" or more_units_help)
    ]
    ranges.sort(key=lambda at: (options.choices[at].is_continuous, options.shape[at]))
    return ranges[-1] if ranges and math.prod(options.shape) > FEW else None


def rank(aim: Aim, measures: Floats | None) -> tuple[float, ...]:
    if measures is None:
        return (math.inf,)
    excess = np.maximum(measures[aim.limited] - aim.limits * (1 + ROUNDING) - 1e-14, 0) / np.maximum(aim.limits, 1e-12)
    is_budget = aim.limited == COST
    return tuple(
        rounded(
            np.array(
                [
                    excess[is_budget].sum(),
                    excess[~is_budget].sum(),
                    measures[aim.objective],
                    measures[COST],
                    measures[0],
                ]
            )
        ).tolist()
    )


def best_plan(
    options: Options, model: Model, cost: Callable[[Picks], float], aim: Aim, effort: Effort
) -> tuple[Picks, bool]:
    """The plan, and whether every other was ruled out."""
    along, budget = bisected(options, aim), aim.limits[aim.limited == COST].min(initial=np.inf) * (1 + ROUNDING)
    steps = range(1 if along is None else options.shape[along])
    starts = sorted(product(*(range(1 if at == along else size) for at, size in enumerate(options.shape))), key=cost)
    best, least = starts[0], rank(aim, model(starts[0]))
    for number, start in enumerate(starts):
        is_met = not any(least[:2])
        most = min(budget, least[2] * (1 + 1e-9)) if is_met and aim.objective == COST else budget
        if cost(start) > most and least[0] < math.inf:
            break
        if not effort.seconds_left and least[0] < math.inf:
            return best, False
        logger.info("Trying plans: %d of at most %d", number + 1, len(starts))

        def at(step: int, start: Picks = start) -> Picks:
            return start if along is None else (*start[:along], step, *start[along + 1 :])

        step = max(bisect_right(steps, most, key=lambda step: cost(at(step))) - 1, 0)
        if aim.objective == COST and not any(rank(aim, model(at(step)))[:2]):
            step = bisect_left(steps[:step], True, key=lambda step: not any(rank(aim, model(at(step)))[:2]))
        if (found := rank(aim, model(at(step)))) < least:
            best, least = at(step), found
            effort.note(best)
    if aim.objective != COST and along is not None and (measures := model(best)) is not None and not any(least[:2]):
        # Service may level off, and then the rest of the budget buys nothing.
        held = replace(
            aim,
            objective=COST,
            limited=np.append(aim.limited, aim.objective),
            limits=np.append(aim.limits, measures[aim.objective]),
        )
        return best_plan(options, model, cost, held, effort)
    return best, True
