"""Two textbook searches for the Wolfe conditions."""

import math

from qnbench.core import Line
from qnbench.searches.trials import (
    Trial,
    WolfeSearch,
    at_wall,
    attempt,
    bisect,
    cubic_minimiser,
    origin,
    require_open,
)


class StrongWolfe(WolfeSearch):
    """Doubles the step until it has a bracket, then zooms in by cubic interpolation.

        φ(t) <= φ(0) + c1 t φ'(0),    |φ'(t)| <= c2 |φ'(0)|

    Nocedal and Wright, Numerical Optimization (2nd ed.), algorithms 3.5 and 3.6.
    """

    def search(self, line: Line, t0: float) -> float:
        previous, t = origin(line), min(t0, line.max_step)
        while True:
            trial = attempt(line, t)
            if self._too_high(line, trial, previous):
                return self._zoom(line, previous, trial)
            if self._flat(line, trial):
                return t
            if trial.g >= 0:
                return self._zoom(line, trial, previous)
            if t == line.max_step:
                return t
            previous, t = trial, min(2 * t, line.max_step)

    def _zoom(self, line: Line, low: Trial, high: Trial) -> float:
        while not at_wall(low, high):
            require_open(low.t, high.t)
            trial = attempt(line, _interpolate(line, low, high))
            if self._too_high(line, trial, low):
                high = trial
            elif self._flat(line, trial):
                return trial.t
            else:
                low, high = trial, low if trial.g * (high.t - low.t) >= 0 else high
        return low.t

    def _too_high(self, line: Line, trial: Trial, low: Trial) -> bool:
        return trial.f > self.c1 * trial.t * line.slope0 or trial.f > low.f

    def _flat(self, line: Line, trial: Trial) -> bool:
        return abs(trial.g) <= -self.c2 * line.slope0


def _interpolate(line: Line, a: Trial, b: Trial) -> float:
    """The cubic's minimiser, kept a tenth of the bracket away from its ends."""
    t, margin = cubic_minimiser(a, b), 0.1 * abs(b.t - a.t)
    if math.isnan(t):
        return bisect(line, a.t, b.t)
    return min(max(t, min(a.t, b.t) + margin), max(a.t, b.t) - margin)


class WeakWolfe(WolfeSearch):
    """Doubles and bisects until the weak Wolfe conditions hold. It suits nonsmooth functions.

        φ(t) <= φ(0) + c1 t φ'(0),    φ'(t) >= c2 φ'(0)

    Lewis and Overton, Mathematical Programming 141 (2013), section 4.
    """

    conditions = "wolfe"

    def search(self, line: Line, t0: float) -> float:
        short, long, t = origin(line), None, min(t0, line.max_step)
        while True:
            trial = attempt(line, t)
            if trial.f > self.c1 * t * line.slope0:
                long = trial
            elif trial.g >= self.c2 * line.slope0 or t == line.max_step:
                return t
            else:
                short = trial
            if long is None:
                t = min(2 * t, line.max_step)
            elif at_wall(short, long):
                return short.t
            else:
                require_open(short.t, long.t)
                t = bisect(line, short.t, long.t)
