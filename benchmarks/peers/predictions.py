"""How long `emcee_hpc` and scikit-learn's Gaussian process take to predict from the same 500 results.

usage: predictions.py [MODEL]...
"""

import sys
import time
import timeit
from collections.abc import Callable

import emcee_hpc
import numpy as np
import sklearn
from numpy.typing import NDArray
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

Matrix = NDArray[np.float64]
Predict = Callable[[Matrix], object]

NAMES = [f"x{index}" for index in range(6)]
POINTS = np.random.default_rng(2).random((100_000, 6))


def six(x: Matrix) -> Matrix:
    return np.asarray(np.exp(np.sin((0.9 * (x[:, 0] + 0.48)) ** 10)) + x[:, 1] * x[:, 2] + x[:, 3])


def seconds(work: Callable[[], object], calls: int) -> float:
    """Processor time for a call, in the best of five rounds, or of as many as begin within 3 s."""
    rounds: list[float] = []
    while len(rounds) < 5 and sum(rounds) < 3:
        rounds.append(timeit.timeit(work, timer=time.process_time, number=calls))
    return min(rounds) / calls


def of_all(predict: Predict, blocks: list[Matrix]) -> float:
    """Scaled up, if the blocks have only some of the points."""
    return seconds(lambda: list(map(predict, blocks)), 1) * len(POINTS) / sum(map(len, blocks))


def of_one(predict: Predict) -> float:
    return seconds(lambda: predict(POINTS[:1]), 20)


def show(name: str, with_sd: Predict, mean: Callable[[Matrix], Matrix], splits: list[list[Matrix]]) -> None:
    error = np.sqrt(np.mean((mean(POINTS[:2000]) - six(POINTS[:2000])) ** 2))
    many = [min(of_all(predict, blocks) for blocks in splits) for predict in (with_sd, mean)]
    one = [1e6 * of_one(predict) for predict in (with_sd, mean)]
    print(
        f"| {name} | {error:.3f} | {many[0]:.3g} | {many[1]:.3g} | {one[0]:,.0f} | {one[1]:,.0f} |",
        flush=True,
    )


def measure(model: str, x: Matrix, y: Matrix) -> None:
    data, inputs = dict(zip(NAMES, x.T, strict=True)) | {"y": y}, dict.fromkeys(NAMES, (0, 1))
    surface = emcee_hpc.fit(data, inputs=inputs, outputs="y", sampler={"model": model})
    # All the points would take `gp` minutes, and it works through them in batches of this size or less.
    asked = POINTS[:4096] if model == "gp" else POINTS
    show(f"`{model}`", surface.predict, lambda points: surface.mean(points)["y"], [[asked]])


def main(models: list[str]) -> None:
    x = qmc.LatinHypercube(6, rng=1).random(500)
    y = six(x) + np.random.default_rng(1).normal(0, 0.05, len(x))
    kernel = ConstantKernel() * RBF(np.ones(6), (0.01, 1000)) + WhiteKernel(0.01)
    peer = GaussianProcessRegressor(
        kernel,
        normalize_y=True,
    ).fit(x, y)

    print("| Model | RMSE | 100,000 points, s | Means alone, s | One point, µs | Its mean alone, µs |")
    # It is quickest without its checks, and in blocks that fit the cache.
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        splits = [np.split(POINTS, count) for count in (20, 400)]
        show("scikit-learn", lambda points: peer.predict(points, return_std=True), peer.predict, splits)
    for model in models:
        measure(model, x, y)


if __name__ == "__main__":
    main(sys.argv[1:] or ["kriging", "gp"])
