"""No search at all."""

import math

from qnbench.core import Line, LineSearch, require


class Fixed(LineSearch):
    """Takes the same step length every time, from the first iteration on, whatever f does."""

    conditions = "none"
    revisits = False

    def __init__(self, step: float = 1.0) -> None:
        require(0 < step < math.inf, f"step must be above 0, not {step}")
        self.step = step

    def search(self, line: Line, t0: float) -> float:
        return min(self.step, line.max_step)
