"""Scores methods on the problems. Each has a file of scores, and what that already holds is not run again."""

import argparse
import csv
import os
import re
import sys
import warnings
from pathlib import Path

from ours import OURS
from peers import PEERS
from problems import PROBLEMS, Problem

METHODS = OURS | PEERS


def processor_seconds() -> float:
    return sum(os.times()[:4])


def measure(method: str, problem: Problem, seed: int, file: Path) -> None:
    with file.open("a+", newline="") as scores:
        scores.seek(0)
        if any(row[:2] == [problem.name, str(seed)] for row in csv.reader(scores)):
            return
        split = problem.split(seed)
        start = processor_seconds()
        try:
            answer = METHODS[method](problem, split, seed)
        except Exception as error:
            if method in OURS:
                raise
            print(f"{method} failed on {problem.name} with seed {seed}: {error!r}", file=sys.stderr)
            return
        if answer:
            figures = *answer.score(split.test_y), answer.estimate, processor_seconds() - start
            csv.writer(scores).writerow([problem.name, seed, *(f"{figure:.4g}" for figure in figures)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the scores are kept")
    parser.add_argument("--methods", default="", help="a regular expression")
    parser.add_argument("--problems", default="", help="a regular expression")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tuning", action="store_true", help="leave out the problems that are kept aside")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    for seed in range(1, arguments.seeds + 1):
        for method in filter(re.compile(arguments.methods).search, METHODS):
            for problem in PROBLEMS:
                if re.search(arguments.problems, problem.name) and not (
                    arguments.tuning and problem.is_kept_aside
                ):
                    measure(method, problem, seed, arguments.folder / f"{method}.csv")


if __name__ == "__main__":
    main()
