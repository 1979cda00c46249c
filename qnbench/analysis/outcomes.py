"""Which runs count as solved, and what each cost."""

import numpy as np
import pandas as pd

from qnbench.core import InputError
from qnbench.core.errors import suggest

INSTANCE = ["problem", "start"]
COSTS = {
    "evaluations": "f_evals",
    "iterations": "iterations",
    "time": "time_s",
    "memory": "peak_memory_bytes",
}


def outcomes(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with four more columns.

    solved   the status is `converged`
    f_best   the lowest value known for the instance: stated, or reached by any run
    worse    solved, but at a stationary point clearly above `f_best`
    failed   tried, and not solved; a skipped run has not failed
    """
    if "worse" in runs:
        return runs
    solved, keys = runs["status"] == "converged", [runs[key] for key in INSTANCE]
    f = runs["f"].where(np.isfinite(runs["f"]))
    f_best = np.fmin(f, runs.get("f_star", np.nan)).groupby(keys).transform("min")
    # A gradient of g in each of n variables can leave f about n g above a flat minimum.
    gtol = np.fmax(runs["grad_norm"].where(solved).groupby(keys).transform("max"), 1e-6)
    tolerance = gtol * np.fmax(runs["n"].astype(float), 10) + 1e-6 * f_best.abs()
    return runs.assign(
        solved=solved,
        f_best=f_best,
        worse=solved & (f > f_best + tolerance),
        failed=~solved & (runs["status"] != "skipped"),
    )


def by_instance(runs: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """One value per run, as a table of instances by methods in the order of the runs."""
    rows: dict[tuple[str, int], int] = {}
    instances = zip(*(runs[key].tolist() for key in INSTANCE), strict=True)
    row = [rows.setdefault(instance, len(rows)) for instance in instances]
    column, methods = pd.factorize(runs["method"])
    table = np.full((len(rows), len(methods)), np.nan)
    table[row, column] = values.to_numpy(float, na_value=np.nan)
    return pd.DataFrame(table, pd.MultiIndex.from_tuples(list(rows), names=INSTANCE), methods)


def cost_column(runs: pd.DataFrame, cost: str) -> pd.Series:
    if (column := COSTS.get(cost, cost)) not in runs:
        raise InputError(f"unknown cost {cost!r}. {suggest(cost, COSTS)}")
    return runs[column].astype(float)


def cost_table(runs: pd.DataFrame, cost: str = "evaluations") -> pd.DataFrame:
    """Instances by methods. A run that failed, or found a worse stationary point, is NaN.

    `cost` is "evaluations", "iterations", "time", "memory", or any numeric column.
    """
    runs = outcomes(runs)
    return by_instance(runs, cost_column(runs, cost).where(runs["solved"] & ~runs["worse"]))


def above_zero(costs: pd.DataFrame) -> pd.DataFrame:
    """A cost of zero becomes half the least other, so that it ties with zero and beats the rest."""
    least = costs.where(costs > 0).min(axis=None)
    return costs.mask(costs == 0, least / 2 if least > 0 else 1.0)
