"""The search of Moré and Thuente."""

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
    quadratic_minimiser,
    require_descent,
    require_open,
    secant_root,
)

_SHRINK = 0.66
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 4.0


class MoreThuente(WolfeSearch):
    """Safeguarded cubic and quadratic steps to a point that meets the strong Wolfe conditions.

        φ(t) <= φ(0) + c1 t φ'(0),    |φ'(t)| <= c2 |φ'(0)|

    Moré and Thuente, ACM Transactions on Mathematical Software 20 (1994).
    """

    def search(self, line: Line, t0: float) -> float:
        require_descent(line)
        t, slope0 = min(t0, line.max_step), line.slope0
        change, slope = line.change(t)
        if change <= self.c1 * t * slope0 and abs(slope) <= -self.c2 * slope0:
            return t  # as most searches end, so nothing is set up before
        return self._go_on(line, Trial(t, change, slope))

    def _go_on(self, line: Line, trial: Trial) -> float:
        best = other = origin(line)
        decrease, flat = self.c1 * line.slope0, -self.c2 * line.slope0
        t, first_stage, bracketed = trial.t, True, False
        width = older_width = math.inf
        while True:
            if trial.f <= t * decrease:
                capped = t == line.max_step and trial.g <= decrease
                if abs(trial.g) <= flat or capped:
                    return t
                first_stage = first_stage and trial.g < 0

            # Until a step has both decreased f enough and passed a minimum, the paper works on
            # ψ(t) = φ(t) − c1 t φ'(0).
            tilt = decrease if first_stage and t * decrease < trial.f <= best.f else 0.0
            low, new, high = (_tilted(point, tilt) for point in (best, trial, other))
            t = self._next_step(low, new, high, bracketed)
            if new.f > low.f:
                other, bracketed = trial, True
            elif new.g * (best.t - trial.t) < 0:
                best, other, bracketed = trial, best, True
            else:
                best = trial

            if bracketed:
                if at_wall(best, other) and best.f <= best.t * decrease:
                    return best.t
                require_open(best.t, other.t)
                slow = abs(other.t - best.t) >= _SHRINK * older_width
                if slow or not min(best.t, other.t) < t < max(best.t, other.t):
                    t = bisect(line, best.t, other.t)
                width, older_width = abs(other.t - best.t), width
            t = min(t, line.max_step)
            trial = attempt(line, t)

    def _next_step(self, best: Trial, trial: Trial, other: Trial, bracketed: bool) -> float:
        """The four cases of the paper's section 4. NaN asks for bisection."""
        t, cubic = trial.t, cubic_minimiser(best, trial)
        if trial.f > best.f:
            quadratic = quadratic_minimiser(best, trial)
            nearer = abs(cubic - best.t) <= abs(quadratic - best.t)
            return cubic if nearer else 0.5 * (cubic + quadratic)

        secant = secant_root(best, trial)
        if trial.g * (best.t - t) < 0:
            return cubic if abs(cubic - t) > abs(secant - t) else secant

        advance = t - best.t
        farthest = other.t if bracketed else t + _MOST_GROWTH * advance
        if abs(trial.g) >= abs(best.g):
            return cubic_minimiser(trial, other) if bracketed else farthest

        if not (cubic - t) * advance > 0:
            cubic = farthest
        if bracketed:
            step = cubic if abs(cubic - t) < abs(secant - t) else secant
            limit = t + _SHRINK * (other.t - t)
            return min(limit, step) if advance > 0 else max(limit, step)
        step = cubic if abs(cubic - t) > abs(secant - t) else secant
        nearest = t + _LEAST_GROWTH * advance if best.t else 0.0
        return max(nearest, min(farthest, step))


def _tilted(trial: Trial, tilt: float) -> Trial:
    return Trial(trial.t, trial.f - tilt * trial.t, trial.g - tilt) if tilt else trial
