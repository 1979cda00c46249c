"""The default method."""

from qnbench.core import LineSearch, Oracle, Vector
from qnbench.rules.history import Memory
from qnbench.rules.rescaled import RescaledLBFGS, relative_first_step
from qnbench.searches.more_thuente import MoreThuente
from qnbench.solvers.box_model import CompactHessian
from qnbench.solvers.lbfgsb import LBFGSB


class Auto(LBFGSB):
    """The best all-round choice: `rescaled-lbfgs`, or with bounds `lbfgsb` with `biggs`.

    The history has 100 pairs up to n = 10,000 (with bounds, where a pair costs more, 30 up to
    n = 3,000), and then shortens in proportion, down to 10.
    """

    def __init__(self, memory: Memory | None = None, line_search: LineSearch | None = None) -> None:
        super().__init__(10 if memory is None else memory, True, line_search)
        self._memory, self._chosen_search = memory, line_search

    def solve(self, oracle: Oracle, x0: Vector) -> str | None:
        if oracle.bounds is None:
            memory = self._memory or min(max(1_000_000 // x0.size, 10), 100)
            self.make_rule = lambda n: RescaledLBFGS(n, memory)
            self.search = self._chosen_search or MoreThuente()
        else:
            memory = self._memory or min(max(100_000 // x0.size, 10), 30)
            self.make_rule = lambda n: CompactHessian(n, memory, biggs=True)
        return super().solve(oracle, x0)

    def first_trial(self, x: Vector, f: float, g: Vector, p: Vector) -> float:
        if isinstance(self.rule, CompactHessian):
            return super().first_trial(x, f, g, p)
        return relative_first_step(x, f, g)
