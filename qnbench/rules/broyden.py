"""The Broyden family."""

import math

from qnbench.core import Scaling, Step, require, safe_curvature
from qnbench.rules.bfgs import BFGS
from qnbench.rules.dense import Form, PackedRule


class Broyden(PackedRule):
    """The Broyden family: BFGS at phi = 0, DFP at phi = 1.

        B⁺ = B⁺_BFGS + φ (sᵀBs) v vᵀ,    v = y / yᵀs − Bs / sᵀBs
        H⁺ = H⁺_BFGS − ψ (yᵀHy) w wᵀ,    w = s / yᵀs − Hy / yᵀHy

    where ψ = φ μ / (1 − φ + φ μ) and μ = (yᵀHy)(sᵀBs) / (yᵀs)², so that H⁺ is the inverse of B⁺.
    Below phi = 0 the matrix may turn indefinite. Nocedal and Wright, section 6.3.
    """

    def __init__(
        self, n: int, phi: float = 0.5, scaling: Scaling = "first", form: Form = "inverse"
    ) -> None:
        require(math.isfinite(phi), f"phi must be finite, not {phi}")
        super().__init__(n, scaling, form)
        self.phi = phi

    def update(self, step: Step) -> bool:
        s, y, phi = step.s, step.y, self.phi
        if not (sy := safe_curvature(s, y)):
            return False
        Bs = self.B_times_s(step)
        Bs /= self.rescale(step)
        sBs = s @ Bs
        if self.form == "direct":
            B = self.matrix
            if not BFGS.update_direct(B, s, y):
                return False
            B.add_outer(phi * sBs, y / sy - Bs / sBs)
            return True

        H = self.matrix
        Hy = H @ y
        yHy = y @ Hy
        mu = (yHy / sy) * (sBs / sy)
        psi = phi * mu / (1 - phi + phi * mu)
        if not (yHy and math.isfinite(psi)):
            return False
        BFGS.update_inverse(H, s, y)
        H.add_outer(-psi * yHy, s / sy - Hy / yHy)
        return True
