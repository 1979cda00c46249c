"""SR1 in a trust region, where an indefinite matrix is of use."""

import math

import numpy as np
from numpy.linalg import norm

from qnbench.core import Line, Oracle, Solver, Step, Vector, require
from qnbench.rules.sr1 import SR1, require_skip
from qnbench.rules.symmetric import Symmetric

_MAX_REJECTIONS = 100


class SR1TrustRegion(Solver):
    """SR1 in a trust region, updated on rejected steps too.

    Each step minimises gᵀs + sᵀBs / 2 over ‖s‖ <= Δ by Steihaug's truncated conjugate gradients,
    which follow negative curvature to the boundary. Only accepted steps count as iterations.
    If the region collapses, it restarts once, and then skips trials where f rose wildly.
    Nocedal and Wright, Numerical Optimization (2nd ed.), algorithms 6.2 and 7.2.
    """

    handles_bounds = False
    skipped_updates: int

    def __init__(self, radius: float = 1.0, eta: float = 1e-4, skip: float = 1e-8) -> None:
        require(0 < radius < math.inf, f"radius must be above 0, not {radius}")
        require(0 <= eta < 0.1, f"eta must be at least 0 and below 0.1, not {eta}")
        require_skip(skip)
        self.radius, self.eta, self.skip = radius, eta, skip

    def solve(self, oracle: Oracle, x0: Vector) -> str:
        x, (f, g) = x0, oracle(x0)
        self.skipped_updates = self.restarts = 0
        x, f, g = self._descend(oracle, x, f, g, cautious=False)
        # A wild trial point can spoil B so that the region collapses. Try once more without those.
        self.restarts = 1
        self._descend(oracle, x, f, g, cautious=True)
        return "the trust region collapsed"

    def _descend(
        self, oracle: Oracle, x: Vector, f: float, g: Vector, cautious: bool
    ) -> tuple[Vector, float, Vector]:
        self.rule = rule = SR1(x.size, self.skip, form="direct")
        B, radius, rejections = rule.matrix, self.radius, 0
        while rejections < _MAX_REJECTIONS:
            x_new = x + _steihaug(B, g, radius)
            s = x_new - x
            if not 0 < (length := float(norm(s))) < math.inf:
                break
            predicted = -float(g @ s + 0.5 * s @ (B @ s))
            f_new, g_new = oracle(x_new)
            ratio = -math.inf
            if (actual := _reduction(f, g, f_new, g_new, s)) is not None:
                ratio = actual / predicted if predicted > 0 else ratio
                step = Step(
                    s=s, y=g_new - g, t=1.0, x=x_new, f=f_new, g=g_new, f_previous=f, g_previous=g
                )
                wild = cautious and -actual > abs(float(g @ s))
                self.skipped_updates += wild or not rule.update(step)

            if ratio < 0.1:
                radius = 0.5 * min(radius, 10 * length)
            elif ratio > 0.75 and length > 0.8 * radius:
                radius *= 2
            rejections = 0 if ratio > self.eta else rejections + 1
            if not rejections:
                x, f, g = x_new, f_new, g_new
                oracle.accept(x)
        return x, f, g


def _reduction(f: float, g: Vector, f_new: float, g_new: Vector, s: Vector) -> float | None:
    """f − f_new, as a line search would judge it; None if the step was too long to tell."""
    ends = {0.0: (f, float(g @ s)), 1.0: (f_new, float(g_new @ s))}
    change, _ = Line.from_function(ends.__getitem__).change(1.0)
    return None if change == math.inf else -change


def _steihaug(B: Symmetric, g: Vector, radius: float) -> Vector:
    s, r, d = np.zeros_like(g), g, -g
    tolerance = min(0.01, math.sqrt(norm(g))) * norm(g)
    for _ in range(2 * g.size):
        Bd = B @ d
        curvature, rr = d @ Bd, r @ r
        if not curvature > 0 or norm(s + rr / curvature * d) >= radius:
            return _to_boundary(s, d, radius)
        s, r = s + rr / curvature * d, r + rr / curvature * Bd
        if norm(r) <= tolerance:
            break
        d = (r @ r) / rr * d - r
    return s


def _to_boundary(s: Vector, d: Vector, radius: float) -> Vector:
    unit = d / norm(d)
    along = float(s @ unit)
    return s + (math.sqrt(max(along * along + radius * radius - float(s @ s), 0.0)) - along) * unit
