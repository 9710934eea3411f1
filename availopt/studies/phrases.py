"""The phrases that every kind makes of its metrics. A kind overrides how one is named or valued."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from availopt.studies.faults import some
from availopt.studies.schema import StudySpec
from availopt.studies.wording import amount, figure, is_gain, label, money


@dataclass(frozen=True)
class Phrases:
    spec: StudySpec

    def time(self, value: float, digits: int = 3) -> str:
        return f"{amount(value, digits)} {self.spec.time_unit}{'s' * (amount(value, digits) != '1')}"

    def money(self, value: float) -> str:
        return money(value, self.spec.currency)

    def name(self, name: str) -> str:
        return label(name)

    def value(self, name: str, value: float) -> str:
        is_time = name.endswith("time") or name in ("time_below", "first_shortfall")
        return self.time(value) if is_time else figure(name, value, self.spec.currency)

    def figures(self, metrics: Mapping[str, float], names: Iterable[str]) -> str:
        shown = [name for name in dict.fromkeys(names) if name in metrics]
        return some([f"{self.name(name)} {self.value(name, metrics[name])}" for name in shown], 9)

    def aim(self, objective: str, limits: Mapping[str, float], others: Sequence[str] = ()) -> str:
        """A goal, with its limits as the study states them."""
        parts = [
            f"{self.name(name)} at {'least' if is_gain(name) else 'most'} {self.value(name, limit)}"
            for name, limit in limits.items()
        ]
        best = "most" if is_gain(objective) else "fewest" if objective == "slots" else "least"
        return f"the {best} {self.name(objective)}" + f", with {some([*parts, *others], 12)}" * bool(parts or others)
