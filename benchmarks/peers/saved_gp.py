"""Fits scikit-learn's Gaussian process to a table and pickles it, or predicts from that pickle.

Usage: saved_gp.py fit RUNS.csv, or saved_gp.py predict POINTS.csv
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

SAVED = Path("gp.pickle")
# Larger blocks take more memory and no less time.
BLOCK = 4096


def main(action: str, path: str) -> None:
    table = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    if action == "fit":
        kernel = ConstantKernel() * RBF(np.ones(table.shape[1] - 1))
        model = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
        SAVED.write_bytes(pickle.dumps(model.fit(table[:, :-1], table[:, -1])))
        return
    model = pickle.loads(SAVED.read_bytes())
    for start in range(0, len(table), BLOCK):
        points = table[start : start + BLOCK]
        np.savetxt(sys.stdout, np.column_stack([points, *model.predict(points, return_std=True)]))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
