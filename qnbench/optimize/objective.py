"""SciPy's ways to state an objective, its gradient and its bounds, as a `Problem`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qnbench.core import InputError, Problem, Vector, require
from qnbench.core.point import as_number

_EPS = float(np.finfo(float).eps)
_RELATIVE_STEPS = {"2-point": _EPS ** (1 / 2), "3-point": _EPS ** (1 / 3), "cs": _EPS}


def as_problem(
    fun: Callable[..., Any], x0: Any, args: tuple[Any, ...], jac: Any, hess: Any, bounds: Any
) -> Problem:
    """The problem; `jac` is True, a function, or a `Differences`."""
    value: Callable[[Any], Any] = (lambda x: fun(x, *args)) if args else fun
    box = None if bounds is None else _as_box(bounds, np.size(x0))
    hessian = (lambda x: hess(x, *args)) if callable(hess) else None
    if jac is True:
        return Problem(value, x0, hessian=hessian, bounds=box)
    if isinstance(jac, Differences):
        problem = Problem(jac, x0, value=jac.value, hessian=hessian, bounds=box)
        jac.attach(value, problem)
        return problem
    return Problem(
        lambda x: (value(x.copy()), jac(x, *args)), x0, value=value, hessian=hessian, bounds=box
    )


def _as_box(bounds: Any, n: int) -> tuple[Any, Any]:
    if hasattr(bounds, "lb"):
        return bounds.lb, bounds.ub
    try:
        if isinstance(bounds, np.ndarray) and bounds.dtype != object:
            lower, upper = bounds.T
        else:
            pairs = list(bounds)
            lower = [-np.inf if low is None else low for low, _ in pairs]
            upper = [np.inf if high is None else high for _, high in pairs]
        require(len(lower) in (1, n), f"there are {len(lower)} pairs, but x0 has {n} entries")
    except (TypeError, ValueError) as error:
        raise InputError(f"bounds must be a (min, max) pair for each variable: {error}") from None
    return np.ravel(lower), np.ravel(upper)


class Differences:
    """(f, g) by finite differences that stay within the bounds."""

    def __init__(self, scheme: Any, absolute_step: Any, relative_step: Any) -> None:
        # Forward differences are too coarse for a gradient test of 1e-6, so central is the default.
        self._scheme = scheme or "3-point"
        require(
            isinstance(self._scheme, str) and self._scheme in _RELATIVE_STEPS,
            f"jac must be True, a function, None or one of {list(_RELATIVE_STEPS)}, not {scheme!r}",
        )
        self._absolute, self._relative = absolute_step, relative_step
        self.calls = 0

    def calls_per_gradient(self, n: int) -> int:
        return 1 + (2 * n if self._scheme == "3-point" else n)

    def attach(self, function: Callable[[Any], Any], problem: Problem) -> None:
        self._function = function
        # A small start tells of a small variable, which a step sized for 1 would jump over.
        self._typical = np.where(problem.x0 == 0, 0.1, np.abs(problem.x0).clip(2e-3, 1))
        if self._scheme != "3-point":
            self._typical = np.ones(problem.n)
        self._bounds = problem.bounds or (np.full(problem.n, -np.inf), np.full(problem.n, np.inf))

    def value(self, x: Vector) -> float:
        self.calls += 1
        return as_number(self._function(x))

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        f = self.value(x.copy())
        if not np.isfinite(f):
            return f, np.full(x.size, np.nan)
        relative = _RELATIVE_STEPS[self._scheme] if self._relative is None else self._relative
        steps = (
            relative * np.maximum(np.abs(x), self._typical)
            if self._absolute is None
            else self._absolute
        )
        steps = np.broadcast_to(steps, x.shape)
        return f, np.array([self._partial(x, f, i, float(h)) for i, h in enumerate(steps)])

    def _partial(self, x: Vector, f: float, i: int, h: float) -> float:
        lower, upper = self._bounds[0][i], self._bounds[1][i]
        if self._scheme == "cs":
            self.calls += 1
            return as_number(np.imag(self._function(x + 1j * h * (np.arange(x.size) == i)))) / h

        def slope(step: float) -> float:
            moved = x.copy()
            moved[i] = min(max(x[i] + step, lower), upper)
            taken = moved[i] - x[i]  # exactly, after rounding
            return float((self.value(moved) - f) / taken) if taken else 0.0

        h = max(h, 4 * _EPS * abs(x[i]))
        below, above = x[i] - lower, upper - x[i]
        if self._scheme == "3-point" and min(below, above) >= h:
            return 0.5 * (slope(h) + slope(-h))
        h = min(h, above / 2) if above >= below else -min(h, below / 2)
        return 2 * slope(h) - slope(2 * h) if self._scheme == "3-point" else slope(h)
