"""Prints the tables of docs/accuracy.md from a folder of scores."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ours import OURS
from problems import FUNCTIONS, TABLES, Problem

COLUMNS = ["problem", "seed", "error", "coverage", "estimate", "seconds"]


def figure(value: float) -> str:
    return "" if np.isnan(value) else f"{float(f'{value:.2g}'):g}"


def row(*cells: object) -> None:
    print("|", " | ".join(figure(cell) if isinstance(cell, float) else str(cell) for cell in cells), "|")


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def label(problem: Problem) -> str:
    return problem.name.replace("_", " ") + " †" * problem.is_kept_aside


def summary(name: str, ratios: "pd.Series[float]", problems: list[Problem]) -> None:
    own = ratios[[problem.name for problem in problems]].dropna()
    mean = float(np.exp(np.log(own).mean()))
    row(name, len(own), float(own.median()), mean, f"{figure(own.max())} ({own.idxmax()})".replace("_", " "))


def main() -> None:
    files = [file for file in sorted(Path(sys.argv[1]).glob("*.csv")) if file.stat().st_size]
    scores = pd.concat(pd.read_csv(file, names=COLUMNS).assign(method=file.stem) for file in files)
    scores["reported"] = scores["estimate"] / scores["error"]
    groups = scores.groupby(["problem", "method"])
    error, coverage, reported = (groups[of].median().unstack() for of in ("error", "coverage", "reported"))
    worst, seeds = groups["error"].max().unstack(), groups.size().unstack()
    # Each package has its best kernel on each problem, chosen with hindsight.
    packages = error.drop(columns=[*OURS], errors="ignore").T
    peers = packages.groupby(lambda method: method.split("_")[0]).min().T
    best, by = peers.min(axis=1), peers.idxmin(axis=1)
    ours, fit = error["asynchronous"], error["fit"]
    # The seed decides a table's rows, so there each peer is compared on the seeds that it has.
    by_seed = scores.pivot_table("error", ["problem", "seed"], "method")
    paired = by_seed[packages.index].rdiv(by_seed["fit"], axis=0).groupby("problem").median()
    on_tables, rival = paired.max(axis=1), paired.idxmax(axis=1).str.split("_").str[0]

    heading(
        "Problem",
        "Inputs",
        "Runs",
        "emcee",
        "Worst seed",
        "On a hypercube",
        "Best peer",
        "Ratio",
        "Coverage",
        "Reported",
    )
    for function in FUNCTIONS:
        at = function.name
        row(
            label(function) + " *" * function.has_local_feature,
            *(function.inputs, function.runs, ours[at], worst["asynchronous"][at], fit[at]),
            *(f"{figure(best[at])} {by[at]}", ours[at] / best[at]),
            *(f"{coverage['asynchronous'][at]:.0%}", reported["asynchronous"][at]),
        )
    heading("Table and output", "Inputs", "emcee", "Worst seed", "Best peer", "Ratio", "Coverage")
    for table in TABLES:
        at = table.name
        row(
            *(label(table), table.inputs, fit[at], worst["fit"][at]),
            *(rival[at], on_tables[at], f"{coverage['fit'][at]:.0%}"),
        )

    functions: list[Problem] = [*FUNCTIONS]
    strategies = by_seed["asynchronous"] / by_seed["batches"]
    heading("Ratio of errors", "Problems", "Median", "Geometric mean", "Largest")
    summary("emcee to the best peer", ours / best, functions)
    summary("The same, kept aside", ours / best, [each for each in functions if each.is_kept_aside])
    summary("On a hypercube, to the best peer", fit / best, functions)
    summary("On the tables, to the best peer", on_tables, [*TABLES])
    summary("Chosen points to a hypercube", ours / fit, functions)
    summary(
        "The same, with a local feature", ours / fit, [each for each in FUNCTIONS if each.has_local_feature]
    )
    summary("Asynchronous runs to batches", strategies.groupby("problem").median(), functions)
    summary("The worst seed to the median", worst["asynchronous"] / ours, functions)

    heading("Peer", "Problems", "Seeds", "Its error over emcee's, in the median")
    for peer in peers:
        counts = seeds.filter(regex=f"^{peer}").max(axis=1).dropna()
        row(peer, len(counts), f"{counts.median():.0f}", float((peers[peer] / ours.fillna(fit)).median()))


if __name__ == "__main__":
    main()
