"""Minimising along the line."""

import math

from qnbench.core import Line, LineSearch, LineSearchError, require
from qnbench.searches.trials import (
    Trial,
    at_wall,
    attempt,
    bisect,
    cubic_minimiser,
    origin,
    secant_root,
)

_MOST_GROWTH = 100.0


class Exact(LineSearch):
    """Finds a local minimiser along the line: |φ'(t)| <= tolerance · |φ'(0)|, or the nearest to it.

    Secant steps on the slope are exact on a quadratic. Elsewhere cubic steps and bisection keep
    them within a bracket. Fletcher, Practical Methods of Optimization (2nd ed.), section 2.6.
    """

    revisits = False

    def __init__(self, tolerance: float = 1e-10) -> None:
        require(0 < tolerance < 1, f"tolerance must lie between 0 and 1, not {tolerance}")
        self.tolerance = tolerance

    def search(self, line: Line, t0: float) -> float:
        low, t = origin(line), min(t0, line.max_step)
        while True:
            trial = attempt(line, t)
            if self._is_minimiser(line, trial):
                return t
            if trial.f > low.f or trial.g > 0:
                return self._refine(line, low, trial)
            if t == line.max_step:
                return t
            root = secant_root(low, trial)
            low, t = trial, min(root if root > t else 4 * t, _MOST_GROWTH * t, line.max_step)
            if len(line.trials) > 4:  # secant steps only creep up on a flat minimum
                t = min(max(t, 2 * low.t), line.max_step)

    def _refine(self, line: Line, low: Trial, high: Trial) -> float:
        widths, previous, latest = [math.inf] * 3, low, high
        while not at_wall(low, high) and (width := high.t - low.t) > self.tolerance * low.t:
            # Close to the minimiser, values differ only by rounding, but slopes still tell.
            by_slope = high.g > 0 and abs(latest.g) < -0.1 * line.slope0
            t = secant_root(previous, latest) if by_slope else cubic_minimiser(low, high)
            if not low.t < t < high.t or width > 0.5 * widths[-3]:
                t = bisect(line, low.t, high.t)
            widths.append(width)
            previous, latest = latest, attempt(line, t)
            if self._is_minimiser(line, latest) or (by_slope and latest.g == previous.g):
                return t
            falling = latest.g < 0 and latest.f <= (0.0 if high.g > 0 else low.f)
            low, high = (latest, high) if falling else (low, latest)
        if high.f > 0 and low.g < 0.5 * line.slope0 and high.g < 0:
            raise LineSearchError("f does not fall along a downhill slope: is g its gradient?")
        return latest.t if latest.f < 0 else low.t

    def _is_minimiser(self, line: Line, trial: Trial) -> bool:
        return trial.f <= 0 and abs(trial.g) <= -self.tolerance * line.slope0
