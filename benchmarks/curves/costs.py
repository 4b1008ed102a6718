"""Measures what a large field and many outputs cost, and what reported standard errors gain.

python costs.py EMCEE [field] [many] [noise]
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import io
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from solvers import PROBLEMS, Array

BINARY = Path(sys.argv[1]).resolve()


def design(count: int, inputs: int, seed: int) -> Array:
    return np.asarray(qmc.LatinHypercube(inputs, seed=seed).random(count))


def emcee(folder: Path, *arguments: str) -> tuple[str, float]:
    """What a command prints, and its CPU time in seconds."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([BINARY, *arguments], cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def write_campaign(folder: Path, inputs: int, outputs: str) -> list[str]:
    names = [f"x{index}" for index in range(inputs)]
    declared = "".join(f"inputs.{name} = {{ min = 0, max = 1 }}\n" for name in names)
    (folder / "c.toml").write_text(f"{declared}[outputs]\n{outputs}\n")
    return names


def write_table(file: Path, headings: list[str], rows: Iterable[Array]) -> None:
    with file.open("w") as table:
        print(*headings, sep=",", file=table)
        for row in rows:
            print(("%.7g," * len(row) % tuple(row))[:-1], file=table)


def predicted(folder: Path, outputs: str, runs: pd.DataFrame, at: Array) -> tuple[pd.DataFrame, float]:
    """`runs` has the inputs first."""
    names = write_campaign(folder, at.shape[1], outputs)
    runs.set_axis(names + list(runs.columns[len(names) :]), axis=1).to_csv(folder / "runs.csv", index=False)
    write_table(folder / "at.csv", names, at)
    printed, seconds = emcee(folder, "predict", "c.toml", "--data", "runs.csv", "--at", "at.csv")
    return pd.read_csv(io.StringIO(printed)), seconds


def plume(x: Array, across: Array, along: Array) -> Array:
    """The concentration downwind of a source, whose place, width, direction and decay are the inputs."""
    width = 0.08 + (0.1 + 0.2 * x[1]) * along
    offset = across - (0.35 + 0.3 * x[0]) - 0.3 * (x[2] - 0.5) * along
    return np.asarray(np.exp(-((offset / width) ** 2) / 2 - 2 * x[3] * along) / width)


def field(folder: Path) -> None:
    """500 runs of 100,000 values, against one of those values."""
    x, mesh = design(500, 4, 0), [axis.ravel() for axis in np.mgrid[0:1:250j, 0:1:400j]]
    for name, keys, positions in [
        ("scalar", "{}", slice(50_200, 50_201)),
        ("field", '{ kind = "field" }', slice(None)),
    ]:
        (folder / name).mkdir()
        names = write_campaign(folder / name, 4, f"u = {keys}")
        names += [f"u_{index}" for index in range(100_000)] if name == "field" else ["u"]
        write_table(folder / name / "runs.csv", names, (np.r_[at, plume(at, *mesh)[positions]] for at in x))
        write_table(folder / name / "at.csv", names[:4], [np.full(4, 0.4)])
        emcee(folder / name, "import", "c.toml", "runs.csv")
        print(f"{name}: {emcee(folder / name, 'predict', 'c.toml', '--at', 'at.csv')[1]:.1f} s")


def many(folder: Path) -> None:
    """The gain of ngspice's ladder at fifty frequencies, as fifty scalar outputs."""
    problem, names = PROBLEMS["ladder"], [f"y{index}" for index in range(50)]
    x, at = design(100, problem.inputs, 0), design(150, problem.inputs, 1)
    y, truth = (np.array([problem.run(point) for point in points])[:, 2::4] for points in (x, at))
    runs = pd.concat([pd.DataFrame(x), pd.DataFrame(y, columns=names)], axis=1)
    for label, keys in [("shared", "{}"), ("own fits", "{ own_fit = true }")]:
        table, seconds = predicted(folder, "\n".join(f"{name} = {keys}" for name in names), runs, at)
        mean, low, high = (table[[f"{name}_{part}" for name in names]] for part in ("mean", "q05", "q95"))
        errors = np.sqrt(np.mean((mean.to_numpy() - truth) ** 2, axis=0)) / truth.std(axis=0)
        coverage = np.mean((low.to_numpy() <= truth) & (truth <= high.to_numpy()))
        print(f"{label}: {seconds:.1f} s, mean relative RMSE {errors.mean():.3f}, coverage {coverage:.2f}")


def noise(folder: Path) -> None:
    """80 runs of a Monte Carlo solver, each with 10 to 10,000 samples."""

    def truth(x: Array) -> Array:
        return np.asarray(np.sin(5 * x[:, 0]) * np.cos(3 * x[:, 1]) + x[:, 1])

    at, errors = design(500, 2, 99), []
    for seed in range(5):
        x, rng = design(80, 2, seed), np.random.default_rng(seed)
        error = 2 / np.sqrt(10 ** rng.uniform(1, 4, len(x)))
        runs = pd.DataFrame(x).assign(y=rng.normal(truth(x), error), y_error=error)
        tables = [predicted(folder, f"y = {keys}", runs, at)[0] for keys in ("{}", '{ noise = "y_error" }')]
        errors.append([np.sqrt(np.mean((table["y_mean"] - truth(at)) ** 2)) for table in tables])
    print("median RMSE without `noise` {:.3f}, and with it {:.3f}".format(*np.median(errors, axis=0)))


if __name__ == "__main__":
    for measure in (field, many, noise):
        if measure.__name__ in sys.argv[2:] or not sys.argv[2:]:
            with tempfile.TemporaryDirectory() as scratch:
                measure(Path(scratch))
