"""What each component of the default model is worth, on given points. usage: ablation.py SEEDS"""

import json
import subprocess
import sys

import numpy as np
import pandas as pd

from problems import PROBLEMS, Problem
from report import figure, heading, row


def ratios(problem: Problem, seed: int) -> dict[str, float]:
    """For each component that has a weight, the error without it over the error with it."""
    split = problem.split(seed)
    arrays = {"points": split.x, "values": split.y, "targets": split.test_x}
    request = {name: array.tolist() for name, array in arrays.items()}
    text = json.dumps({"seed": seed, "is_categorical": split.is_categorical, **request})
    means = json.loads(subprocess.check_output("ablation", input=text, text=True))
    errors = {name: float(np.linalg.norm(own - split.test_y)) for name, own in means.items()}
    return {name: error / errors[""] for name, error in errors.items() if name}


def main() -> None:
    seeds = range(1, int(sys.argv[1]) + 1)
    fits = pd.DataFrame({(each.name, seed): ratios(each, seed) for seed in seeds for each in PROBLEMS}).T
    by_problem = fits.fillna(1).map(np.log).groupby(level=0).mean()
    heading("Without", "Has a weight in", "Error, over all problems", "Where it matters most")
    for name in by_problem.mean().sort_values(ascending=False).index:
        own = by_problem[name]
        most = f"{figure(np.exp(own.max()))} ({own.idxmax()})"
        row(f"`{name}`", f"{fits[name].notna().mean():.0%}", f"{np.exp(own.mean()):.3f}", most)


if __name__ == "__main__":
    main()
