"""The generalised Cauchy point of L-BFGS-B, a batch of breakpoints at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qnbench.core import Matrix, Vector
from qnbench.solvers.box_model import CompactHessian, Mask

_FIRST_BATCH, _LARGEST_BATCH = 64, 8192


class Box(NamedTuple):
    """The steps d that keep x feasible: below <= d <= above."""

    below: Vector
    above: Vector

    @staticmethod
    def around(x: Vector, lower: Vector, upper: Vector) -> "Box":
        """A hair too large: a step to its edge then passes the bound, and is clipped onto it."""
        box = Box(lower - x, upper - x)
        for side in box:
            side *= 1 + 2**-50
        return box

    def clip(self, d: Vector) -> Vector:
        return np.minimum(np.maximum(d, self.below), self.above)

    def breakpoints(self, d: Vector) -> Vector:
        """For each variable, the t at which t d meets a bound; inf where d is zero."""
        with np.errstate(divide="ignore", invalid="ignore"):
            times = np.maximum(self.below / d, self.above / d)
        times[d == 0] = np.inf
        return times

    def longest_step(self, d: Vector) -> float:
        return float(self.breakpoints(d).min())


def cauchy_step(B: CompactHessian, g: Vector, box: Box) -> tuple[Vector, Mask]:
    """The step to the model's first minimiser along clip(−t g), and the variables left free."""
    times = box.breakpoints(-g)
    t = _first_minimiser(B, g * (times > 0), times) if B.history.count else 1 / B.theta
    at_bound = (times <= t) | ((g == 0) & ((box.below == 0) | (box.above == 0)))
    return box.clip(-t * g), ~at_bound


def _first_minimiser(B: CompactHessian, g: Vector, times: Vector) -> float:
    """Between breakpoints the path is z − t g, where z holds the variables that have stopped and
    g those that still move. With p = W g, c = W z and M = K⁻¹, the model's slope there is

        −gᵀg + pᵀMc + t (θ gᵀg − pᵀMp)

    Each breakpoint moves one variable from g to z, so a batch is done by cumulative sums.
    """
    W, M, theta = B.history.W, B.middle(), B.theta
    g, start = g.copy(), 0.0
    p, c, gg = W.dot(g), np.zeros(len(W)), float(g @ g)
    least_curvature = np.finfo(float).eps * theta * gg

    def minimisers(p: Matrix, c: Matrix, gg: Vector) -> Vector:
        Mp = p @ M
        curvature = np.maximum(theta * gg - (Mp * p).sum(axis=-1), least_curvature)
        return np.asarray((gg - (Mp * c).sum(axis=-1)) / curvature)

    t = float(minimisers(p, c, np.asarray(gg)))
    if np.any((times > 0) & (times <= t)):
        for batch in _in_order(times):
            ends, moved = times[batch], W.take(batch, axis=1).T * g[batch, None]
            squares, g[batch] = g[batch] ** 2, 0.0
            # Summed from the far end, gᵀg suffers no cancellation as large entries leave it.
            ggs = float(g @ g) + np.append(np.cumsum(squares[:0:-1])[::-1], 0.0)
            ps, cs = p - np.cumsum(moved, axis=0), c - np.cumsum(moved * ends[:, None], axis=0)
            candidates = np.append(t, minimisers(ps, cs, ggs))
            if (stops := candidates[:-1] < ends).any():
                i = int(stops.argmax())
                return max(float(candidates[i]), float(ends[i - 1]) if i else start)
            p, c, t, start = ps[-1], cs[-1], float(candidates[-1]), float(ends[-1])
    return max(t, start)


def _in_order(times: Vector) -> Iterator[NDArray[np.intp]]:
    """The variables that will meet a bound, soonest first. Most searches end in the first batch."""
    waiting = np.flatnonzero((times > 0) & (times < np.inf))
    if waiting.size > _FIRST_BATCH:
        waiting = waiting[np.argpartition(times[waiting], _FIRST_BATCH)]
    for part in (waiting[:_FIRST_BATCH], waiting[_FIRST_BATCH:]):
        ordered = part[np.argsort(times[part])]
        for first in range(0, ordered.size, _LARGEST_BATCH):
            yield ordered[first : first + _LARGEST_BATCH]
