"""Problems that have a cheap level and a true one, each as a function on the unit cube."""

import re
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mf2
import numpy as np
from numpy.typing import NDArray
from scipy.stats.qmc import Sobol

Array = NDArray[np.float64]
Function = Callable[[Array], Array]
LINE = Path(__file__).resolve().parents[2] / "config/line/line.sh"


@dataclass(frozen=True)
class Pair:
    name: str
    inputs: int
    cheap: Function
    truth: Function
    test_points: int = 2048

    @property
    def budget(self) -> int:
        """What a campaign with two levels may spend, in runs of the truth."""
        return 4 + 2 * self.inputs

    def tests(self, folder: Path) -> tuple[Array, Array]:
        x = Sobol(self.inputs, rng=0).random(self.test_points)
        file = folder / f"{self.name}.truth"
        if not file.exists():
            np.savetxt(file, self.truth(x))
        return x, np.loadtxt(file)

    def moments(self) -> tuple[float, float]:
        y = self.truth(Sobol(self.inputs, rng=1).random(1024))
        return float(y.mean()), float(y.std())

    def useless(self) -> "Pair":
        """Its cheap level has the truth's mean and spread, and nothing else in common with it."""
        mean, sd = self.moments()
        phases = 1.0 + np.arange(self.inputs)
        scale = sd * (2 / self.inputs) ** 0.5
        return replace(self, cheap=lambda x: mean + scale * np.sin(23 * x / self.inputs + phases).sum(axis=1))

    def misleading(self) -> "Pair":
        """Its cheap level is the truth at one end of the first input, and turns upside down at the other."""
        mean, _ = self.moments()
        return replace(self, cheap=lambda x: mean + (self.truth(x) - mean) * np.cos(np.pi * x[:, 0]))


def published(function: Any) -> Pair:
    low, high = function.bounds

    def on_cube(level: Function) -> Function:
        return lambda x: np.ravel(level(low + (high - low) * x))

    return Pair(function.name, function.ndim, on_cube(function.low), on_cube(function.high))


def trace(sections: int) -> Function:
    """The peak voltage of config/line, by ngspice."""

    def peak(x: Array) -> float:
        arguments = [sections, 10 + 60 * x[0], 20 ** x[1], 0.3 + 1.7 * x[2], 2 + 28 * x[3]]
        with tempfile.TemporaryDirectory() as folder:
            run = subprocess.run([LINE, *map(str, arguments)], cwd=folder, check=True, capture_output=True)
        return float(re.findall(rb"peak = (\S+)", run.stdout)[0])

    return lambda points: np.array([peak(x) for x in points])


PUBLISHED = [published(of) for of in [mf2.forrester, mf2.currin, mf2.park91a, mf2.hartmann6, mf2.borehole]]
PAIRS = [*PUBLISHED, Pair("ngspice", 4, trace(10), trace(200), test_points=256)]
