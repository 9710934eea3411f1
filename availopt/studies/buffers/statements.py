"""What a buffers answer says in words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from availopt.models._arrays import Ints
from availopt.models.lines._line import Line
from availopt.optimize.buffers.problem import MEASURES, SIGNS, Goal
from availopt.studies.buffers.spec import BuffersSpec
from availopt.studies.faults import some
from availopt.studies.phrases import Phrases
from availopt.studies.wording import amount, count, figure

PAIRINGS = (
    "A buffers study can minimize slots, cost or inventory with at_least throughput; maximize throughput with at_most "
    "slots, cost or inventory; or maximize profit, with any of those limits."
)


def stated_limits(goal: Goal) -> dict[str, float]:
    return {MEASURES[at]: float(SIGNS[at] * goal.limits[at]) for at in goal.limited}


@dataclass(frozen=True)
class Words(Phrases):
    spec: BuffersSpec
    names: list[str]

    def value(self, name: str, value: float) -> str:
        per = f" per {self.spec.time_unit}" * (name in ("throughput", "cost", "profit"))
        return figure(name, value, self.spec.currency) + per

    def gives(self, metrics: Mapping[str, float], goal: Goal | None) -> str:
        named = [MEASURES[at] for at in (goal.objective, *goal.limited)] if goal else ["inventory", "profit"]
        return self.figures(metrics, (name for name in ["throughput", *named] if name != "slots"))

    def goal(self, goal: Goal) -> str:
        return self.aim(MEASURES[goal.objective], stated_limits(goal))

    def allocation(self, buffers: Ints) -> str:
        total = count(int(buffers.sum()), "slot")
        if buffers.size == 1:
            return f"{total} after {self.names[0]}"
        if buffers.size <= 4:
            return (
                f"{total}: {some([f'{size:,} after {name}' for size, name in zip(buffers, self.names, strict=False)])}"
            )
        if buffers.size <= 15:
            return f"{total}, in order {some([f'{size}' for size in buffers], 15)}"
        return (
            f"{total} in {buffers.size} buffers, of which the largest is {buffers.max():,} after "
            f"{self.names[np.argmax(buffers)]}"
        )

    def changes(self, buffers: Ints, base: Ints) -> str:
        return some([f"{buffers[at]} after {self.names[at]}" for at in np.flatnonzero(buffers != base)], 6)

    def ceiling(self, rate: float, machine: int, line: Line) -> str:
        less = ", after its failures and the work that it restarts" if line.restarts else ", after its failures"
        return (
            f"{self.names[machine]} makes only {amount(rate, 6)} per {self.spec.time_unit} on its "
            f"own{less * bool(line.life[machine])}, and no buffers can pass that ceiling."
        )


def assumptions(line: Line) -> list[str]:
    return [
        "The first machine always has material, and the last is never blocked. Nothing is scrapped, "
        "and moving takes no time.",
        "A machine fails only while it works, and its repair starts at once. "
        + (
            "The piece is begun again, with a new cycle time."
            if line.restarts and not line.is_synchronous
            else "Work on the piece then resumes."
        ),
        "A buffer counts waiting slots, and a machine with no room holds its finished piece."
        if line.after_service
        else "A buffer also counts the piece in the next machine, and a machine starts no piece without room for it.",
        "A buffer's level counts the pieces finished by the machine before it and not yet by the one after.",
        *["Machines share one cycle. Failures and repairs come by whole cycles, before pieces move."]
        * line.is_synchronous,
    ]
