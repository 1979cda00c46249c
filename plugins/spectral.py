"""A rule written against `UpdateRule` alone, with an option."""

import qnbench
from qnbench import Step, Vector


class Spectral(qnbench.UpdateRule):
    """Scale the gradient by the geometric mean of the two Barzilai–Borwein steps, ‖s‖ / ‖y‖.

    Dai, Al-Baali and Yang (2015).
    """

    lacks = ("secant",)
    claims = ("positive-definite",)

    def __init__(self, n: int, largest: float = 1e30) -> None:
        self.gamma, self.largest = 1.0, largest

    def apply(self, v: Vector) -> Vector:
        return self.gamma * v

    def update(self, step: Step) -> bool:
        if not qnbench.safe_curvature(step.s, step.y):
            return False
        self.gamma = min(float((step.s @ step.s) / (step.y @ step.y)) ** 0.5, self.largest)
        return True


@qnbench.hookimpl
def qnbench_update_rules() -> dict[str, object]:
    return {"spectral": Spectral}
