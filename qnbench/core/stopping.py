"""When a run ends, and under what name. The same tests hold for every method."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qnbench.core.errors import require
from qnbench.core.line import DOUBTFUL
from qnbench.core.point import Point

Status = Literal[
    "converged",
    "max_iterations",
    "max_evaluations",
    "timeout",
    "line_search_failed",
    "stalled",
    "non_finite",
    "unbounded",
    "out_of_memory",
    "error",
    "crashed",
    "skipped",
]

_ROUNDING = 4 * float(np.finfo(float).eps)
_PATIENCE = 200
_UNBOUNDED_FALL = 1e20


@dataclass(frozen=True, kw_only=True)
class Stop:
    """The stopping rules: a suite's `[stop]` table."""

    gtol: float = 1e-6
    ftol: float = 0.0
    max_iterations: int = 10_000
    max_evaluations: int = 20_000
    timeout: float = 60.0
    max_memory_mb: float | None = None

    def __post_init__(self) -> None:
        require(0 <= self.gtol < math.inf, f"gtol must be 0 or more, not {self.gtol}")
        require(0 <= self.ftol < math.inf, f"ftol must be 0 or more, not {self.ftol}")
        require(self.max_iterations >= 0, "max_iterations must be 0 or more")
        require(self.max_evaluations >= 1, "max_evaluations must be at least 1")
        require(self.timeout > 0, f"timeout must be above 0 seconds, not {self.timeout}")
        limit = self.max_memory_mb
        require(limit is None or 0 < limit < 1e12, f"max_memory_mb must be above 0, not {limit}")


class RunEnded(BaseException):
    """Raised through a solver to end its run. `except Exception` does not catch it."""

    def __init__(self, status: Status, message: str, detail: str = "") -> None:
        super().__init__(message)
        self.status: Status = status
        self.message = message
        self.detail = detail


class SmallChange(RunEnded):
    """The `ftol` test was met."""


class StoppingTest:
    """Judges the iterates of one run, in order."""

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._f_previous = math.nan
        #: The latest change in f, relative to max(|f|, 1).
        self.change = math.inf
        self._lowest_grad_norm = math.inf
        self._last_progress = 0

    def verdict(
        self, iteration: int, evaluations: int, point: Point, grad_norm: float
    ) -> RunEnded | None:
        stop, f = self._stop, point.f
        if not math.isfinite(f + grad_norm):
            part = "the gradient is not finite" if math.isfinite(f) else f"f is {f}"
            return RunEnded("non_finite", f"{part} at iteration {iteration}")
        if grad_norm <= stop.gtol:
            if not np.isfinite(point.x).all():
                return RunEnded("non_finite", f"x is not finite at iteration {iteration}")
            return RunEnded("converged", f"gradient norm {grad_norm:.2e} <= gtol {stop.gtol:g}")
        if iteration >= stop.max_iterations:
            return RunEnded("max_iterations", f"reached the limit of {iteration} iterations")

        fall, self._f_previous = self._f_previous - f, f
        size = abs(f)
        self.change = abs(fall) / (size if size > 1 else 1.0)
        if stop.ftol and self.change <= stop.ftol:
            return SmallChange("stalled", f"the relative change in f is below ftol {stop.ftol:g}")
        if grad_norm < self._lowest_grad_norm:
            self._lowest_grad_norm, self._last_progress = grad_norm, evaluations
        elif fall > _ROUNDING * size or -fall > DOUBTFUL * size:  # a method may rise on purpose
            self._last_progress = evaluations
        # A run that took long to get here improves its gradient seldom, so it may wait longer.
        elif (idle := evaluations - self._last_progress) > _PATIENCE + self._last_progress:
            return RunEnded("stalled", f"neither f nor the gradient improved in {idle} evaluations")
        return None


def unbounded_below(start: Point) -> float:
    """The value under which f counts as unbounded, in proportion to the scale of the start."""
    reach = float(np.abs(start.g).max()) * max(1.0, float(np.abs(start.x).max()))
    return -_UNBOUNDED_FALL * max(1.0, abs(start.f), reach)
