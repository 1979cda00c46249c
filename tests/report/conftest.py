import pytest

import qnbench

NASTY = r'=1+1 </script><img src=x onerror=alert(1)> $\bad{$ _a|b%&#~^ ../é λ 名"'
PLUGIN = f"""
import pandas as pd, qnbench
from matplotlib.figure import Figure
from qnbench.problems.rosenbrock import rosenbrock
from qnbench.rules.bfgs import BFGS
NASTY = {NASTY!r}

class Raises(qnbench.Solver):
    def solve(self, oracle, x0): raise RuntimeError(NASTY)

@qnbench.hookimpl
def qnbench_update_rules(): return {{NASTY: BFGS}}
@qnbench.hookimpl
def qnbench_solvers(): return {{"_raises": Raises}}
@qnbench.hookimpl
def qnbench_problems(): return {{NASTY: rosenbrock}}
@qnbench.hookimpl
def qnbench_report_sections():
    content = [NASTY, pd.DataFrame({{NASTY: [NASTY]}}), Figure()]
    return {{"Mine": lambda results: content, "Broken": lambda results: 1 / 0}}
"""


@pytest.fixture(scope="session")
def nasty():
    return NASTY


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Results that call for every section, with hostile names."""
    folder = tmp_path_factory.mktemp("report")
    (folder / "plugin.py").write_text(PLUGIN, encoding="utf-8")
    suite = {
        "name": NASTY,
        "diagnostics": ["curvature"],
        "methods": [
            NASTY,
            "_raises",
            {"use": "lbfgs", "memory": [2, 9], "line_search": ["more-thuente", "backtracking"]},
            "scipy-lbfgsb",
        ],
        "problems": [{"use": NASTY, "n": [2, 6]}, "freudenstein-roth", "bounded-valley"],
    }
    qnbench.run(suite, folder, plugins=folder / "plugin.py")
    return folder
