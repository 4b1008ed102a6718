"""Prints the tables of docs/fidelity.md from a folder of scores."""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from measure import CHEAP_RUNS_FOR_A_TRUE_ONE
from pairs import PAIRS, PUBLISHED, Array

ERROR, COVERAGE, CHEAP_RUNS, TRUE_RUNS = range(4)


def read(folder: Path) -> dict[tuple[str, str], Array]:
    rows = defaultdict(list)
    for method, pair, _, *figures in csv.reader((folder / "scores.csv").open()):
        rows[method, pair].append([float(figure) for figure in figures])
    measured = {key: np.array(figures).T for key, figures in rows.items()}
    # What has not been measured yet is printed as nan.
    return defaultdict(lambda: np.full((4, 1), np.nan), measured)


def table(headings: list[str], rows: list[list[str]]) -> None:
    for row in [headings, ["---"] * len(headings), *rows]:
        print("| " + " | ".join(row) + " |")
    print()


def main(scores: dict[tuple[str, str], Array]) -> None:
    def median(method: str, pair: str, figure: int = ERROR) -> float:
        return float(np.median(scores[method, pair][figure]))

    def best_peer(pair: str) -> float:
        """Of the settings that gave a fit for every seed."""
        seeds = len(scores["two-1", pair][ERROR])
        own = [key for key in scores if key[0].startswith("mfk") and key[1] == pair]
        return min((median(*key) for key in own if len(scores[key][ERROR]) == seeds), default=np.nan)

    rows = []
    for pair in PAIRS:
        name, two = pair.name, scores["two-1", pair.name]
        spent = np.median(two[TRUE_RUNS] + two[CHEAP_RUNS] / CHEAP_RUNS_FOR_A_TRUE_ONE)
        errors = [*(median(f"one-{budgets}", name) for budgets in [1, 2, 4]), median("two-1", name)]
        runs = " + ".join(f"{median('two-1', name, level):.0f}" for level in [TRUE_RUNS, CHEAP_RUNS])
        rows.append([name, str(pair.inputs), str(pair.budget), *(f"{error:.2g}" for error in errors)])
        rows[-1] += [runs, f"{spent:.1f}", f"{two[COVERAGE].mean():.0%}", f"{best_peer(name):.2g}"]
    costs = ["One level, at B", "At 2B", "At 4B", "Two levels, at B"]
    table(["Pair", "Inputs", "B", *costs, "True + cheap runs", "Spent", "Coverage", "MFK"], rows)

    def ratios(method: str, pair: str) -> str:
        seeds = np.isfinite(scores[method, pair][ERROR]).sum()
        return f"{median(method, pair) / median('one-4', pair):.2g} ({seeds})"

    rows = [
        [pair.name, ratios("useless-4", pair.name), ratios("misleading-4", pair.name)] for pair in PUBLISHED
    ]
    table(["Pair", "Useless (seeds)", "Misleading (seeds)"], rows)

    for budgets in [1, 2, 4]:
        over = [median("two-1", pair.name) / median(f"one-{budgets}", pair.name) for pair in PAIRS]
        print(f"Two levels at B over one at {budgets}B, on the median pair: {np.median(over):.2g}")
    over = [median("two-1", pair.name) / best_peer(pair.name) for pair in PAIRS]
    print(f"Over MFK, in the geometric mean: {np.exp(np.mean(np.log(over))):.2g}")


if __name__ == "__main__":
    main(read(Path(sys.argv[1])))
