"""Problems that were not designed for emcee: UQTestFuns' functions, real solvers, and tables of real runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import uqtestfuns
from numpy.typing import NDArray
from scipy.stats import qmc

import solvers

Array = NDArray[np.float64]

ROWS_TO_FIT = 120


@dataclass(frozen=True)
class Split:
    """Results to fit and to test, on the unit cube. A categorical input holds the index of its category."""

    x: Array
    y: Array
    test_x: Array
    test_y: Array
    is_categorical: bool = False

    def indicators(self) -> tuple[Array, Array]:
        """Both sets of points, with a column for each category."""
        if not self.is_categorical:
            return self.x, self.test_x
        every = pd.DataFrame(np.vstack([self.x, self.test_x])).astype(str)
        columns = pd.get_dummies(every).to_numpy(dtype=float)
        return columns[: len(self.x)], columns[len(self.x) :]


@dataclass(frozen=True)
class Function:
    name: str
    inputs: int
    truth: Callable[[Array], Array]
    has_local_feature: bool = False
    is_kept_aside: bool = False
    test_points: int = 2048

    @property
    def runs(self) -> int:
        return 60 if self.inputs == 2 else 100 if self.inputs <= 8 else 150

    def split(self, seed: int) -> Split:
        """A Latin hypercube, optimised for its discrepancy."""
        x = qmc.LatinHypercube(self.inputs, optimization="random-cd", rng=seed).random(self.runs)
        return Split(x, self.truth(x), *tests(self))


@cache
def tests(function: Function) -> tuple[Array, Array]:
    x = qmc.Sobol(function.inputs, rng=0).random(function.test_points)
    return x, function.truth(x)


@dataclass(frozen=True)
class Table:
    file: str
    inputs: int
    output: str
    is_kept_aside: bool = False

    @property
    def name(self) -> str:
        return f"{self.file} {self.output}"

    def split(self, seed: int) -> Split:
        rows = pd.read_csv(Path(__file__).parent / "tables" / f"{self.file}.csv")
        rows = rows.iloc[np.random.default_rng(seed).permutation(len(rows))]
        inputs, y = rows.iloc[:, : self.inputs], rows[self.output].to_numpy(dtype=float)
        is_categorical = inputs.select_dtypes("number").empty
        if is_categorical:
            x = inputs.apply(lambda column: pd.factorize(column, sort=True)[0]).to_numpy(dtype=float)
        else:
            x = ((inputs - inputs.min()) / (inputs.max() - inputs.min())).to_numpy()
        return Split(x[:ROWS_TO_FIT], y[:ROWS_TO_FIT], x[ROWS_TO_FIT:], y[ROWS_TO_FIT:], is_categorical)


Problem = Function | Table


def published(name: str, inputs: int | None = None, *, local: bool = False, aside: bool = False) -> Function:
    """At its default parameters. An input that is not uniform spans the middle 98% of its distribution."""
    function = getattr(uqtestfuns, name)(*[inputs] if inputs else [])
    low, high = np.array(
        [
            each.icdf(np.array([0.0, 1.0] if each.distribution == "uniform" else [0.01, 0.99]))
            for each in function.prob_input.marginals
        ]
    ).T
    return Function(
        name, len(low), lambda x: function(np.clip(low + (high - low) * x, low, high)), local, aside
    )


def solved(solver: Callable[[list[float]], float], inputs: int, *, aside: bool = False) -> Function:
    return Function(solver.__name__, inputs, lambda x: np.array([*map(solver, x.tolist())]), True, aside)


FUNCTIONS = [
    published("Borehole"),
    published("Piston"),
    published("WingWeight"),
    published("RobotArm"),
    published("Flood"),
    published("Welch20D"),
    published("SobolG", 6),
    published("DetteExp"),
    published("GenzOscillatory", 4),
    published("GenzProductPeak", 3, local=True),
    published("GenzContinuous", 3, local=True),
    # A campaign leaves nearly all its error in a band that fewer test points would miss.
    replace(published("GenzDiscontinuous", 3, local=True), test_points=65_536),
    published("Franke1", local=True),
    published("McLainS5", local=True),
    solved(solvers.carbon_dioxide_density, 2),
    solved(solvers.ignition_delay, 3),
    published("DampedOscillator", aside=True),
    published("OTLCircuit", aside=True),
    published("Sulfur", aside=True),
    published("GenzCornerPeak", 4, local=True, aside=True),
    published("GenzGaussian", 4, local=True, aside=True),
    published("Franke2", local=True, aside=True),
    solved(solvers.water_enthalpy, 2, aside=True),
    solved(solvers.flame_carbon_monoxide, 4, aside=True),
]

TABLES = [
    *(Table("b777_engine", 3, output) for output in ("thrust", "sfc")),
    *(Table("climate1", 33, output) for output in ("SAT", "VEGC", "OCN_O2")),
    *(Table("redoxmers", 4, output) for output in ("abs_lam_diff", "ered", "gsol")),
    *(Table("cardiac1", 18, output, True) for output in ("Ca_diast_a", "Ca_ampl_a", "RT90_a")),
]

PROBLEMS: list[Problem] = [*FUNCTIONS, *TABLES]


@dataclass(frozen=True)
class Answer:
    """A method's predictions at the test points."""

    mean: Array
    low: Array
    high: Array
    # The relative error that it reports of itself.
    estimate: float = np.nan

    @classmethod
    def normal(cls, mean: Array, variance: Array) -> "Answer":
        reach = 1.645 * np.sqrt(np.maximum(variance, 0)).ravel()
        return cls(mean.ravel(), mean.ravel() - reach, mean.ravel() + reach)

    def score(self, truth: Array) -> tuple[float, float]:
        """The RMSE over the truth's standard deviation, and the share of it within the intervals."""
        error = np.sqrt(np.mean((self.mean - truth) ** 2)) / truth.std()
        return float(error), float(np.mean((self.low <= truth) & (truth <= self.high)))


# `None` where it does not apply.
Method = Callable[[Problem, Split, int], Answer | None]
