"""From a result folder: problems solved, and evaluations where a method and SciPy's L-BFGS-B both
converge to the same f. Unlike the ranking, it charges nothing for failures."""

import sys

import numpy as np
import pandas as pd

import qnbench

BASELINE = "scipy-lbfgsb"


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    solved = runs[runs["status"] == "converged"]
    pairs = solved.merge(solved[solved["method"] == BASELINE], on=["problem", "start"])
    same = pairs[(pairs["f_x"] - pairs["f_y"]).abs() <= 1e-5 * np.maximum(pairs["f_y"].abs(), 1)]
    logs = np.log((same["f_evals_x"] / same["f_evals_y"]).astype(float)).groupby(same["method_x"])
    return pd.DataFrame(
        {
            "runs": runs.groupby("method").size(),
            "solved": solved.groupby("method").size(),
            "timeouts": (runs["status"] == "timeout").groupby(runs["method"]).sum(),
            "same minimum": logs.size(),
            "evaluations": np.exp(logs.mean()).round(3),
        }
    )


if __name__ == "__main__":
    print(summary(qnbench.load(sys.argv[1]).runs).to_string())
