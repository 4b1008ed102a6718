"""Principal components with a Gaussian process for each, by scikit-learn and by SMT."""

# mypy: disable-error-code="import-untyped, import-not-found, no-untyped-call"

import warnings

import numpy as np
from sklearn.decomposition import PCA
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel
from smt.surrogate_models import KRG

from solvers import Array

MOST_COMPONENTS = 30


def scikit_learn(x: Array, y: Array, at: Array, smooth: bool) -> Array:
    scales, bounds = np.full(x.shape[1], 0.5), (1e-2, 1e3)
    shape = RBF(scales, bounds) if smooth else Matern(scales, bounds, nu=2.5)
    kernel = ConstantKernel(1, (1e-3, 1e6)) * shape + WhiteKernel(1e-4, (1e-12, 1))
    model = GaussianProcessRegressor(kernel, normalize_y=True, n_restarts_optimizer=2, random_state=0)
    return np.asarray(model.fit(x, y).predict(at))


def smt(x: Array, y: Array, at: Array, smooth: bool) -> Array:
    model = KRG(corr="squar_exp" if smooth else "matern52", n_start=3, print_global=False)
    model.set_training_values(x, y)
    model.train()
    return np.asarray(model.predict_values(at)).ravel()


def best_errors(x: Array, y: Array, at: Array, truth: Array) -> dict[str, float]:
    """Each peer's RMSE with the kernel and the number of components that do best on the test runs."""
    warnings.simplefilter("ignore")
    basis = PCA(min(MOST_COMPONENTS, len(x) - 1), svd_solver="full")
    scores, errors = basis.fit_transform(y), {}
    for name, peer in {"scikit-learn": scikit_learn, "SMT": smt}.items():
        tried = []
        for smooth in (True, False):
            predicted = np.tile(basis.mean_, (len(at), 1))
            for score, component in zip(scores.T, basis.components_, strict=True):
                predicted += np.outer(peer(x, score, at, smooth), component)
                tried.append(float(np.sqrt(np.mean((predicted - truth) ** 2))))
        errors[name] = min(tried)
    return errors
