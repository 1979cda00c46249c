"""DFP."""

from qnbench.core import Scaling, Vector
from qnbench.rules.bfgs import BFGS
from qnbench.rules.dense import Form, TwoFormRule
from qnbench.rules.symmetric import Symmetric


class DFP(TwoFormRule):
    """The Davidon–Fletcher–Powell update.

        H⁺ = H + ρ s sᵀ − (Hy)(Hy)ᵀ / yᵀHy,    ρ = 1 / yᵀs
        B⁺ = (I − ρ y sᵀ) B (I − ρ s yᵀ) + ρ y yᵀ

    It is the dual of BFGS: exchange H with B, and s with y. By default H starts as I and is not
    scaled, since DFP is slow to mend an H that is too small.
    Nocedal and Wright, Numerical Optimization (2nd ed.), section 6.1.
    """

    def __init__(self, n: int, scaling: Scaling = "none", form: Form = "inverse") -> None:
        super().__init__(n, scaling, form)

    @staticmethod
    def update_inverse(H: Symmetric, s: Vector, y: Vector, /) -> bool:
        return BFGS.update_direct(H, y, s)

    @staticmethod
    def update_direct(B: Symmetric, s: Vector, y: Vector, /) -> bool:
        return BFGS.update_inverse(B, y, s)
