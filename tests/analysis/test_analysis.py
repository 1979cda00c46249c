import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from qnbench import analysis
from qnbench.analysis.statistics import geometric_mean, sign_test


def table(**costs):
    """Runs from each method's evaluations by problem. A negative cost was spent on failing."""
    rows = [
        {
            "run_id": f"{method}{i}",
            "method": method,
            "problem": f"p{i}",
            "status": "converged" if cost >= 0 else "stalled",
            **dict.fromkeys(["f_evals", "iterations", "time_s", "peak_memory_bytes"], abs(cost)),
        }
        for method, column in costs.items()
        for i, cost in enumerate(column)
    ]
    return pd.DataFrame(rows).assign(start=0, n=2, f=1.0, grad_norm=1e-7, f_star=np.nan)


@pytest.mark.parametrize(
    ("costs", "at_one", "at_the_end"),
    [
        ([[None, 5], [2, 4]], [0.5, 0.5], [0.5, 1]),
        ([[None, None], [2, 4]], [0.5, 0], [0.5, 0.5]),
        ([[3, 3], [2, 4]], [1, 0.5], [1, 1]),
        ([[0, 0], [2, 4]], [1, 0.5], [1, 1]),
        ([[0, 1]], [1, 0], [1, 1]),
        ([[1, 1e25]], [1, 0], [1, 1]),
        ([[None, None]], [0, 0], [0, 0]),
    ],
)
def test_performance_profile(costs, at_one, at_the_end):
    profile = analysis.performance_profile(pd.DataFrame(costs))
    assert (list(profile.loc[1.0]), list(profile.iloc[-1])) == (at_one, at_the_end)


def test_a_profile_steps_at_each_ratio():
    profile = analysis.performance_profile(analysis.cost_table(table(a=[1, 6, 1], b=[2, 2, -1])))
    assert (3 * profile).to_dict() == {"a": {1: 2, 2: 2, 3: 3}, "b": {1: 1, 2: 2, 3: 2}}


def test_data_profile():
    traces = pd.DataFrame(
        {
            "run_id": ["a0"] * 3 + ["b0"] * 3,
            "f_evals": [1, 4, 9, 1, 2, 3],
            "f": [11, 3, 1, 11, 9, 2],
        }
    ).eval("f_best = f")
    profile = analysis.data_profile(table(a=[9], b=[3]), traces, accuracy=0.15)
    assert profile.to_dict() == {"a": {1: 0, 3: 0, 9: 1}, "b": {1: 0, 3: 1, 9: 1}}
    assert analysis.data_profile(table(a=[9], b=[3]), traces, accuracy=0.01)["b"].max() == 0


@pytest.mark.parametrize("k", [4, 8, 60])
def test_the_interval_is_near_students(k):
    logs = np.random.default_rng(k).normal(0.3, 0.5, k)
    estimate = geometric_mean(pd.Series(np.exp(logs)))
    low, high = stats.ttest_1samp(logs, 0).confidence_interval()
    assert estimate.ratio == pytest.approx(stats.gmean(np.exp(logs)))
    assert math.log(estimate.high / estimate.low) == pytest.approx(high - low, rel=0.15)


def test_starts_of_one_problem_count_once():
    estimate = geometric_mean(pd.Series([4.0] * 9 + [1.0], index=["p"] * 9 + ["q"]))
    assert (estimate.ratio, estimate.samples) == (pytest.approx(2), 2)
    assert math.isnan(estimate.low)


def test_one_problem_gives_a_leader_but_no_certainty():
    headline = analysis.verdict(table(a=[100], b=[10]))[0]
    assert headline.startswith("b leads")
    assert headline.endswith("too few to be sure.")
    starts = table(a=[100, 90, 80], b=[10, 9, 9]).assign(problem="p", start=[0, 1, 2] * 2)
    assert analysis.verdict(starts)[0].startswith("b wins")


def test_sign_test():
    assert sign_test(9, 2) == pytest.approx(stats.binomtest(2, 11).pvalue)
    assert sign_test(0, 0) == 1


def test_a_clear_win_and_a_tie():
    runs = table(base=[10, 20, 30, 40], half=[5, 10, 15, 20], noisy=[12, 17, 33, 36])
    ranking = analysis.ranking(runs, "base").set_index("method")
    assert list(ranking.loc["half", ["evaluations", "evaluations_low"]]) == pytest.approx(
        [0.5, 0.5]
    )
    assert ranking["rank"].to_dict() == {"half": 1, "base": 2, "noisy": 2}
    assert ranking.at["noisy", "evaluations_tie"]
    assert analysis.verdict(runs)[0].startswith("half wins")
    assert "0.50×" in analysis.verdict(runs)[0]
    assert analysis.verdict(runs[runs["method"] != "half"])[0].startswith("It is a tie between")


def test_quitting_early_does_not_look_cheap():
    runs = table(base=[10, 100, 100, 100], quitter=[5, -1, -1, -1], slow=[20, 200, 200, 200])
    ranking = analysis.ranking(runs, "base").set_index("method")
    assert list(ranking.index) == ["base", "slow", "quitter"]
    assert ranking.at["quitter", "evaluations"] == pytest.approx((0.5 * 4**3) ** 0.25)
    assert ranking.at["quitter", "charged"] == 3


def test_a_worse_stationary_point_is_marked_and_left_out():
    runs = table(base=[10, 10, 10], other=[1, 20, 20])
    runs.loc[runs["run_id"] == "other0", "f"] = 1.01
    runs.loc[runs["run_id"] == "other1", "f"] = 1 + 1e-7
    assert list(analysis.outcomes(runs).query("worse")["run_id"]) == ["other0"]
    row = analysis.ranking(runs, "base").set_index("method").loc["other"]
    assert (row["solved"], row["worse"], row["evaluations"]) == (3, 1, pytest.approx(2))


def test_slopes():
    n = np.array([10, 100, 1000, 10_000])
    runs = table(a=[1] * 4).assign(n=n, solver_time_s=n**2.0, peak_memory_bytes=8 * n)
    runs = runs.assign(problem_name="q", problem_options=[f'{{"n": {size}}}' for size in n])
    assert list(analysis.scaling_slopes(runs).iloc[0]) == ["q", "a", *map(pytest.approx, (2, 1))]


def test_an_option_is_compared_with_its_first_value():
    runs = table(long=[5, 10, 20], short=[10, 20, 40], other=[1, 1, 1]).assign(line_search=None)
    options = {"long": '{"memory": "all"}', "short": '{"memory": 3}', "other": "{}"}
    runs = runs.assign(method_name="m", method_options=runs["method"].map(options))
    effects = analysis.option_effects(runs)
    assert list(effects["value"]) == ["3", "all"]
    assert list(effects["ratio"]) == pytest.approx([1, 0.5])


def test_changes():
    old, new = table(a=[10, 10, 10, 10, -5, -5, 10]), table(a=[11, 12, 5, -1, 9, -9])
    assert list(analysis.changes(old, new)["change"]) == [
        "same", "more evaluations", "fewer evaluations", "lost", "gained", "same", "lost",
    ]  # fmt: skip
