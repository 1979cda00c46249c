"""Adapters for two compiled L-BFGS codes. They need the extra `peers`."""

import importlib
import math
import warnings
from types import ModuleType

import numpy as np

import qnbench
from qnbench import Oracle, Vector


def _library(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise qnbench.Unsupported('it needs the extra "peers": pip install ".[peers]"') from None


class LibLBFGS(qnbench.Solver):
    """Okazaki's liblbfgs, through PyLBFGS, with its Moré–Thuente search."""

    handles_bounds = False
    native_memory = True
    packages = ("pylbfgs",)

    def __init__(self, memory: int = 10) -> None:
        self.library, self.memory = _library("lbfgs"), memory

    def solve(self, oracle: Oracle, x0: Vector) -> str | None:
        ended: list[BaseException] = []

        # An exception cannot pass through the C code, so it waits here until that has returned.
        def evaluate(x: Vector, g: Vector) -> float:
            try:
                f, g[:] = (math.nan, x) if ended else oracle(x)
            except BaseException as error:
                ended.append(error)
                return math.nan
            return f

        def on_iterate(x: Vector, *_: object) -> int:
            try:
                if not ended:
                    oracle.accept(x)
            except BaseException as error:
                ended.append(error)
            return len(ended)

        solver = self.library.LBFGS()
        solver.m, solver.epsilon = self.memory, 0.0
        try:
            with warnings.catch_warnings(action="ignore"):  # about the search that we cut short
                solver.minimize(evaluate, x0, on_iterate)
        except self.library.LBFGSError as error:
            if not ended:
                return f"liblbfgs said: {error}"
        if ended:
            raise ended[0]
        return None


class NLoptLBFGS(qnbench.Solver):
    """NLopt's L-BFGS (Lukšan's PLIS). It shows no iterates, so each new lowest point is one."""

    native_memory = True
    packages = ("nlopt",)

    def __init__(self, memory: int = 10) -> None:
        self.library, self.memory = _library("nlopt"), memory

    def solve(self, oracle: Oracle, x0: Vector) -> str | None:
        solver = self.library.opt(self.library.LD_LBFGS, x0.size)
        ended: list[BaseException] = []
        lowest = math.inf

        def evaluate(x: Vector, g: Vector) -> float:
            nonlocal lowest
            if ended:
                return math.nan
            try:
                f, gradient = oracle(x)
                g[:] = gradient[: g.size]
                if f < lowest and np.isfinite(f):
                    lowest = f
                    oracle.accept(x)
            except BaseException as error:
                ended.append(error)
                solver.force_stop()
                return math.nan
            return f

        solver.set_min_objective(evaluate)
        solver.set_vector_storage(self.memory)
        if oracle.bounds is not None:
            solver.set_lower_bounds(oracle.bounds[0].copy())
            solver.set_upper_bounds(oracle.bounds[1].copy())
        try:
            solver.optimize(x0)
        except Exception as error:  # NLopt's own kinds share no other base
            if not ended:
                return f"NLopt said: {error!r}"
        if ended:
            raise ended[0]
        return None


@qnbench.hookimpl
def qnbench_solvers() -> dict[str, object]:
    return {"liblbfgs": LibLBFGS, "nlopt-lbfgs": NLoptLBFGS}
