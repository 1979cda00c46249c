"""A line search that needs only values."""

import math

import qnbench


class Goldstein(qnbench.LineSearch):
    """Bisect until the decrease lies between c1 and 1 − c1 times what the slope promises.

    Goldstein (1965); Nocedal and Wright, Numerical Optimization (2nd ed.), section 3.1.
    """

    conditions = "armijo"

    def __init__(self, c1: float = 0.1) -> None:
        if not 0 < c1 < 0.5:
            raise ValueError(f"c1 must lie between 0 and 0.5, not {c1}")
        self.c1 = c1

    def search(self, line: qnbench.Line, t0: float) -> float:
        short, long, t = 0.0, math.inf, min(t0, line.max_step)
        for _ in range(100):
            share = (line.value(t) - line.value0) / (t * line.slope0)
            if share < self.c1:
                long = t
            elif share <= 1 - self.c1 or t == line.max_step:
                return t
            else:
                short = t
            t = min(2 * t, (short + long) / 2, line.max_step)
        raise qnbench.LineSearchError("no step meets the Goldstein conditions")


@qnbench.hookimpl
def qnbench_line_searches() -> dict[str, object]:
    return {"goldstein": Goldstein}
