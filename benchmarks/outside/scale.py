"""The error of a fit to many results, beside GPBoost's. usage: scale.py RESULTS..."""

import sys
from typing import Any

import gpboost
import numpy as np

from measure import processor_seconds
from ours import on_given_points
from problems import Answer, Array, Function, Problem, Split, published, tests
from report import figure, heading, row


def six(x: Array) -> Array:
    """Gramacy and Lee (2009), equation 13."""
    return np.asarray(np.exp(np.sin((0.9 * (x[:, 0] + 0.48)) ** 10)) + x[:, 1] * x[:, 2] + x[:, 3])


def scaled_vecchia(_: Problem, split: Split, seed: int) -> Answer:
    """Hyperparameters come from 5,000 results with 30
    neighbours each, and predictions from 140. GPBoost finds the neighbours in the scaled inputs."""

    def model(count: int) -> Any:
        return gpboost.GPModel(
            gp_coords=split.x[:count],
            cov_function="matern_ard",
            cov_fct_shape=2.5,
            gp_approx="vecchia",
            num_neighbors=30,
            seed=seed,
            num_parallel_threads=1,
        )

    centre, first = split.y.mean(), model(5000)
    first.fit(y=split.y[:5000] - centre)
    whole = model(len(split.y))
    whole.set_prediction_data(num_neighbors_pred=140)
    found = first.get_cov_pars(format_pandas=False)
    at = whole.predict(
        y=split.y - centre,
        gp_coords_pred=split.test_x,
        cov_pars=found,
        predict_var=True,
        predict_response=False,
    )
    return Answer.normal(centre + at["mu"], at["var"])


def main() -> None:
    heading("Problem", "Results", "emcee", "Seconds", "Coverage", "GPBoost", "Seconds", "Coverage")
    for problem, noise in (Function("six, with noise", 6, six), 0.05), (published("RobotArm"), 0.0):
        for count in map(int, sys.argv[1:]):
            random = np.random.default_rng(1)
            x = random.random((count, problem.inputs))
            split = Split(x, problem.truth(x) + noise * random.normal(size=count), *tests(problem))
            cells: list[str] = []
            for method in on_given_points, scaled_vecchia:
                start = processor_seconds()
                error, coverage = method(problem, split, 1).score(split.test_y)
                cells += figure(error), figure(processor_seconds() - start), f"{coverage:.0%}"
            row(problem.name, f"{count:,}", *cells)


if __name__ == "__main__":
    main()
