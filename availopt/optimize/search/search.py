"""From a space of plans to a winner with honest figures, and the plain evaluation of one plan."""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from availopt.models._arrays import Floats
from availopt.optimize.search.aim import Aim
from availopt.optimize.search.explore import Explorer, Space
from availopt.optimize.search.race import Standing, race
from availopt.optimize.search.runner import FEWEST, RACE, REPORT, RERACE, SEARCH, Asked, Length, Runner
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort

logger = logging.getLogger(__name__)
PRECISION, TRIALS = 0.005, 30
_SEARCH_EVENTS, _RACE_EVENTS, _REPORT_EVENTS = 1.2e8, 1.6e8, 1e7
_FINALISTS, _NEIGHBOURS, _ATTEMPTS = 9, 6, 4


@dataclass(frozen=True)
class Figures:
    """Fresh replications of a plan."""

    sample: Sample
    length: Length
    is_precise: bool
    stream: int = REPORT


@dataclass(frozen=True)
class Verdict:
    figures: Figures
    meets_limits: bool
    plans_tried: int
    out_of_time: bool
    ties: list[Sample] = field(default_factory=list)
    doubtful: list[Sample] = field(default_factory=list)


def _too_wide(sample: Sample, watched: int, precision: float) -> float:
    found = sample.estimate()
    return float(found.margin()[watched] / max(precision * abs(found.value[watched]), 1e-300))


def evaluate(runner: Runner, plan: Any, watched: int, aim: Aim | None, asked: Asked, effort: Effort) -> Figures:
    """Replicate until the `watched` measure is precise. If it is known exactly, until the aim's limits are decided."""
    length, sample = runner.choose_length(plan, asked, effort), Sample(plan)
    logger.info("Simulating")
    runner.extend([sample], asked.replications or _fair_count(runner, length, 0.2), REPORT, length, effort)
    precision = asked.precision or PRECISION

    def short_by() -> float:
        found = sample.estimate()
        if aim is None or found.error[watched] > 0:
            return _too_wide(sample, watched, precision)
        is_open = ~(aim.met(found, 0.001) | aim.missed(found, 0.001)) | (asked.precision is not None)
        return max((_too_wide(sample, measure, precision) for measure in aim.limited[is_open]), default=0.0)

    if asked.replications:
        return Figures(sample, length, len(sample) == asked.replications and not (asked.precision and short_by() > 1))
    return Figures(
        sample, length, runner.replicate_until([sample], REPORT, length, effort, short_by) and len(sample) >= FEWEST
    )


def _fair_count(runner: Runner, length: Length, share: float = 1.0) -> int:
    return max(FEWEST, int(share * _REPORT_EVENTS / runner.work(length)))


class _Search:
    def __init__(self, runner: Runner, space: Space, aim: Aim, asked: Asked, effort: Effort) -> None:
        self.runner, self.space, self.aim, self.asked, self.effort = runner, space, aim, asked, effort
        self.precision = asked.precision or PRECISION
        # A transient must be searched over its own horizon. A steady state is searched at the handiest length.
        self.own = asked if asked.warm_up == 0 else Asked()
        runner.note(space.start)
        self.length = runner.choose_length(space.start, self.own, effort)

    def headroom(self, sample: Sample) -> Floats:
        """How far inside each limit a plan must be, as a share, for the stated replications to show it."""
        if self.asked.replications is None:
            return np.zeros(self.aim.limits.size)
        found = sample.estimate()
        seen = found.size * self.length.horizon / self.asked.replications / (self.asked.horizon or self.length.horizon)
        allowed = found._replace(error=found.error * np.sqrt(seen), size=self.asked.replications)
        spread = (allowed.margin() + 1.5 * allowed.error)[self.aim.limited]
        return np.asarray(spread / np.maximum(found.value[self.aim.limited] + spread, 1e-300))

    def race(self, plans: Sequence[Any], headroom: Floats, share: float, stream: int = RACE) -> Standing:
        aim = replace(self.aim, limits=self.aim.limits * (1 - headroom))
        events = share * _RACE_EVENTS
        tie = self.precision * self.space.grain.indifference
        return race(self.runner, plans, aim, self.length, self.precision, tie, events, self.effort.share(0.5), stream)

    def _just_cheaper(self, winner: Sample, longest: Sample, headroom: Floats) -> list[Any]:
        space, cost = self.space, self.space.cost(winner.plan)
        is_noisy = longest.estimate().error[self.aim.limited] > 0
        plans = [
            space.refit(sample, self.aim.limits * (1 - headroom) * (1 - is_noisy * step * self.precision), well=True)
            for sample, steps in ((longest, (0.5, 1, 2.5)), (winner, (1,)))
            for step in steps
        ]
        worthwhile = (plan for plan in space.moves(winner.plan) if space.cost(plan) < cost * (1 - self.precision / 2))
        nearest = sorted(worthwhile, key=space.cost, reverse=True)[:_NEIGHBOURS]
        return [plan for plan in plans if space.cost(plan) < cost] + nearest

    def narrow(self, standing: Standing, headroom: Floats) -> Standing:
        """The race knows the winner's room under its limits better than the search did, so try to spend it."""
        raced, end = set[Hashable](), self.runner.events + _RACE_EVENTS / 2
        while standing.sound and self.runner.events < end and self.effort.seconds_left:
            if (winner := standing.sound[0]).estimate().error[self.aim.objective]:
                break
            raced |= {self.space.identity(sample.plan) for sample in standing.everyone}
            cheaper = self._just_cheaper(winner, max(standing.everyone, key=len), headroom)
            plans = {name: plan for plan in cheaper if (name := self.space.identity(plan)) not in raced}
            share = (end - self.runner.events) / _RACE_EVENTS
            if not plans or not (closer := self.race(list(plans.values()), headroom, share, RERACE)).sound:
                break
            cost = self.space.cost(closer.sound[0].plan)
            still = [sample for sample in standing.doubtful if self.space.cost(sample.plan) < cost]
            standing = closer._replace(sound=closer.sound + standing.sound, doubtful=closer.doubtful + still)
        return standing

    def report(self, winner: Sample, stream: int) -> Figures:
        """Fresh replications. Their number is fixed before they are seen, so that the intervals mean what they say."""
        runner, aim, asked, raced = self.runner, self.aim, self.asked, winner.estimate()
        length = runner.choose_length(winner.plan, asked, self.effort)
        room = np.maximum(-aim.excess(raced), self.precision * aim.limits / 4)
        needed = (np.minimum(3.6 * raced.error[aim.limited] / np.maximum(room, 1e-100), 1e6) ** 2).max(initial=0.0)
        watched = [aim.objective] if raced.error[aim.objective] or not asked.precision else aim.limited.tolist()
        needed *= raced.size * self.length.horizon / length.horizon
        most = int(_RACE_EVENTS / runner.work(length))
        count = asked.replications or max(_fair_count(runner, length), min(int(needed), most))
        fresh = Sample(winner.plan)
        runner.note(winner.plan)
        logger.info("Testing the winner on fresh replications")
        runner.extend([fresh], count, stream, length, self.effort.share(0.6), least=8)
        is_precise = len(fresh) == count
        if not asked.replications and not aim.missed(fresh.estimate()).any():

            def short_by() -> float:
                return max(_too_wide(fresh, measure, self.precision) for measure in watched)

            is_precise = runner.replicate_until([fresh], stream, length, self.effort.share(0.6), short_by)
        return Figures(fresh, length, is_precise, stream)


