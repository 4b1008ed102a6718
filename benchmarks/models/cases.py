"""Seeded results of the test functions, on the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def friedman(x: Array) -> Array:
    product = 10 * np.sin(np.pi * x[0] * x[1])
    return np.asarray(product + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4])


def ishigami(x: Array) -> Array:
    return np.asarray(np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2)


@dataclass(frozen=True)
class Function:
    """`truth` takes a row for each input, between `low` and `high`."""

    truth: Callable[[Array], Array]
    inputs: int
    low: float
    high: float
    noise: float = 0


FUNCTIONS = {
    "Friedman": Function(friedman, 10, 0, 1, noise=1),
    "Friedman, no noise": Function(friedman, 5, 0, 1),
    "Ishigami": Function(ishigami, 3, 0, 3),
    "x³": Function(lambda x: x[0] ** 3, 1, -2, 2),
    "x⁶": Function(lambda x: x[0] ** 6, 1, -2, 2),
    "sin 2x": Function(lambda x: np.sin(2 * x[0]), 1, -np.pi, np.pi),
    "sin² x": Function(lambda x: np.sin(x[0]) ** 2, 1, -np.pi, np.pi),
    "x₁ + x₂⁴": Function(lambda x: x[0] + x[1] ** 4, 2, 0, 3),
    "x₁ + x₁x₂ + x₂": Function(lambda x: x[0] + x[0] * x[1] + x[1], 2, 0, 3),
}


class Case:
    """Results at a Latin hypercube, and the truth at uniformly random targets."""

    def __init__(self, name: str, results: int, seed: int, targets: int = 1000) -> None:
        function, random = FUNCTIONS[name], np.random.default_rng(seed)

        def truth(points: Array) -> Array:
            return function.truth(function.low + (function.high - function.low) * points.T)

        strata = np.array([random.permutation(results) for _ in range(function.inputs)]).T
        self.seed = seed
        self.points: Array = (strata + random.random(strata.shape)) / results
        self.values: Array = truth(self.points) + random.normal(0, function.noise, results)
        self.targets: Array = random.random((targets, function.inputs))
        self.truths = truth(self.targets)

    def rmse(self, means: Array) -> float:
        return float(np.sqrt(np.mean((means - self.truths) ** 2)))
