"""The six test functions of Moré and Thuente, ACM TOMS 20 (1994), and their starting steps."""

import math
from collections.abc import Callable

Phi = Callable[[float], tuple[float, float]]

STARTS = (1e-3, 1e-1, 1e1, 1e3)


def _rational(t: float) -> tuple[float, float]:
    return -t / (t * t + 2), (t * t - 2) / (t * t + 2) ** 2


def _quintic(t: float) -> tuple[float, float]:
    u = t + 0.004
    return u**5 - 2 * u**4, u**3 * (5 * u - 8)


def _wiggly(t: float) -> tuple[float, float]:
    beta, frequency = 0.01, 39 * math.pi / 2
    value, slope = abs(t - 1), math.copysign(1, t - 1)
    if value < beta:
        value, slope = (t - 1) ** 2 / (2 * beta) + beta / 2, (t - 1) / beta
    return (
        value + (1 - beta) / frequency * math.sin(frequency * t),
        slope + (1 - beta) * math.cos(frequency * t),
    )


def _yanai(beta1: float, beta2: float) -> Phi:
    gamma1, gamma2 = math.hypot(1, beta1) - beta1, math.hypot(1, beta2) - beta2

    def phi(t: float) -> tuple[float, float]:
        right, left = math.hypot(1 - t, beta2), math.hypot(t, beta1)
        return gamma1 * right + gamma2 * left, gamma1 * (t - 1) / right + gamma2 * t / left

    return phi


FUNCTIONS: tuple[Phi, ...] = (
    _rational,
    _quintic,
    _wiggly,
    _yanai(0.001, 0.001),
    _yanai(0.01, 0.001),
    _yanai(0.001, 0.01),
)
