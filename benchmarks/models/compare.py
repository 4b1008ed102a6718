"""Prints errors and times beside the peers'. Usage: compare.py FIT_ONCE [MODEL]..."""

import json
import subprocess
import sys
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

import peers
from cases import Array, Case

SEEDS = range(1, 4)
Q95 = 1.6449
Sizes = list[tuple[str, int]]

FRIEDMAN = [("Friedman", 200), ("Friedman", 1000)]
CURVES = [(name, size) for name in ["x³", "x⁶", "sin 2x", "sin² x"] for size in [53, 289]]
SURFACES = [("x₁ + x₂⁴", 361), ("x₁ + x₁x₂ + x₂", 361), ("Ishigami", 200)]
EXACT = [("Ishigami", 60), ("Ishigami", 200), ("Friedman, no noise", 100)]
COMPARISONS: dict[str, tuple[peers.Peer, Sizes]] = {
    "kriging": (peers.timed(peers.gp), EXACT),
    "bart": (peers.timed(peers.bart), FRIEDMAN),
    "mart": (peers.timed(peers.boosting), FRIEDMAN),
    "mars": (peers.earth, FRIEDMAN + CURVES + SURFACES),
    "svr": (peers.timed(peers.libsvm_grid), [("Friedman", 200), ("Ishigami", 200), ("x³", 121)]),
}
BOOTSTRAPPED = ["mart", "mars", "svr"]
# The kernel's gamma, the cost and the tube.
SVR_CASES = [
    ("Friedman", 200, [0.25, 4, 0.02]),
    ("Friedman", 1000, [0.25, 4, 0.02]),
    ("Ishigami", 200, [4, 100, 0.001]),
    ("sin 2x", 289, [20, 10, 0.001]),
]


@dataclass
class Fit:
    means: Array
    sds: Array
    steps: dict[str, float]
    memory: Any

    @property
    def seconds(self) -> float:
        """Of the work that a peer does too."""
        return self.steps["fit"] + self.steps["marginals"]


def ours(model: str, case: Case, **options: object) -> Fit:
    arrays = {name: getattr(case, name).tolist() for name in ["points", "values", "targets"]}
    request = json.dumps({"model": model, "seed": case.seed, **arrays, **options})
    answer = json.loads(subprocess.check_output([sys.argv[1]], input=request, text=True))
    return Fit(np.array(answer["means"]), np.array(answer["sds"]), answer["seconds"], answer["memory"])


def print_heading(*names: str) -> None:
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def print_row(*cells: str | float) -> None:
    texts = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def largest_gap(case: Case, first: Array, second: Array) -> float:
    return float(np.abs(first - second).max() / case.values.std())


def compare_errors(model: str) -> None:
    peer, sizes = COMPARISONS[model]
    for name, size in sizes:
        rows: list[list[float]] = []
        for case in (Case(name, size, seed) for seed in SEEDS):
            whole = ours(model, case)
            alone = ours(model, case, refits=0) if model in BOOTSTRAPPED else whole
            means, seconds = peer(case)
            coverage = float(np.mean(np.abs(whole.means - case.truths) <= Q95 * whole.sds))
            errors = [case.rmse(whole.means), case.rmse(means)]
            rows.append([*errors, alone.seconds, seconds, whole.seconds, coverage])
        error, peer_error, *times, coverage = np.mean(rows, axis=0)
        ratio = f"{error / peer_error:.2f}"
        print_row(f"`{model}`", name, size, error, peer_error, ratio, *times, f"{coverage:.0%}")


def compare_kriging_at_equal_parameters() -> None:
    print_heading("Function", "Results", "Gap in the mean", "Gap in the sd")
    for name, size in EXACT:
        gaps = []
        for case in (Case(name, size, seed) for seed in SEEDS):
            fit = ours("kriging", case)
            parameters = np.exp(fit.memory["kriging"])
            means, sds = peers.gp_at(case, parameters[:-1], parameters[-1])
            gaps.append([largest_gap(case, fit.means, means), largest_gap(case, fit.sds, sds)])
        print_row(name, size, *np.max(gaps, axis=0))


def compare_svr_at_equal_parameters() -> None:
    print_heading("Function", "Results", "γ, C, ε", "Gap", "Seconds", "libsvm, tight", "Default")
    for name, size, parameters in SVR_CASES:
        gaps, times = [], []
        for case in (Case(name, size, seed) for seed in SEEDS):
            fit = ours("svr", case, refits=0, svr=parameters)
            libsvm = partial(peers.libsvm_at, parameters=parameters)
            means, seconds = peers.timed(partial(libsvm, tolerance=1e-6))(case)
            gaps.append(largest_gap(case, fit.means, means))
            times.append([fit.seconds, seconds, peers.timed(libsvm)(case)[1]])
        print_row(name, size, ", ".join(map(str, parameters)), max(gaps), *np.mean(times, axis=0))


def main() -> None:
    models = sys.argv[2:] or list(COMPARISONS)
    if unknown := set(models) - set(COMPARISONS):
        sys.exit(f"no model is named {min(unknown)}: choose from {', '.join(COMPARISONS)}")
    warnings.simplefilter("ignore", ConvergenceWarning)
    errors, times = ["RMSE", "Peer's", "Ratio"], ["Seconds", "Peer's", "With covariance"]
    print_heading("Model", "Function", "Results", *errors, *times, "Coverage")
    for model in models:
        compare_errors(model)
    if "kriging" in models:
        compare_kriging_at_equal_parameters()
    if "svr" in models:
        compare_svr_at_equal_parameters()


if __name__ == "__main__":
    main()
