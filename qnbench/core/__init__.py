"""What plugins are written against. It needs only NumPy and SciPy."""

from qnbench.core.descent import Descent
from qnbench.core.errors import InputError, InputWarning, LineSearchError, Unsupported, require
from qnbench.core.limits import require_memory
from qnbench.core.line import Line, LineSearch
from qnbench.core.oracle import Oracle
from qnbench.core.problem import Matrix, Problem, Vector
from qnbench.core.rule import DenseRule, Scaling, Step, UpdateRule, safe_curvature
from qnbench.core.solver import Solver

__all__ = [
    "DenseRule",
    "Descent",
    "InputError",
    "InputWarning",
    "Line",
    "LineSearch",
    "LineSearchError",
    "Matrix",
    "Oracle",
    "Problem",
    "Scaling",
    "Solver",
    "Step",
    "Unsupported",
    "UpdateRule",
    "Vector",
    "require",
    "require_memory",
    "safe_curvature",
]
