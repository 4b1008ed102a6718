"""The established packages. Each function fits a case and gives the means at its targets."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVR
from stochtree import BARTModel

from cases import Array, Case

# Gives the means, and the CPU seconds.
Peer = Callable[[Case], tuple[Array, float]]
# The share of the process variance that `kriging` adds to the diagonal.
JITTER = 1e-12


def timed(fit: Callable[[Case], Array]) -> Peer:
    def peer(case: Case) -> tuple[Array, float]:
        start = time.process_time()
        return fit(case), time.process_time() - start

    return peer


def gp(case: Case) -> Array:
    kernel = ConstantKernel() * RBF(np.full(case.points.shape[1], 0.3))
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(case.points, case.values)
    return np.asarray(model.predict(case.targets, return_std=True)[0])


def gp_at(case: Case, lengths: Array, sd: float) -> tuple[Array, Array]:
    """The means and standard deviations at given parameters."""
    kernel = ConstantKernel(sd**2) * RBF(lengths)
    model = GaussianProcessRegressor(kernel, alpha=JITTER * sd**2, optimizer=None, normalize_y=True)
    means, sds = model.fit(case.points, case.values).predict(case.targets, return_std=True)
    return means, sds


def bart(case: Case) -> Array:
    """With as many trees, rounds and draws as a cold `bart`."""
    model = BARTModel()
    model.sample(
        case.points,
        case.values,
        X_test=case.targets,
        num_gfr=0,
        num_burnin=1000,
        num_mcmc=250,
        general_params={"keep_every": 4, "random_seed": case.seed, "num_threads": 1},
    )
    return np.asarray(model.y_hat_test.mean(axis=1))


def boosting(case: Case) -> Array:
    """With the shrinkage, bags and leaves of `mart`, but a fixed depth and number of trees."""
    model = GradientBoostingRegressor(
        learning_rate=0.05,
        n_estimators=500,
        max_depth=3,
        subsample=0.5,
        min_samples_leaf=5,
        random_state=case.seed,
    )
    return np.asarray(model.fit(case.points, case.values).predict(case.targets))


def earth(case: Case) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory() as folder:
        results, targets = Path(folder, "results"), Path(folder, "targets")
        np.savetxt(results, np.column_stack([case.values, case.points]))
        np.savetxt(targets, case.targets)
        script = Path(__file__).with_name("earth.R")
        output = subprocess.check_output(["Rscript", script, results, targets], text=True)
    seconds, *means = map(float, output.split())
    return np.array(means), seconds


def on_unit_range(model: SVR | GridSearchCV, case: Case) -> Array:
    """The parameters of `svr` are for an output of range 1."""
    mean, scale = case.values.mean(), np.ptp(case.values)
    model.fit(case.points, (case.values - mean) / scale)
    return np.asarray(mean + scale * model.predict(case.targets))


def libsvm_at(case: Case, parameters: list[float], tolerance: float = 1e-3) -> Array:
    gamma, cost, tube = parameters
    return on_unit_range(SVR(gamma=gamma, C=cost, epsilon=tube, tol=tolerance), case)


def libsvm_grid(case: Case) -> Array:
    gammas = np.array([0.5, 2, 8, 32]) / case.points.shape[1]
    grid = {"gamma": gammas, "C": [1, 10, 100], "epsilon": [1e-3, 1e-2, 5e-2]}
    return on_unit_range(GridSearchCV(SVR(), grid, scoring="neg_mean_squared_error"), case)
