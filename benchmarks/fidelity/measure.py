"""Scores campaigns with one level and with two. What a file of scores already holds is not run again."""

import argparse
import csv
import re
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from pairs import PAIRS, PUBLISHED, Array, Pair

CHEAP_RUNS_FOR_A_TRUE_ONE = 20
# The mean, and the ends of the 90% interval, at each test point; and the runs, with their levels and results.
Answer = tuple[Array, Array]


def campaign(pair: Pair, seed: int, test_x: Array, budgets: int, has_levels: bool) -> Answer:
    cost = budgets * pair.budget
    lines = [f"seed = {seed}", "outputs.y = {}", f"stop.{'cost' if has_levels else 'runs'} = {cost}"]
    lines += [f"inputs.x{index} = {{ min = 0, max = 1 }}" for index in range(pair.inputs)]
    command = ["outside", "campaign.toml", "asynchronous", "points", "predictions"]
    if has_levels:
        lines.append("inputs.level = { values = [0, 1], fidelity = true }")
        command += [str(1 / CHEAP_RUNS_FOR_A_TRUE_ONE), "1"]
        test_x = np.column_stack([test_x, np.ones(len(test_x))])
    runs = []
    with tempfile.TemporaryDirectory() as name:
        folder, pipe = Path(name), subprocess.PIPE
        (folder / "campaign.toml").write_text("\n".join(lines))
        np.savetxt(folder / "points", test_x)
        with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True) as process:
            assert process.stdin and process.stdout
            for line in process.stdout:
                *x, level = [float(word) for word in line.split()] + [1.0] * (not has_levels)
                y = (pair.truth if level else pair.cheap)(np.array([x]))[0]
                runs.append([*x, level, y])
                print(y, file=process.stdin, flush=True)
        return np.loadtxt(folder / "predictions")[:, :3], np.array(runs)


def mfk(correlation: str, regression: str, runs: Array, seed: int, test_x: Array) -> Array:
    from smt.applications.mfk import MFK

    model = MFK(corr=correlation, rho_regr=regression, theta0=[0.1], n_start=2, seed=seed, print_global=False)
    cheap, true = (runs[runs[:, -2] == level] for level in [0, 1])
    model.set_training_values(cheap[:, :-2], cheap[:, -1], name=0)
    model.set_training_values(true[:, :-2], true[:, -1])
    model.train()
    mean, sd = model.predict_values(test_x), np.sqrt(model.predict_variances(test_x))
    return np.hstack([mean, mean - 1.645 * sd, mean + 1.645 * sd])


Method = Callable[[Path, Pair, int, Array], Answer | None]


def ours(budgets: int, has_levels: bool, spoil: Callable[[Pair], Pair] | None = None) -> Method:
    def method(_: Path, pair: Pair, seed: int, test_x: Array) -> Answer | None:
        if spoil and pair not in PUBLISHED:
            return None
        return campaign(spoil(pair) if spoil else pair, seed, test_x, budgets, has_levels)

    return method


def peer(
    correlation: str, regression: str, folder: Path, pair: Pair, seed: int, test_x: Array
) -> Answer | None:
    runs = np.loadtxt(folder / f"two-1.{pair.name}.{seed}.runs")
    try:
        return mfk(correlation, regression, runs, seed, test_x), runs
    except Exception as error:  # noqa: BLE001 - SMT raises a bare one if a regression has too few true runs.
        print(f"MFK failed on {pair.name} with seed {seed}: {error!r}")
        return None


# The number is that of the pair's budgets that it spends.
METHODS: dict[str, Method] = {
    "two-1": ours(1, True),
    **{f"one-{budgets}": ours(budgets, False) for budgets in [1, 2, 4]},
    "useless-4": ours(4, True, Pair.useless),
    "misleading-4": ours(4, True, Pair.misleading),
    **{
        f"mfk-{correlation}-{regression}": partial(peer, correlation, regression)
        for correlation in ["squar_exp", "matern52"]
        for regression in ["constant", "linear"]
    },
}


def measure(folder: Path, method: str, pair: Pair, seed: int) -> None:
    with (folder / "scores.csv").open("a+", newline="") as scores:
        scores.seek(0)
        if any(row[:3] == [method, pair.name, str(seed)] for row in csv.reader(scores)):
            return
        test_x, truth = pair.tests(folder)
        if answer := METHODS[method](folder, pair, seed, test_x):
            (mean, low, high), runs = answer[0].T, answer[1]
            np.savetxt(folder / f"{method}.{pair.name}.{seed}.runs", runs)
            error = np.sqrt(np.mean((mean - truth) ** 2)) / truth.std()
            coverage = np.mean((low <= truth) & (truth <= high))
            counts = [np.sum(runs[:, -2] == level) for level in [0, 1]]
            csv.writer(scores).writerow([method, pair.name, seed, f"{error:.4g}", f"{coverage:.3f}", *counts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the scores are kept")
    parser.add_argument("--methods", default="", help="a regular expression")
    parser.add_argument("--pairs", default="", help="a regular expression")
    parser.add_argument("--seeds", type=int, nargs=2, default=[1, 10], help="the first and the last")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    for seed in range(arguments.seeds[0], arguments.seeds[1] + 1):
        for method in filter(re.compile(arguments.methods).search, METHODS):
            for pair in PAIRS:
                if re.search(arguments.pairs, pair.name):
                    measure(arguments.folder, method, pair, seed)


if __name__ == "__main__":
    main()
