"""Compares emcee with principal components and a Gaussian process, on the same runs.

    python compare.py EMCEE CACHE [--seeds N] [--table reactiondiffusion1.csv] [PROBLEM...]

The solvers' runs and the peers' errors are kept in the folder CACHE.
"""

# mypy: disable-error-code="import-untyped, import-not-found"

import argparse
import io
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from baselines import best_errors
from solvers import PROBLEMS, Array

TEST_RUNS = 150


@dataclass(frozen=True)
class Case:
    """Runs to learn from, and others to test on. A field has no grid."""

    x: Array
    y: Array
    at: Array
    truth: Array
    grid: Array | None


def solved(name: str, count: int, seed: int, cache: Path) -> tuple[Array, Array]:
    """The runs of a Latin hypercube, less those at which the solver fails."""
    file, problem = cache / f"{name}-{count}-{seed}.npz", PROBLEMS[name]
    if not file.exists():
        design = qmc.LatinHypercube(problem.inputs, seed=seed, optimization="random-cd").random(count)
        runs = [(x, y) for x in design if (y := problem.run(x)) is not None]
        np.savez(file, x=[x for x, _ in runs], y=[y for _, y in runs])
    saved = np.load(file)
    return saved["x"], saved["y"]


def of_solver(name: str, seed: int, cache: Path) -> Case:
    problem = PROBLEMS[name]
    return Case(*solved(name, problem.runs, seed, cache), *solved(name, TEST_RUNS, 999, cache), problem.grid)


def of_table(table: Path, seed: int) -> Case:
    """Holds a fifth of the rows back, another for each seed. The table has two inputs, and then the field."""
    rows = pd.read_csv(table).to_numpy()
    x, y = (rows[:, :2] - rows[:, :2].min(0)) / np.ptp(rows[:, :2], axis=0), rows[:, 2:]
    held = np.arange(len(rows)) % 5 == seed % 5
    return Case(x[~held], y[~held], x[held], y[held], None)


def emcee(binary: Path, case: Case) -> tuple[float, float]:
    """The RMSE of `emcee predict` with default settings, and the share of values within its 90% bands."""
    inputs = [f"x{index}" for index in range(case.x.shape[1])]
    labels = range(case.y.shape[1]) if case.grid is None else case.grid.tolist()
    kind = "field" if case.grid is None else "curve"
    campaign = "".join(f"inputs.{name} = {{ min = 0, max = 1 }}\n" for name in inputs)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "c.toml").write_text(f'{campaign}outputs.y = {{ kind = "{kind}" }}\n')
        runs = pd.DataFrame(np.hstack([case.x, case.y]), columns=inputs + [f"y_{at}" for at in labels])
        runs.to_csv(folder / "runs.csv", index=False)
        pd.DataFrame(case.at, columns=inputs).to_csv(folder / "at.csv", index=False)
        command = [str(binary.resolve()), "predict", "c.toml", "--data", "runs.csv", "--at", "at.csv"]
        printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout
    table, truth = pd.read_csv(io.StringIO(printed)), case.truth.ravel()
    covered = (table["y_q05"] <= truth) & (truth <= table["y_q95"])
    return float(np.sqrt(np.mean((table["y_mean"] - truth) ** 2))), float(covered.mean())


def peers(case: Case, file: Path) -> dict[str, float]:
    if not file.exists():
        file.write_text(json.dumps(best_errors(case.x, case.y, case.at, case.truth)))
    errors: dict[str, float] = json.loads(file.read_text())
    return errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("emcee", type=Path)
    parser.add_argument("cache", type=Path)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--table", type=Path)
    arguments = parser.parse_intermixed_args()
    arguments.cache.mkdir(exist_ok=True)
    print("problem runs scikit-learn SMT emcee ratio ratios coverages")
    for name in arguments.problems + (["table"] if arguments.table else []):
        rows = []
        for seed in range(arguments.seeds):
            is_table = name == "table"
            case = of_table(arguments.table, seed) if is_table else of_solver(name, seed, arguments.cache)
            theirs = peers(case, arguments.cache / f"{name}-{seed}.json")
            error, coverage = emcee(arguments.emcee, case)
            rows.append([len(case.x), *theirs.values(), error, error / min(theirs.values()), coverage])
        medians = " ".join(f"{value:.3g}" for value in np.median(rows, axis=0)[:-1])
        each = ["/".join(f"{row[column]:.3f}" for row in rows) for column in (-2, -1)]
        print(name, medians, *each, flush=True)


if __name__ == "__main__":
    main()
