from itertools import combinations, product

import numpy as np
import pytest

import availopt
from availopt.optimize.sites.median import best_sites
from availopt.optimize.solver import Effort
from tests.builders import sites

MORE = ("coverage", "expected_coverage")


@pytest.mark.parametrize("seed", range(40))
def test_the_p_median_is_the_best_of_all_and_proved(seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(0, 30, (16, 40)) * 1.0 if seed % 2 else rng.random((16, 40))
    weights, required, p = rng.integers(1, 2 + seed % 4, 40), rng.random(16) < 0.04, int(rng.integers(3, 6))
    options = [at for at in combinations(range(16), p) if required[list(at)].sum() == required.sum()]
    best = (times[np.array(options)].min(1) @ weights).min() / weights.sum()
    found, bound = best_sites(times, weights / weights.sum(), required, p, Effort())
    assert tuple(found) in options and times[found].min(0) @ weights / weights.sum() == pytest.approx(best)
    assert best * (1 - 1e-8) <= bound <= best * (1 + 1e-12)


class Case:
    def __init__(self, seed, crews):
        self.rng = rng = np.random.default_rng(seed)
        units, homes, self.counts = rng.random((14, 2)), rng.random((7, 2)), rng.integers(1, 9, 14)
        self.times, self.cost = (
            np.linalg.norm(homes[:, None] - units, axis=2),
            rng.integers(1, 30, 7) if seed % 3 else np.full(7, 5),
        )
        required, fewest, most = rng.random(7) < 0.1, rng.choice([1, 1, 2], 7), rng.choice([2, 3, 5], 7)
        most[~required & (np.arange(7) == seed)] = 0
        self.keys = {
            "units": [{"unit": n, "x": x, "y": y, "count": self.counts[n]} for n, (x, y) in enumerate(units)],
            "candidates": [
                {
                    "site": n,
                    "x": x,
                    "y": y,
                    "fixed_cost": self.cost[n],
                    "required": required[n],
                    "min_crews": min(fewest[n], most[n]),
                    "max_crews": most[n],
                }
                for n, (x, y) in enumerate(homes)
            ],
            "max_sites": 4,
            "crew_cost": 3,
            "response_limit": 0.35,
            "busy_share": 0.4,
        } | ({"crews": crews} if crews else {})
        choices = [
            [0] * (not required[n]) + list(range(fewest[n], min(most[n], 9 if crews else fewest[n]) + 1))
            for n in range(7)
        ]
        layouts = [each for each in product(*choices) if 0 < np.count_nonzero(each) <= 4 and crews in (0, sum(each))]
        self.scores = {layout: self.score(np.array(layout)) for layout in layouts}

    def score(self, layout):
        nearest, within, weights = (
            self.times[layout > 0].min(0),
            layout @ (self.times <= 0.35),
            self.counts / self.counts.sum(),
        )
        return {
            "cost": self.cost @ (layout > 0) + 3 * layout.sum(),
            "travel_time": weights @ nearest,
            "worst_travel_time": nearest.max(),
            "coverage": weights @ (within > 0),
            "expected_coverage": weights @ (1 - 0.4**within),
        }


GOALS = [
    ("travel_time",),
    ("travel_time", "cost"),
    ("travel_time", "worst_travel_time", "coverage"),
    ("worst_travel_time",),
    ("worst_travel_time", "cost", "travel_time"),
    ("coverage", "cost"),
    ("expected_coverage", "travel_time"),
    ("cost", "travel_time"),
    ("cost", "coverage", "worst_travel_time"),
    ("cost", "expected_coverage"),
]


@pytest.mark.parametrize("names", GOALS, ids="-".join)
@pytest.mark.parametrize("seed", range(6))
def test_every_goal_without_queues_matches_enumeration(names, seed):
    case, (objective, *limited) = Case(seed, 6 * (seed % 2 or "expected_coverage" in names)), names
    sign = {name: -1 if name in MORE else 1 for name in names}
    shares = {name: case.rng.choice([0.03, 0.2, 0.5]) for name in limited}
    limits = {
        name: float(np.quantile([sign[name] * score[name] for score in case.scores.values()], share))
        for name, share in shares.items()
    }
    sound = {
        at: score
        for at, score in case.scores.items()
        if all(sign[name] * score[name] <= limits[name] + 1e-13 for name in limited)
    }
    goal = {
        "maximize" if objective in MORE else "minimize": objective,
        "at_least": {name: min(-limit, 1) for name, limit in limits.items() if name in MORE},
        "at_most": {name: limit for name, limit in limits.items() if name not in MORE},
    }
    result = availopt.run(sites(**case.keys, goal=goal))
    assert result.status == ("optimal" if sound else "infeasible")
    if sound:
        best = sign[objective] * min(sign[objective] * score[objective] for score in sound.values())
        assert result.metrics[objective] == pytest.approx(best) == result.evidence["bound"]
        assert result.metrics == pytest.approx(sound[tuple(result.tables["plan"].crews)])
