"""Searches that need only values."""

import math
from collections import deque

from qnbench.core import Line, LineSearch, LineSearchError, require
from qnbench.searches.trials import require_descent

_SHORTEST = 1e-100


class Backtracking(LineSearch):
    """Shrinks the step until the Armijo condition holds. Rejected steps cost a value each.

        φ(t) <= φ(0) + c1 t φ'(0)

    Armijo (1966); Nocedal and Wright, Numerical Optimization (2nd ed.), algorithm 3.1.
    """

    conditions = "armijo"
    revisits = False

    def __init__(self, c1: float = 1e-4, shrink: float = 0.5) -> None:
        require(0 < c1 < 1, f"c1 must lie between 0 and 1, not {c1}")
        require(0 < shrink < 1, f"shrink must lie between 0 and 1, not {shrink}")
        self.c1, self.shrink = c1, shrink

    def search(self, line: Line, t0: float) -> float:
        require_descent(line)
        allowed_rise = self.reference(line) - line.value0
        t = t0 = min(t0, line.max_step)
        too_long = False
        while t > _SHORTEST * t0:
            value, limit = line.value(t), allowed_rise + self.c1 * t * line.slope0
            if value - line.value0 <= limit and line(t)[0] < math.inf:
                return t  # its gradient, needed in any case, is finite too
            if line.is_doubtful(t, value):
                change, slope = line.change(t)
                if change <= limit:
                    if too_long and slope < 0.999 * line.slope0:
                        break  # the slope has not moved, so f did not rise by curvature
                    return t
            too_long = value < math.inf
            t *= self.shrink
        raise LineSearchError("f does not fall along a downhill slope: is g its gradient?")

    def reference(self, line: Line) -> float:
        """The value to fall below."""
        return line.value0


class Nonmonotone(Backtracking):
    """Backtracking from the highest of the last `window` values, so that f may rise at times.

        φ(t) <= max(f_k, ..., f_{k−window+1}) + c1 t φ'(0)

    Grippo, Lampariello and Lucidi, SIAM Journal on Numerical Analysis 23 (1986).
    """

    def __init__(self, c1: float = 1e-4, shrink: float = 0.5, window: int = 10) -> None:
        super().__init__(c1, shrink)
        require(window >= 1, f"window must be at least 1, not {window}")
        self.recent: deque[float] = deque(maxlen=window)

    def reference(self, line: Line) -> float:
        self.recent.append(line.value0)
        return max(self.recent)
