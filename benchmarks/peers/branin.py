"""Prints, for each seed, the runs that Optuna's GP sampler takes to get within 1% of Branin's minimum.

Five workers take 20 s and a Poisson number more for a run, and never wait. Usage: branin.py SEEDS RUNS
"""

import heapq
import math
import sys
import warnings

import numpy as np
import optuna

GOAL = 1.01 * 0.397887


def branin(a: float, b: float) -> float:
    valley = b - 5.1 * a * a / (4 * math.pi**2) + 5 * a / math.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10


def runs_needed(seed: int, most: int) -> int:
    """One more than `most` if it never gets there."""
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
    study, random = optuna.create_study(sampler=sampler), np.random.default_rng(seed)
    running: list[tuple[float, int, float]] = []
    now = 0.0
    for results in range(1, most + 1):
        while len(running) < 5:
            trial = study.ask()
            value = branin(trial.suggest_float("a", -5, 10), trial.suggest_float("b", 0, 15))
            heapq.heappush(running, (now + 20 + random.poisson(20), trial.number, value))
        now, number, value = heapq.heappop(running)
        if value <= GOAL:
            return results
        study.tell(number, value)
    return most + 1


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    for seed in range(1, int(sys.argv[1]) + 1):
        print(runs_needed(seed, int(sys.argv[2])), flush=True)
