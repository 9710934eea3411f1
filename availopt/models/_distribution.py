"""The one type for a random length of time."""

import math
from dataclasses import dataclass

# Each family's parameters, in the order that `Distribution.parameters` holds them.
FAMILIES = {
    "fixed": ("value",),
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),  # of the normal before it is cut at zero
    "lognormal": ("mu", "sigma"),
    "weibull": ("scale", "shape"),
    "gamma": ("mean", "shape"),
    "empirical": (),  # the parameters are the values, all equally likely
}


@dataclass(frozen=True)
class Distribution:
    family: str
    parameters: tuple[float, ...]

    @property
    def mean(self) -> float:
        match self.family, self.parameters:
            case "exponential", parameters:
                return parameters[0]
            case "uniform" | "empirical", values:
                return math.fsum(values) / len(values)
            case "normal", (mean, sd):
                z = mean / sd
                return mean + sd * math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
            case "lognormal", (mu, sigma):
                return math.exp(mu + sigma * sigma / 2)
            case "weibull", (scale, shape):
                return scale * math.gamma(1 + 1 / shape)
        return self.parameters[0]

    def memoryless(self) -> "Distribution":
        return Distribution("exponential", (self.mean,))

    @property
    def variance(self) -> float:
        mean = self.mean
        match self.family, self.parameters:
            case "exponential", _:
                return mean**2
            case "uniform", (low, high):
                return (high - low) ** 2 / 12
            case "normal", (centre, sd):
                return sd**2 - mean * (mean - centre)
            case "lognormal", (_, sigma):
                return mean**2 * math.expm1(min(sigma**2, 200))
            case "weibull", (_, shape):
                return mean**2 * math.expm1(min(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape), 200))
            case "gamma", (_, shape):
                return mean**2 / shape
            case "empirical", values:
                return math.fsum((value - mean) ** 2 for value in values) / len(values)
        return 0.0

    def scaled(self, factor: float) -> "Distribution":
        """Of the time multiplied by a factor."""
        if self.family == "lognormal":
            return Distribution(self.family, (self.parameters[0] + math.log(factor), self.parameters[1]))
        times = 1 if self.family in ("weibull", "gamma") else len(self.parameters)
        return Distribution(
            self.family, (*(factor * time for time in self.parameters[:times]), *self.parameters[times:])
        )

    def __str__(self) -> str:
        if self.family == "empirical":
            return f"empirical({len(self.parameters)} values)"
        if self.family == "fixed":
            return f"fixed({self.parameters[0]:g})"
        pairs = zip(FAMILIES[self.family], self.parameters, strict=True)
        return f"{self.family}({', '.join(f'{name}={value:g}' for name, value in pairs)})"
