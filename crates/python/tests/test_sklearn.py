"""The regressor is one of scikit-learn's."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import check_estimator

from emcee_hpc.sklearn import Regressor

pytestmark = pytest.mark.filterwarnings("ignore::emcee_hpc.EmceeWarning")


def test_it_passes_every_check():
    # The checks make dozens of fits, which take the default model minutes. tests/installs asks for that.
    results = check_estimator(Regressor(os.environ.get("EMCEE_MODEL", "kriging")), on_skip=None)
    # That one runs only if SciPy was imported in a special mode.
    assert {of["check_name"] for of in results if of["status"] != "passed"} <= {"check_array_api_input"}
    assert len(results) > 40


@pytest.mark.parametrize("targets", [(), (2,)])
def test_error_bars_and_draws_have_the_shapes_of_a_gaussian_process(targets):
    def truth(x):
        return np.multiply.outer(np.sin(3 * x[:, 0]) + x[:, 2], [1, -2] if targets else 1)

    seen, new = np.split(np.random.default_rng(1).random((35, 3)) * [1, 0, 1], [30])
    regressor = Regressor("kriging").fit(seen, truth(seen))
    mean, sd = regressor.predict(new, return_std=True)
    covariance = regressor.predict(new, return_cov=True)[1]
    assert_allclose(mean, truth(new), atol=0.01)
    assert covariance.shape == (5, 5, *targets)
    assert_allclose(np.einsum("ii...->i...", covariance), sd**2, rtol=1e-6)
    assert_allclose(regressor.sample_y(new, 2000).std(axis=-1), sd, rtol=0.1)
