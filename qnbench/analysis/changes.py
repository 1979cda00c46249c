"""What got better and worse between two sets of runs."""

import numpy as np
import pandas as pd

from qnbench.analysis.outcomes import INSTANCE, outcomes

REGRESSIONS = ("lost", "worse minimum", "more evaluations")


def changes(old: pd.DataFrame, new: pd.DataFrame, threshold: float = 0.1) -> pd.DataFrame:
    """A row per method, problem and start, with its `change` and its `ratio` of evaluations.

    The change is "lost" (solved before, and now unsolved or missing), "worse minimum",
    "more evaluations" (by more than the fraction `threshold`), "gained", "better minimum",
    "fewer evaluations", "added" or "same".
    """
    keys = ["method", *INSTANCE]
    both = outcomes(pd.concat([old, new], keys=["old", "new"]))
    both = both[[*keys, "status", "f_evals", "f", "worse"]].astype(
        {"f_evals": float, "worse": float}
    )
    sides = [both[both.index.get_level_values(0) == side] for side in ("old", "new")]
    table = sides[0].merge(sides[1], "outer", keys, suffixes=("_old", "_new"))
    was, now = table["status_old"] == "converged", table["status_new"] == "converged"
    before, after = table["f_evals_old"], table["f_evals_new"]
    tests = {
        "added": table["status_old"].isna(),
        "lost": was & ~now,
        "gained": now & ~was,
        "worse minimum": was & (table["worse_new"] > table["worse_old"]),
        "better minimum": was & (table["worse_new"] < table["worse_old"]),
        "more evaluations": was & (after - before > threshold * before),
        "fewer evaluations": was & (before - after > threshold * after),
    }
    return table.drop(columns=["worse_old", "worse_new"]).assign(
        ratio=(after / before).where(was & now),
        change=np.select(list(tests.values()), list(tests), "same"),
    )
