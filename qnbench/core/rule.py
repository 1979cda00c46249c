"""An update rule, and the step that it learns from."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from math import sqrt
from typing import Literal

import numpy as np
from scipy.linalg.blas import ddot

from qnbench.core.limits import require_memory
from qnbench.core.point import Point
from qnbench.core.problem import Matrix, Vector

Scaling = Literal["none", "first", "every"]

_SMALLEST_COSINE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Step:
    """One accepted step. A rule may keep its arrays, but must not write to them."""

    s: Vector  #: x - x_previous
    y: Vector  #: g - g_previous
    t: float  #: the step length along -H g_previous
    x: Vector
    f: float
    g: Vector
    f_previous: float
    g_previous: Vector


def step_between(old: Point, new: Point, t: float) -> Step:
    step = object.__new__(Step)  # a frozen dataclass's constructor would cost 5% of an iteration
    step.__dict__.update(
        s=new.x - old.x,
        y=new.g - old.g,
        t=t,
        x=new.x,
        f=new.f,
        g=new.g,
        f_previous=old.f,
        g_previous=old.g,
    )
    return step


class UpdateRule(ABC):
    """An approximation H to the inverse Hessian. Built per run as `factory(n, **options)`."""

    #: The properties of `qnbench check` that this rule does not have, such as {"secant"}.
    lacks: Collection[str] = ()
    #: The further properties that it has: "positive-definite", "finite-termination".
    claims: Collection[str] = ()
    #: Whether an updated H g is a step of about the right length, so that t = 1 is tried first.
    well_scaled: bool = True

    def __init__(self, n: int) -> None:  # noqa: B027
        """Nothing is needed here, so a subclass need not call it."""

    def first_trial(self, x: Vector, f: float, g: Vector) -> float | None:
        """The t to try while H has learnt nothing. None tries a step no longer than 1."""
        return None

    @abstractmethod
    def apply(self, v: Vector) -> Vector:
        """H v, as a new array."""

    @abstractmethod
    def update(self, step: Step) -> bool:
        """Learn from a step. Return False if the pair is skipped."""


class DenseRule(UpdateRule):
    """A rule given by its formula for H⁺ in plain NumPy.

    H starts as the identity. A pair is skipped when its curvature sᵀy is not safely positive,
    or when the formula returns None or a matrix that is not finite.
    """

    #: False passes pairs of any curvature on to the formula, as SR1 wants.
    needs_curvature: bool = True

    def __new__(cls, n: int = 0, *args: object, **options: object) -> "DenseRule":
        # Not in __init__, so that a subclass with options need not call super().__init__().
        require_memory(4 * n * n, f"updating a dense {n} x {n} matrix")
        rule = super().__new__(cls)
        rule.H = np.eye(n)
        return rule

    H: Matrix

    @abstractmethod
    def formula(self, H: Matrix, s: Vector, y: Vector) -> Matrix | None:
        """H⁺, as a new array."""

    def apply(self, v: Vector) -> Vector:
        return self.H @ v

    def update(self, step: Step) -> bool:
        if self.needs_curvature and not safe_curvature(step.s, step.y):
            return False
        with np.errstate(all="ignore"):
            H = self.formula(self.H, step.s, step.y)
        if H is None or not np.isfinite(H).all():
            return False
        self.H = H
        return True


def safe_curvature(s: Vector, y: Vector) -> float:
    """sᵀy if it is positive relative to ‖s‖‖y‖, so that scale does not matter; else 0."""
    return curvatures(s, y)[0]


def curvatures(s: Vector, y: Vector) -> tuple[float, float]:
    """`safe_curvature`, and the yᵀy that it needs anyway."""
    sy, yy = ddot(s, y), ddot(y, y)
    return sy if sy > _SMALLEST_COSINE * sqrt(ddot(s, s)) * sqrt(yy) > 1e-300 else 0.0, yy


def as_matrix(rule: UpdateRule, n: int) -> Matrix:
    """Any rule's H, column by column."""
    return np.column_stack([rule.apply(e) for e in np.eye(n)])
