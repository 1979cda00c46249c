"""The referee: the one way in which any method reaches an objective."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from qnbench.core.errors import Unsupported
from qnbench.core.limits import require_memory
from qnbench.core.point import Point, as_number
from qnbench.core.problem import Matrix, Problem, Vector
from qnbench.core.stopping import RunEnded, Stop, StoppingTest, unbounded_below

Observer = Callable[["Oracle"], None]


class Oracle:
    """Counts and times calls, enforces budgets and bounds, and alone decides success.

    A solver uses `oracle(x)`, `value`, `hessian`, `bounds` and `accept`. Any of the calls may end
    the run by raising through the solver. The other members serve qnbench itself.
    """

    def __init__(self, problem: Problem, stop: Stop, observer: Observer | None = None) -> None:
        self.bounds = problem.bounds
        self.iterations = self.f_evals = self.g_evals = self.h_evals = 0
        self.iterate: Point | None = None
        self.f = self.grad_norm = math.nan
        self.ending: RunEnded | None = None
        self.seconds_away = 0.0  # in the objective and the referee
        self.started = perf_counter()
        self._problem, self._stop, self._observer = problem, stop, observer
        self.test = StoppingTest(stop)
        self._deadline = self.started + stop.timeout
        self._floor = -math.inf
        self._latest: Point | None = None
        self._lowest: Point | None = None
        self._prepaid: Point | None = None
        self._start_claimed = False

    def __call__(self, x: ArrayLike) -> tuple[float, Vector]:
        """The value and gradient at x: one f and one g evaluation."""
        entered, away = perf_counter(), self.seconds_away
        try:
            point = self._latest = self.point_at(x)
            if self._lowest is None or point.f < self._lowest.f:
                self._lowest = point
            return point.f, point.g.copy()
        finally:
            self.seconds_away = away + perf_counter() - entered

    def value(self, x: ArrayLike) -> float:
        """The value at x: one f evaluation."""
        return self.evaluate_value(self._admit(x))[0]

    def hessian(self, x: ArrayLike) -> Matrix:
        """The dense Hessian at x. If the problem has none, the run is skipped."""
        entered = perf_counter()
        try:
            if entered > self._deadline:
                self._refuse()
            if self._problem.hessian is None:
                raise Unsupported("the method needs a Hessian, and the problem has none")
            n = self._problem.n
            require_memory(3 * n * n, f"factorising a dense {n} x {n} Hessian")
            self.h_evals += 1
            return dense(self._problem.hessian(self._admit(x)), n)
        finally:
            self.seconds_away += perf_counter() - entered

    def accept(self, x: ArrayLike) -> None:
        """Mark x as the next iterate, and end the run if a stopping test is met.

        If x is neither the latest nor the lowest point evaluated since the last iterate, it is
        evaluated and charged now, and the solver's next call is free if it asks for the same x.
        """
        entered, away = perf_counter(), self.seconds_away
        try:
            x = self._admit(x)
            if self.iterations == 0 and not self._start_claimed and _is_at(self.iterate, x):
                self._start_claimed = True  # marking the start is not an iteration
                return
            known = (p for p in (self._latest, self._lowest, self.iterate) if p and _is_at(p, x))
            point = next(known, None)
            if point is None:
                point = self._prepaid = self.evaluate(x)
            self._latest = self._lowest = None
            self.accept_point(point)
        finally:
            self.seconds_away = away + perf_counter() - entered

    def begin(self, x0: Vector) -> None:
        """Judge the start. Its evaluation is the solver's first, paid in advance."""
        start = self._prepaid = self.evaluate(x0)
        self._floor = unbounded_below(start)
        self.iterations = -1
        self.accept_point(start)

    def point_at(self, x: ArrayLike) -> Point:
        """Like a call, but gives the referee's read-only record."""
        x = self._admit(x)
        prepaid, self._prepaid = self._prepaid, None
        return prepaid if prepaid and _is_at(prepaid, x) else self.evaluate(x)

    def evaluate(self, x: Vector) -> Point:
        """Evaluate at a feasible x that the caller gives up, which saves a copy."""
        entered = perf_counter()
        try:
            if self.f_evals >= self._stop.max_evaluations or entered > self._deadline:
                self._refuse()
            self.f_evals += 1
            self.g_evals += 1
            point = Point(self._problem.fun, x)
            if point.f < self._floor:
                self._fell_to(point.f)
            return point
        finally:
            self.seconds_away += perf_counter() - entered

    def evaluate_value(self, x: Vector) -> tuple[float, Point | None]:
        """Charge for f alone. A gradient that came with it is kept for `complete`."""
        entered = perf_counter()
        try:
            if self.f_evals >= self._stop.max_evaluations or entered > self._deadline:
                self._refuse()
            self.f_evals += 1
            value = self._problem.value
            point = None if value else Point(self._problem.fun, x)
            f = point.f if point else as_number(value(x.copy()))  # type: ignore[misc]
            if f < self._floor:
                self._fell_to(f)
            return f, point
        finally:
            self.seconds_away += perf_counter() - entered

    def complete(self, x: Vector, point: Point | None) -> Point:
        """Charge for g alone, at an x that `evaluate_value` has been paid for."""
        entered = perf_counter()
        self.g_evals += 1
        try:
            return point or Point(self._problem.fun, x)
        finally:
            self.seconds_away += perf_counter() - entered

    def accept_point(self, point: Point) -> None:
        """`accept`, for a point that this oracle made."""
        entered = perf_counter()
        try:
            if self.ending:
                self._refuse()
            exact = self._problem.exact
            judged = point if exact is None else Point(exact, point.x)
            self.iterations += 1
            self.iterate, self.f, self.grad_norm = point, judged.f, judged.grad_norm(self.bounds)
            self.ending = self.test.verdict(self.iterations, self.f_evals, judged, self.grad_norm)
            if self._observer:
                self._observer(self)
            if self.ending or entered > self._deadline:
                self._refuse()
        finally:
            self.seconds_away += perf_counter() - entered

    def _admit(self, x: ArrayLike) -> Vector:
        """A copy of the solver's x, once it is known to be of the right shape and in the box."""
        x = np.array(x, np.float64)
        if x.shape != self._problem.x0.shape:
            raise ValueError(f"x has shape {x.shape}, but the problem has n = {self._problem.n}")
        if self.bounds is None:
            return x
        inside: Vector = np.minimum(np.maximum(x, self.bounds[0]), self.bounds[1])
        # x + t * d may overshoot a bound by rounding, in proportion to the x it left from.
        if (inside != x).any():
            origin = np.abs(self.iterate.x) if self.iterate else 0.0
            outside = np.abs(x - inside) > 1e-14 * (np.abs(inside) + origin)
            if outside.any():
                i = int(outside.argmax())
                message = f"the solver left the bounds: x[{i}] = {x[i]:g} is beyond {inside[i]:g}"
                self._end(RunEnded("error", message))
        return inside

    def _fell_to(self, f: float) -> None:
        if f > -math.inf:  # an infinite value only says that the step was too long
            self._end(RunEnded("unbounded", f"f fell to {f:.2e} and seems to have no minimum"))

    def _refuse(self) -> NoReturn:
        if perf_counter() > self._deadline:
            self._end(RunEnded("timeout", f"reached the limit of {self._stop.timeout:g} s"))
        self._end(RunEnded("max_evaluations", f"reached the limit of {self.f_evals} evaluations"))

    def _end(self, ending: RunEnded) -> NoReturn:
        # The first ending stands and every later call repeats it, should a solver swallow it.
        self.ending = self.ending or ending
        self._deadline, self._prepaid = -math.inf, None
        raise self.ending.with_traceback(None)


def _is_at(point: Point | None, x: Vector) -> bool:
    return point is not None and np.array_equal(point.x, x)


def dense(hessian: object, n: int) -> Matrix:
    """What a problem's `hessian` returned, as a new n x n array."""
    to_array = getattr(hessian, "toarray", None)
    matrix: Matrix = np.array(to_array() if to_array else hessian, np.float64, ndmin=2)
    if matrix.shape != (n, n):
        raise ValueError(f"the Hessian has shape {matrix.shape}, not ({n}, {n})")
    return matrix
