"""SciPy's methods, with their own stopping tests switched off so that the referee's applies."""

from typing import Any

from qnbench.core import Oracle, Solver, Vector, require, require_memory

_NO_LIMIT = 2**31 - 1


class _SciPy(Solver):
    handles_bounds = False

    def __init__(self, method: str, **options: float) -> None:
        from scipy import optimize  # here, so that the import is not timed

        self._optimize, self._method = optimize, method
        self._options = {"gtol": 0.0, "maxiter": _NO_LIMIT, **options}

    def solve(self, oracle: Oracle, x0: Vector) -> str:
        # SciPy passes the iterate without a copy to a parameter of this name.
        def on_iterate(intermediate_result: Any) -> None:
            oracle.accept(intermediate_result.x)

        result = self._optimize.minimize(
            oracle,
            x0,
            jac=True,
            method=self._method,
            bounds=oracle.bounds and self._optimize.Bounds(*oracle.bounds),
            callback=on_iterate,
            options=self._options,
        )
        return f"SciPy said: {result.message}"


class SciPyBFGS(_SciPy):
    """SciPy's BFGS."""

    def __init__(self, c1: float = 1e-4, c2: float = 0.9) -> None:
        super().__init__("BFGS", **_wolfe_constants(c1, c2))

    def solve(self, oracle: Oracle, x0: Vector) -> str:
        require_memory(6 * x0.size**2, f"SciPy's BFGS, with its dense matrices at n = {x0.size},")
        return super().solve(oracle, x0)


class SciPyLBFGSB(_SciPy):
    """SciPy's L-BFGS-B."""

    handles_bounds = True

    def __init__(self, memory: int = 10) -> None:
        require(1 <= memory <= 10_000, f"memory must be from 1 to 10,000, not {memory}")
        super().__init__("L-BFGS-B", maxcor=memory, ftol=0.0, maxfun=_NO_LIMIT)


class SciPyCG(_SciPy):
    """SciPy's nonlinear conjugate gradients (Polak–Ribière)."""

    def __init__(self, c1: float = 1e-4, c2: float = 0.4) -> None:
        super().__init__("CG", **_wolfe_constants(c1, c2))


def _wolfe_constants(c1: float, c2: float) -> dict[str, float]:
    require(0 < c1 < c2 < 1, f"0 < c1 < c2 < 1 must hold, but c1 = {c1:g} and c2 = {c2:g}")
    return {"c1": c1, "c2": c2}
