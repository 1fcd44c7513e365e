"""The baseline for cases/eigen.yaml: shift-and-invert Lanczos about the largest weight."""
import json
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

CELLS, SPACING = 1024, 100 / 1024
x, y = np.meshgrid(*[(np.arange(CELLS) + 0.5) * SPACING] * 2)
weight = np.sin(x / 7) * np.cos(y / 9) + 0.2 * np.sin(x * y / 900) - 0.3
line = sparse.diags([1, [-3] + [-2] * (CELLS - 2) + [-3], 1], [-1, 0, 1], (CELLS, CELLS)) / SPACING**2
matrix = (sparse.kronsum(line, line) + sparse.diags(weight.ravel())).tocsc()
start = time.perf_counter()
values = eigsh(matrix, k=1, sigma=weight.max())[0]
print(json.dumps({"seconds": time.perf_counter() - start, "sigma1": values[0]}))
