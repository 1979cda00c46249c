"""Newton's method with a line search."""

import numpy as np
from scipy.linalg import lapack

from qnbench.core import Descent, LineSearch, Matrix, Oracle, Step, UpdateRule, Vector
from qnbench.searches.more_thuente import MoreThuente


class Newton(Descent):
    """Newton's method on the exact Hessian, plus a multiple of I where that is not definite.

        (∇²f + τI) p = −g,    τ = 0, or else doubled until the Cholesky factor exists

    Nocedal and Wright, Numerical Optimization (2nd ed.), algorithms 3.2 and 3.3.
    """

    rule: "_Factor"

    def __init__(self, line_search: LineSearch | None = None) -> None:
        super().__init__(_Factor, line_search or MoreThuente())

    def direction(self, oracle: Oracle, x: Vector, g: Vector) -> tuple[Vector, float]:
        self.rule.factorise(oracle.hessian(x))
        return super().direction(oracle, x, g)


class _Factor(UpdateRule):
    """H is the inverse of the latest modified Hessian. It learns nothing from steps."""

    def __init__(self, n: int) -> None:
        self._cholesky: Matrix | None = None

    def first_trial(self, x: Vector, f: float, g: Vector) -> float:
        return 1.0

    def factorise(self, hessian: Matrix) -> None:
        self._cholesky = None
        if not np.isfinite(hessian).all():
            return
        diagonal = hessian.diagonal().copy()
        # The book's β = 1e-3, made relative so that the scale of f does not matter.
        beta = 1e-3 * (np.abs(diagonal[diagonal != 0]).min(initial=np.abs(hessian).max()) or 1.0)
        tau = 0.0 if diagonal.min() > 0 else beta - diagonal.min()
        while self._cholesky is None and np.isfinite(tau):
            np.fill_diagonal(hessian, diagonal + tau)
            factor, failed = lapack.dpotrf(hessian)
            self._cholesky = None if failed else factor
            tau = max(2 * tau, beta)

    def apply(self, v: Vector) -> Vector:
        if self._cholesky is None:
            return np.full(len(v), np.nan)
        return np.ravel(lapack.dpotrs(self._cholesky, v)[0])

    def update(self, step: Step) -> bool:
        return True
