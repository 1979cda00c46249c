"""What suites/textbook.toml needs: a problem, and a diagnostic that looks inside a rule."""

import math

import numpy as np

import qnbench


def bad_matrix(lam: float = 100.0) -> qnbench.Problem:
    """Powell's experiment (1986): ‖x‖² / 2 from B = diag(1, lam), in variables that make B = I."""
    psi, d = math.atan(math.sqrt(lam)), np.array([1, 1 / lam])
    x0 = [math.cos(psi), math.sqrt(lam) * math.sin(psi)]
    return qnbench.Problem(
        lambda z: (d @ z**2 / 2, d * z), x0, hessian=lambda z: np.diag(d), f_star=0
    )


def gamma(now: qnbench.Snapshot) -> float | None:
    """The γ of H₀ = γI, for a rule that keeps one."""
    value = getattr(now.rule, "gamma", None)
    return value if isinstance(value, float) else None


@qnbench.hookimpl
def qnbench_problems() -> dict[str, object]:
    return {"bad-matrix": bad_matrix}


@qnbench.hookimpl
def qnbench_diagnostics() -> dict[str, object]:
    return {"gamma": gamma}
