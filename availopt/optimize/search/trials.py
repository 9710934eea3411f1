"""The one loop that asks Optuna for trials."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from availopt.optimize.search.runner import SEARCH, Runner

if TYPE_CHECKING:
    from optuna import Trial

logger = logging.getLogger(__name__)
Known = tuple[dict[str, float], float, float]  # a point, by how much it misses the limits, and its objective


def run_trials(
    runner: Runner,
    count: int,
    attempt: "Callable[[Trial], tuple[float, float]]",
    should_stop: Callable[[], bool],
    known: Sequence[Known] = (),
    spans: Mapping[str, Sequence[float]] | None = None,
) -> None:
    """`attempt` gives a trial's violation and objective. Points that are `known` lie within the `spans`."""
    import optuna

    runner.searches += 1
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=runner.key(SEARCH, 0) % 2**32, n_startup_trials=8)
        )
        for point, violation, value in known:
            study.enqueue_trial(point)
            trial = study.ask()
            for name, span in (spans or {}).items():
                trial.suggest_float(name, span[0], span[1])
            trial.set_constraint("limits", violation)
            study.tell(trial, value)
        for number in range(count):
            if should_stop():
                break
            logger.info("Searching: trial %d of %d", number + 1, count)
            trial = study.ask()
            violation, value = attempt(trial)
            trial.set_constraint("limits", violation)
            told = study.tell(trial, value)
            if journal := runner.options.journal:
                told.number = number
                journal.keep_trial(f"{runner.options.scope[:12]}{runner.searches}", told)
    finally:
        optuna.logging.set_verbosity(verbosity)
