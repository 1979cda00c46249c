"""A problem, with its Hessian."""

import numpy as np

import qnbench
from qnbench import Matrix, Vector


def himmelblau() -> qnbench.Problem:
    """Himmelblau's function (u² + v − 11)² + (u + v² − 7)², with four global minima."""

    def fun(x: Vector) -> tuple[float, Vector]:
        u, v = x
        a, b = u * u + v - 11, u + v * v - 7
        return a * a + b * b, np.array([4 * u * a + 2 * b, 2 * a + 4 * v * b])

    def hessian(x: Vector) -> Matrix:
        u, v = x
        mixed = 4 * (u + v)
        return np.array([[12 * u * u + 4 * v - 42, mixed], [mixed, 12 * v * v + 4 * u - 26]])

    return qnbench.Problem(fun, [0.0, 0.0], hessian=hessian, f_star=0.0)


@qnbench.hookimpl
def qnbench_problems() -> dict[str, object]:
    return {"himmelblau": himmelblau}
