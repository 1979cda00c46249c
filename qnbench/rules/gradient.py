"""Methods whose H is a multiple of the identity."""

from typing import Literal

from qnbench.core import Step, UpdateRule, Vector, safe_curvature


class SteepestDescent(UpdateRule):
    """Steepest descent: H = I.

    Cauchy (1847); Nocedal and Wright, Numerical Optimization (2nd ed.), section 3.3.
    """

    lacks = ("secant",)
    claims = ("positive-definite",)
    well_scaled = False

    def apply(self, v: Vector) -> Vector:
        return v.copy()

    def update(self, step: Step) -> bool:
        return True


class BarzilaiBorwein(UpdateRule):
    """The two-point step size: H = γI, with γ = sᵀs / sᵀy ("long") or sᵀy / yᵀy ("short").

    It is meant for the `nonmonotone` search (Raydan, 1997).
    Barzilai and Borwein, IMA Journal of Numerical Analysis 8 (1988).
    """

    lacks = ("secant",)
    claims = ("positive-definite",)

    def __init__(self, n: int, variant: Literal["long", "short"] = "long") -> None:
        self.variant, self.gamma = variant, 1.0

    def apply(self, v: Vector) -> Vector:
        return self.gamma * v

    def update(self, step: Step) -> bool:
        s, y = step.s, step.y
        if sy := safe_curvature(s, y):
            self.gamma = float(s @ s / sy if self.variant == "long" else sy / (y @ y))
        return bool(sy)
