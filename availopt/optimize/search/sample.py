"""The replications of one plan, and what they say."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from availopt.models._arrays import Floats, quotient


class Observation(NamedTuple):
    """One replication. Each measure is a ratio of sums, such as unfilled demands to demands, and less is better.

    Details are added up over replications, except that those named least_... and most_... keep their extremes.
    """

    parts: Floats
    wholes: Floats
    details: dict[str, Floats]


class Estimate(NamedTuple):
    value: Floats
    error: Floats  # standard error
    size: int  # replications

    def margin(self, risk: float = 0.025) -> Floats:
        """How far the truth may lie to one side; by default, half of a 95% interval."""
        return np.asarray(self.error * stdtrit(self.size - 1, 1 - risk))


def _estimate(values: Floats) -> Estimate:
    steady = (values == values[0]).all(0)  # such as a cost, which must not gain an error from rounding
    error = np.where(steady, 0.0, values.std(0, ddof=1) / np.sqrt(len(values)))
    return Estimate(np.where(steady, values[0], values.mean(0)), error, len(values))


@dataclass(eq=False)
class Sample:
    plan: Any
    parts: list[Floats] = field(default_factory=list)
    wholes: list[Floats] = field(default_factory=list)
    details: dict[str, Floats] = field(default_factory=dict)
    _found: Estimate | None = None

    def __len__(self) -> int:
        return len(self.parts)

    def add(self, seen: Observation) -> None:
        self.join(Sample(self.plan, [seen.parts], [seen.wholes], seen.details))

    def join(self, later: "Sample") -> None:
        self.parts += later.parts
        self.wholes += later.wholes
        for name, values in later.details.items():
            merge = np.minimum if name.startswith("least_") else np.maximum if name.startswith("most_") else np.add
            self.details[name] = merge(self.details[name], values) if name in self.details else values

    def arrays(self) -> dict[str, Floats]:
        return {"parts": np.array(self.parts), "wholes": np.array(self.wholes)} | self.details

    @classmethod
    def of(cls, plan: Any, arrays: dict[str, Floats]) -> "Sample":
        return cls(plan, list(arrays.pop("parts")), list(arrays.pop("wholes")), arrays)

    def _values(self, count: int) -> Floats:
        """A value a replication, whose mean is the ratio of the totals and whose spread is that ratio's error."""
        parts, wholes = np.array(self.parts[:count]), np.array(self.wholes[:count])
        ratio = quotient(parts.sum(0), wholes.sum(0))
        corrected = ratio + quotient(parts - ratio * wholes, wholes.mean(0))
        return np.where((wholes == 1).all(0), parts, corrected)

    def estimate(self) -> Estimate:
        if self._found is None or self._found.size != len(self):
            self._found = _estimate(self._values(len(self)))
        return self._found

    def minus(self, other: "Sample") -> Estimate:
        """The paired difference, for two samples on the same random numbers."""
        count = min(len(self), len(other))
        return _estimate(self._values(count) - other._values(count))
