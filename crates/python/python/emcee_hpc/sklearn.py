"""emcee's surrogates as an estimator of scikit-learn's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ._points import Numbers
from ._surface import Surface, fit

__all__ = ["Regressor"]


class Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A regressor with error bars, which can stand in for `GaussianProcessRegressor`.

    It needs no kernel and no scaling. It takes up to 100 features, and warns when it extrapolates
    beyond the range that a feature had in the fit.

    Args:
        model: The surrogate, by its name in the campaign file.
        outliers: "keep" fits every value, and "exclude" leaves outliers out, with a warning.
        random_state: Decides the fit's random choices.

    Attributes:
        surface_: The fitted `Surface`. Its inputs are the features that varied, as `x0`, `x1` and so
            on, and its outputs are `y0`, `y1` and so on.
    """

    surface_: Surface

    def __init__(self, model: str = "auto", *, outliers: str = "keep", random_state: Any = 0) -> None:
        self.model = model
        self.outliers = outliers
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> "Regressor":
        """Fits one target, or each column of several."""
        rows, targets = validate_data(
            self, X, y, dtype=np.float64, multi_output=True, y_numeric=True, ensure_min_samples=2
        )
        features = self._by_name(rows)
        inputs = {name: (x.min(), x.max()) for name, x in features.items() if x.min() < x.max()}
        if not inputs:
            raise ValueError("every feature is constant, so there is nothing to fit")
        columns = {f"y{index}": column for index, column in enumerate(targets.reshape(len(rows), -1).T)}
        self.surface_ = fit(
            features | columns,
            inputs=inputs,
            outputs={name: {"outliers": self.outliers} for name in columns},
            sampler={"model": self.model},
            seed=check_random_state(self.random_state).randint(2**31),
        )
        self._is_flat = targets.ndim == 1
        return self

    def predict(
        self, X: ArrayLike, return_std: bool = False, return_cov: bool = False
    ) -> Numbers | tuple[Numbers, Numbers]:
        """The means, and if asked their standard deviations or their covariance, without noise."""
        if return_std and return_cov:
            raise RuntimeError("At most one of return_std or return_cov can be requested.")
        points = self._points(X)
        names = [of.name for of in self.surface_.outputs]
        if return_std:
            table = self.surface_.predict(points)
            mean, sd = (self._join([table[f"{name}_{part}"] for name in names]) for part in ("mean", "sd"))
            return mean, sd
        mean = self._join(list(self.surface_.mean(points).values()))
        if return_cov:
            return mean, self._join([self.surface_.covariance(points, name) for name in names])
        return mean

    def sample_y(self, X: ArrayLike, n_samples: int = 1, random_state: Any = 0) -> Numbers:
        """Joint draws, with the shape (points, n_samples) or (points, targets, n_samples)."""
        points, seed = self._points(X), check_random_state(random_state).randint(2**31)
        draws = self.surface_.draw(points, n_samples, seed=seed)
        return np.moveaxis(self._join(list(draws.values())), 0, -1)

    def _points(self, X: ArrayLike) -> dict[str, Numbers]:
        check_is_fitted(self, "surface_")
        return self._by_name(validate_data(self, X, dtype=np.float64, reset=False))

    @staticmethod
    def _by_name(rows: Numbers) -> dict[str, Numbers]:
        return {f"x{index}": column for index, column in enumerate(rows.T)}

    def _join(self, of_targets: list[Numbers]) -> Numbers:
        return of_targets[0] if self._is_flat else np.stack(of_targets, axis=-1)
