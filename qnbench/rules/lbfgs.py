"""L-BFGS, by the two-loop recursion and in compact form."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from qnbench.core import Scaling, Step, UpdateRule, Vector, safe_curvature
from qnbench.rules.history import History, Memory, grown

# Below this size a pass over the history costs less than the test that would save it.
_WORTH_SAVING_A_PASS = 1000


def lbfgs(
    n: int,
    memory: Memory = 10,
    scaling: Scaling = "every",
    form: Literal["compact", "two-loop"] | None = None,
) -> UpdateRule:
    """Limited-memory BFGS: the BFGS update applied to H₀ = γI through the last `memory` pairs.

    γ = sᵀy / yᵀy comes from the newest pair ("every"), from the first ("first"), or is 1 ("none").
    The two forms agree to rounding. The default is the compact form, which is faster, except for
    memory = "all", where its k × k matrices would outgrow the pairs.
    Liu and Nocedal, Mathematical Programming 45 (1989).
    """
    two_loop = form == "two-loop" or (form is None and memory == "all")
    return (TwoLoop if two_loop else Compact)(n, memory, scaling)


class LBFGS(UpdateRule):
    """What the two forms share."""

    claims = ("positive-definite", "finite-termination")

    def __init__(self, n: int, memory: Memory, scaling: Scaling) -> None:
        self.history = History(n, memory)
        self.scaling, self.gamma = scaling, 1.0

    def update(self, step: Step) -> bool:
        if not (sy := safe_curvature(step.s, step.y)):
            return False
        yy = self.store(step, sy)
        if self.scaling != "none":
            self.gamma = sy / yy
            if self.scaling == "first":
                self.scaling = "none"
        return True

    @abstractmethod
    def store(self, step: Step, sy: float) -> float:
        """Keep the pair, and return yᵀy."""


class TwoLoop(LBFGS):
    """Nocedal, Mathematics of Computation 35 (1980); Nocedal and Wright, algorithm 7.4."""

    def __init__(self, n: int, memory: Memory, scaling: Scaling) -> None:
        super().__init__(n, memory, scaling)
        self.rho: dict[int, float] = {}

    def apply(self, v: Vector) -> Vector:
        S, Y, rho = self.history.W[0::2], self.history.W[1::2], self.rho
        n, slots, alpha = len(v), self.history.slots(), {}
        q = np.array(v, np.float64)
        for i in reversed(slots):
            alpha[i] = rho[i] * ddot(S[i], q)
            daxpy(Y[i], q, n, -alpha[i])  # q -= alpha y, in place
        q *= self.gamma
        for i in slots:
            beta = rho[i] * ddot(Y[i], q)
            daxpy(S[i], q, n, alpha[i] - beta)
        return q

    def store(self, step: Step, sy: float) -> float:
        self.rho[self.history.push(step.s, step.y)] = 1 / sy
        return float(ddot(step.y, step.y))


class Compact(LBFGS):
    """H v = γ v + S R⁻ᵀ (D p + γ (YᵀY p − Yᵀv)) − γ Y p,    p = R⁻¹ Sᵀv

    R is the upper triangle of SᵀY and D its diagonal. R⁻¹ is kept, indexed by slot: dropping the
    oldest pair only clears its row, so nothing is ever shifted or solved for.
    Byrd, Nocedal and Schnabel, Mathematical Programming 63 (1994), theorem 2.2.
    """

    def __init__(self, n: int, memory: Memory, scaling: Scaling) -> None:
        super().__init__(n, memory, scaling)
        self.D, self.R_inverse, self.YY = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0))
        self._g: Vector | None = None
        self._Wg = np.zeros(0)

    def apply(self, v: Vector) -> Vector:
        W, gamma = self.history.W, self.gamma
        Wv = self._Wg if v is self._g else W.dot(v)
        p = self.R_inverse.dot(Wv[0::2])
        # With γ factored out, H v = γ (v + Wᵀ weights) needs no temporary vector.
        weights = np.empty(len(W))
        weights[0::2] = (self.D * p / gamma + self.YY.dot(p) - Wv[1::2]).dot(self.R_inverse)
        weights[1::2] = -p
        Hv: Vector = weights.dot(W)
        Hv += v
        Hv *= gamma
        return Hv

    def store(self, step: Step, sy: float) -> float:
        i = self.history.push(step.s, step.y)
        if i == len(self.D):
            self.D, self.YY = grown(self.D, i + 1), grown(self.YY, i + 1)
            self.R_inverse = grown(self.R_inverse, i + 1)
        Wy = self._W_times_y(step, i)
        R_inverse = self.R_inverse
        R_inverse[i] = 0.0
        R_inverse[:, i] = R_inverse.dot(Wy[0::2]) / -sy
        R_inverse[i, i], self.D[i] = 1 / sy, sy
        self.YY[i] = self.YY[:, i] = Wy[1::2]
        return Wy.item(2 * i + 1)

    def _W_times_y(self, step: Step, i: int) -> Vector:
        """W y, from the difference of successive W g where that is accurate.

        The next `apply` needs W g anyway, so an iteration passes over the history only twice.
        """
        W, y, g = self.history.W, step.y, step.g
        Wy: Vector
        if len(y) < _WORTH_SAVING_A_PASS or g.flags.writeable:  # then g may change unseen
            self._g = None
            Wy = W.dot(y)
            return Wy
        has_previous, previous = step.g_previous is self._g, grown(self._Wg, len(W))
        self._g, self._Wg = g, W.dot(g)
        if has_previous:
            Wy, yy = self._Wg - previous, y.dot(y)
            # yᵀy both ways shows cancellation, and a y that is not g − g_previous.
            if abs(self._Wg[2 * i + 1] - y.dot(step.g_previous) - yy) <= 1e-13 * yy:
                Wy[2 * i + 1] = yy  # entry 2i is stale, but meets only the zeros of R⁻¹
                return Wy
        Wy = W.dot(y)
        return Wy
