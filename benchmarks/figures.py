"""Redraws the figures in docs/ from results/reference and the textbook suite's result folder."""

import sys
from pathlib import Path

import qnbench
from qnbench import report
from qnbench.report.selection import narrow

ROOT = Path(__file__).parent.parent


def main(textbook_folder: str) -> None:
    textbook = qnbench.load(textbook_folder)
    dense = narrow(textbook, [f"{rule}+more-thuente" for rule in ("bfgs", "dfp", "sr1")])
    range_ = narrow(textbook, ["newton", "bfgs+*", "lbfgs[memory=10]", "steepest-descent"])
    charts = {
        "standard-profile": report.plot_performance_profile(
            qnbench.load(ROOT / "results" / "reference"), width=4.6
        ),
        "textbook-eigenvalue": report.plot_diagnostic(dense, "rosenbrock[n=2]", "eigenvalue_min"),
        "textbook-powell": report.plot_diagnostic(
            narrow(textbook, ["fixed"]), "bad-matrix[lam=1000]", "inverse_hessian_error"
        ),
        "textbook-time": report.plot_scaling(range_, "quadratic[rotate=true]"),
        "textbook-dennis-more": report.plot_diagnostic(range_, "rosenbrock[n=2]", "dennis_more"),
        "textbook-memory": report.plot_option_effect(textbook, "memory", "iterations"),
    }
    for name, chart in charts.items():
        chart.savefig(ROOT / "docs" / "figures" / f"{name}.png", dpi=220)


if __name__ == "__main__":
    main(sys.argv[1])