def beside(
    runner: Runner,
    figures: Figures,
    plans: Sequence[Any],
    identity: Callable[[Any], Hashable],
    most: int | None,
    effort: Effort,
    share: float = 2.0,
) -> list[Sample]:
    """Other plans on the same random numbers as some figures. Paired differences need few replications."""
    samples = {identity(plan): Sample(plan) for plan in plans} | {identity(figures.sample.plan): figures.sample}
    count = min(len(figures.sample), most or max(int(share * _REPORT_EVENTS / runner.work(figures.length)), 8))
    logger.info("Simulating other plans beside it")
    runner.extend(
        list(samples.values()),
        count,
        figures.stream,
        figures.length,
        effort,
        least=min(count, 8 if runner.work(figures.length) < 1e5 else 2),
    )
    return [samples[identity(plan)] for plan in plans]


def search(runner: Runner, space: Space, aim: Aim, asked: Asked, trials: int, effort: Effort) -> Verdict:
    """The best plan that fresh replications show to meet the limits. Failing that, the nearest."""
    work = _Search(runner, space, aim, asked, effort)
    explorer = Explorer(runner, space, aim, work.length, _SEARCH_EVENTS * max(trials / TRIALS, 1), effort.share(0.5))
    explorer.explore(trials)
    cut_short = not explorer.effort.seconds_left
    first = Sample(explorer.best.plan)
    runner.extend([first], FEWEST * bool(asked.replications), SEARCH, work.length, effort)
    headroom = work.headroom(first)
    standing = work.narrow(work.race(explorer.finalists(_FINALISTS, headroom), headroom, 1.0), headroom)
    nearest = min(standing.everyone, key=lambda sample: aim.violation(sample.estimate()))
    queue, tried = list(standing.sound), len(explorer.samples)
    for attempt in range(_ATTEMPTS):
        if not queue:  # nothing is known to meet the limits, so aim well inside them
            noisy = nearest.estimate().error[aim.limited] > 0
            safer = [
                space.refit(nearest, aim.limits * (1 - headroom) * np.where(noisy, step, 1)) for step in (0.9, 0.7, 0.4)
            ]
            plans = {space.identity(plan): plan for plan in [*safer, space.safest()]}
            standing = work.race(list(plans.values()), headroom, 0.25)
            nearest = min([nearest, *standing.everyone], key=lambda sample: aim.violation(sample.estimate()))
            queue = list(standing.sound)
        last = not queue or attempt == _ATTEMPTS - 1
        winner = queue.pop(0) if queue else nearest
        figures = work.report(winner, REPORT + attempt)
        if (meets := bool(aim.met(figures.sample.estimate()).all())) or last:
            break
    is_best = meets and bool(standing.sound) and winner is standing.sound[0]
    ties, doubtful = (standing.ties, standing.doubtful) if is_best else ([], [])
    return Verdict(figures, meets, tried, cut_short or not effort.seconds_left, ties, doubtful)
