"""Failure probabilities of published problems, as UQTestFuns has them, with four runs at a time.

Usage: reliability.py SEEDS [CRITERION] [PROBLEM]...
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import uqtestfuns
from scipy.stats import norm, qmc

from ours import Array, Campaign, command

BATCH = 4


@dataclass
class Problem:
    function: uqtestfuns.UQTestFun
    inputs: list[str]
    runs: int

    def truth(self) -> float:
        """By importance sampling on the function itself, from a normal distribution twice as wide."""
        scores = 2 * norm.ppf(qmc.Sobol(len(self.inputs), seed=0, bits=40).random_base2(22) + 2.0**-41)
        weights = np.exp(-3 / 8 * (scores**2).sum(axis=1)) * 2 ** len(self.inputs)
        shares = norm.cdf(scores).clip(1e-15, 1 - 1e-15)
        x = [marginal.icdf(of) for marginal, of in zip(self.function.prob_input.marginals, shares.T)]
        return float(np.mean(weights * (self.function(np.column_stack(x)) < 0)))


def normal(mean: float, sd: float) -> str:
    return f"distribution = 'normal', mean = {mean}, sd = {sd}"


PROBLEMS = {
    "four-branch": Problem(uqtestfuns.FourBranch(), [normal(0, 1)] * 2, 70),
    "oscillator": Problem(
        uqtestfuns.UndampedOscillator(input_id="Echard2013-1"),
        [normal(*of) for of in [(1, 0.05), (1, 0.1), (0.1, 0.01), (0.5, 0.05), (0.6, 0.1), (1, 0.2)]],
        40,
    ),
    "shaft": Problem(
        uqtestfuns.RSSpeedReducerShaft(),
        [
            normal(39, 0.1),
            normal(400, 0.1),
            "distribution = 'gumbel', mean = 1500, sd = 350",
            normal(250, 35),
            "distribution = 'uniform', min = 70, max = 80",
        ],
        30,
    ),
}


def estimate(problem: Problem, criterion: str, seed: int) -> Array:
    """The probability, and its interval."""
    names = [f"x{axis}" for axis in range(len(problem.inputs))]
    lines = [f"seed = {seed}", "outputs.g = {}", f"stop.runs = {problem.runs}"]
    lines += [f"inputs.{name} = {{ {keys} }}" for name, keys in zip(names, problem.inputs)]
    lines += ["[sampler]", f"criterion = '{criterion}'", "level = 0" if criterion == "contour" else ""]
    campaign = Campaign(Path("reliability.toml"), lines)
    while len(campaign.rows) < problem.runs:
        for x in campaign.ask(min(BATCH, problem.runs - len(campaign.rows))).reshape(-1, len(names)):
            campaign.tell(x, problem.function(x[None]))
    campaign.close()
    *_, row = command("propagate", campaign.file, [*names, "g"], np.array(campaign.rows), "--below", "0")
    return np.array([row["value"], row["low"], row["high"]], float)


def main(seeds: range, criterion: str, names: list[str]) -> None:
    print("| Problem | Runs | Probability | Median error | Worst | Interval's width | It holds the truth |")
    print("|---" * 7 + "|")
    for name in names:
        problem = PROBLEMS[name]
        truth = problem.truth()
        ratios = np.array([estimate(problem, criterion, seed) for seed in seeds]) / truth
        print(ratios.round(3).tolist(), file=sys.stderr)
        value, low, high = ratios.T
        shares = [np.median(abs(value - 1)), abs(value - 1).max(), np.median(high - low)]
        held = f"{np.sum((low <= 1) & (high >= 1))} of {len(seeds)} |"
        print(
            f"| {name} | {problem.runs} | {truth:.3g} |", *(f"{of:.1%} |" for of in shares), held, flush=True
        )


if __name__ == "__main__":
    main(range(1, int(sys.argv[1]) + 1), "".join(sys.argv[2:3]) or "contour", sys.argv[3:] or list(PROBLEMS))
