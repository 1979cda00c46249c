"""qnbench's methods behind the interface of `scipy.optimize.minimize`."""

from qnbench.optimize.frontend import minimize, scipy_method

__all__ = ["minimize", "scipy_method"]
