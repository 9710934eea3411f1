"""Ranking and selection among a few plans, on common random numbers that the search has not seen.

Replications double in rounds. A plan leaves when it surely misses a limit, or when a paired interval shows it worse
than one that surely meets them all. A risk of 5% is shared among the plans that are left and the few rounds in which
each is in doubt. The winner must still pass a fresh test.
"""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from availopt.optimize.search.aim import Aim
from availopt.optimize.search.runner import Length, Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)
_FIRST_ROUND, _ROUNDS_FOR_RISK = 16, 3


class Standing(NamedTuple):
    sound: list[Sample]  # those that surely meet the limits, best first
    ties: list[Sample]  # those of them that could not be told from the best
    doubtful: list[Sample]  # no worse than the best, but too near a limit to call
    everyone: list[Sample]


def race(
    runner: Runner,
    plans: Sequence[Any],
    aim: Aim,
    length: Length,
    precision: float,
    indifference: float,
    events: float,
    effort: Effort,
    stream: int,
) -> Standing:
    everyone = running = [Sample(plan) for plan in plans]
    count, end = _FIRST_ROUND, runner.events + events
    paired_risk = 0.025 / len(plans) / _ROUNDS_FOR_RISK  # two-sided, as the leader was picked for leading
    sound: list[Sample] = []
    left, ties, doubtful = everyone, [], []
    while running:
        logger.info("Comparing the best %d plans on %d replications", len(left), count)
        risk = 0.05 / len(left) / _ROUNDS_FOR_RISK
        runner.extend(running, count, stream, length, effort, least=4)
        missing = [each for each in left if aim.missed(each.estimate(), risk).any()]
        left, sound = ([each for each in samples if each not in missing] for samples in (left, sound))
        sound += [each for each in left if each not in sound and aim.met(each.estimate(), risk).all()]
        # Samples differ in length, so only paired differences can rank them.
        best = None
        for each in (each for each in left if each in sound):
            best = each if best is None or _is_ahead(each, best, aim) else best
        unsure = []
        if best is not None:
            sound.sort(key=lambda each: (each is not best, each.estimate().value[aim.objective]))
            gaps = [(each, each.minus(best)) for each in left]
            gaps = [(each, gap) for each, gap in gaps if (gap.value - gap.margin(paired_risk))[aim.objective] <= 0]
            left, indifferent = [each for each, _ in gaps], indifference * abs(best.estimate().value[aim.objective])
            unsure = [each for each, gap in gaps if gap.margin(paired_risk)[aim.objective] > indifferent]
            unsure += [best] if unsure else []
        ties = [each for each in left if each in sound and each is not best]
        doubtful = [each for each in left if each not in sound]
        running = [
            each for each in left if each in unsure or (each in doubtful and _may_clear(each, aim, risk, precision))
        ]
        count *= 2
        if (
            runner.events + sum(count - len(each) for each in running) * runner.work(length) > end
            or not effort.seconds_left
        ):
            break
    return Standing(sound, ties, doubtful, everyone)


def _is_ahead(sample: Sample, other: Sample, aim: Aim) -> bool:
    """At equal cost, the plan with more room under its limits leads."""
    gap = sample.minus(other).value
    return bool((gap[aim.objective], aim.used(gap)) < (0, 0))


def _may_clear(sample: Sample, aim: Aim, risk: float, precision: float) -> bool:
    """Whether an open limit is still known less well than half the precision."""
    found = sample.estimate()
    return bool(np.any(~aim.met(found, risk) & (found.margin(risk)[aim.limited] > precision / 2 * aim.limits)))
