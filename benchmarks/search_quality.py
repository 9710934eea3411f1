"""The search on 100 studies with known optima, beside plain Optuna with the same number of simulated events."""

import sys
import time

import numpy as np
import optuna

import availopt
from availopt.optimize.search.options import Options
from availopt.optimize.search.runner import Asked, running
from availopt.optimize.search.sample import Sample
from availopt.optimize.solver import Effort
from benchmarks.busy_shop import MOST, Case

SEARCHES, TRIALS = int(sys.argv[1]) if sys.argv[1:] else 100, 100


def plain_optuna(case, events, seed):
    """TPE over every stock level, with the limit as a constraint on each trial's mean; its best trial is its answer."""
    prepared = case.study()._prepared
    written, study = prepared.simulated.written, optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    with running(prepared.simulator, Options(seed, 2)) as runner:
        length = runner.choose_length(written._replace(channels=np.array(case.channels[-1:])), Asked(), Effort())
        for number in range(TRIALS):
            trial = study.ask()
            stock = np.array([[trial.suggest_int(f"stock {item}", 0, MOST - 1)] for item in range(len(case.rates))])
            channels = np.array([trial.suggest_int("channels", case.channels[0], case.channels[-1])])
            sample = Sample(written._replace(stock=stock, channels=channels))
            runner.extend([sample], max(round(events / TRIALS / runner.work(length)), 2), number % 4, length, Effort())
            found = sample.estimate().value
            trial.set_constraint("backorders", found[prepared.simulator.index("backorders")] - case.limit)
            study.tell(trial, found[0])
    best = study.best_trial
    return [best.params[f"stock {item}"] for item in range(len(case.rates))], best.params["channels"], best.value


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    outcomes, seconds, events = {"availopt": [], "plain Optuna": []}, 0.0, []
    for number in range(SEARCHES):
        case, start = Case(number), time.perf_counter()
        result = availopt.run(case.study(), seed=number)
        seconds += time.perf_counter() - start
        events.append(result.evidence["events"])
        ours = result.tables["plan"].stock.to_numpy(), int(result.tables["shops"].channels[0]), result.metrics["cost"]
        for name, (stock, channels, cost) in zip(outcomes, (ours, plain_optuna(case, events[-1], number)), strict=True):
            outcomes[name].append(
                (case.backorders(stock, channels) <= case.limit, cost / case.least_cost(case.limit) - 1)
            )
        print(f"{number + 1} of {SEARCHES}", end="\r", file=sys.stderr)
    for name, found in outcomes.items():
        meets, excess = np.array(found).T
        print(f"{name}: {meets.mean():.0%} of {SEARCHES} plans truly meet the limit;", end=" ")
        print(f"cost is {excess.mean():.2%} above the optimum on average, and {excess.max():.1%} at worst")
    print(f"a search takes {seconds / SEARCHES:.1f} s and {np.mean(events):.1e} events on average")
