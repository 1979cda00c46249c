"""A symmetric matrix in packed storage, changed in place by BLAS."""

import numpy as np
from scipy.linalg import blas, lapack

from qnbench.core import Matrix, Vector, require_memory


class Symmetric:
    """Holds the n(n+1)/2 numbers of the upper triangle. It starts as the identity."""

    def __init__(self, n: int) -> None:
        require_memory(n * (n + 1) // 2, f"a dense {n} x {n} matrix")
        self.n = n
        self._packed = np.zeros(n * (n + 1) // 2)
        column = np.arange(n)
        self._packed[column * (column + 3) // 2] = 1.0

    def __matmul__(self, v: Vector) -> Vector:
        product: Vector = blas.dspmv(self.n, 1.0, self._packed, v)
        return product

    def scale(self, factor: float) -> None:
        self._packed *= factor

    def add_outer(self, alpha: float, v: Vector) -> None:
        """M += alpha v vᵀ"""
        blas.dspr(self.n, alpha, v, self._packed, overwrite_ap=1)

    def add_outer_pair(self, alpha: float, u: Vector, v: Vector) -> None:
        """M += alpha (u vᵀ + v uᵀ)"""
        blas.dspr2(self.n, alpha, u, v, self._packed, overwrite_ap=1)

    def solve(self, v: Vector) -> Vector:
        """M⁻¹ v in O(n³), definite or not; NaN if M is singular."""
        work = int(lapack.dsysv_lwork(self.n)[0])
        *_, solution, singular = lapack.dsysv(self._upper(), v, lwork=work, overwrite_a=1)
        return np.full(self.n, np.nan) if singular else np.ravel(solution)

    def _upper(self) -> Matrix:
        upper: Matrix = lapack.dtpttr(self.n, self._packed)[0]
        return upper
