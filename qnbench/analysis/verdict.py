"""The result in sentences."""

import math

import pandas as pd

from qnbench.analysis.outcomes import COSTS, INSTANCE, by_instance, outcomes
from qnbench.analysis.ranking import NOISE, Comparison, ranking
from qnbench.analysis.statistics import Estimate, sign_test


def verdict(runs: pd.DataFrame, baseline: str | None = None) -> list[str]:
    """Who won, by how much, how sure that is, and where it fails. The first is the headline."""
    return verdict_from(outcomes(runs), ranking(runs, baseline))


def verdict_from(runs: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    count = len(runs[INSTANCE].drop_duplicates())
    total = f"{count} problem{'s' * (count > 1)}"
    leader, solved = table.at[0, "method"], table.at[0, "solved"]
    if not solved:
        return [f"No method solved anything, out of {total}."]
    if len(table) == 1:
        return [f"{leader} solved {solved} of {total}.", *_shortfalls(runs, leader)]
    baseline = table.loc[table["baseline"], "method"].item()
    sentences = _against_runner_up(runs, table, total)
    if leader != baseline:
        sentences.append(_against_baseline(table, baseline))
    return [*sentences, *_fastest(runs, table), *_shortfalls(runs, leader)]


def _against_runner_up(runs: pd.DataFrame, table: pd.DataFrame, total: str) -> list[str]:
    (first, second), (solved, next_solved) = table["method"][:2], table["solved"][:2]
    # The leader's failures are charged, and the other's are not, so this never flatters it.
    cost = Comparison(runs, "evaluations").of(first, second)
    costs = f"It needs {describe(cost)} the evaluations of {second}"
    costs += ", which is a tie." if cost.is_tie() else "."
    if math.isnan(cost.ratio):
        costs = f"It has no solved problem in common with {second}, so costs are not compared."
    if solved == next_solved:
        tied = list(table.loc[table["rank"] == 1, "method"])
        if len(tied) == 1:
            share = f"it solved {solved} of {total}, as {second} did"
            headline = f"{first} wins: {share}, with {figure(cost.ratio)}× the evaluations."
            if math.isnan(cost.low):
                headline = f"{headline.replace(' wins:', ' leads:', 1)} That is too few to be sure."
            # The baseline gets a sentence of its own.
            return [headline] if table.at[1, "baseline"] else [headline, costs]
        each = f"each solved {solved} of {total}"
        return [f"It is a tie between {_listed(tied)}: {each}.", costs.replace("It", first, 1)]

    lead = f"it solved {solved} of {total}, and {second} {next_solved}"
    both = by_instance(runs, runs["solved"]).fillna(0).groupby(level=0).sum()
    p = sign_test(int((both[first] > both[second]).sum()), int((both[first] < both[second]).sum()))
    sure = "more than chance explains" if p < 0.05 else "within the noise"
    gap = f"The gap in problems solved is {sure} (sign test, p = {p:.2g})."
    if p < 0.05 or cost.high < 1:
        return [f"{first} wins: {lead}.", f"{costs} {gap}"]
    word = "but at a higher cost" if cost.low > 1 else "but within the noise"
    return [f"{first} leads, {word}: {lead}.", f"{costs} {gap}"]


def _against_baseline(table: pd.DataFrame, baseline: str) -> str:
    top, parts = table.iloc[0], []
    for cost in COSTS:
        if not math.isnan(top[cost]):
            estimate = Estimate(top[cost], top[f"{cost}_low"], top[f"{cost}_high"], 0)
            parts.append(f"{describe(estimate, top[f'{cost}_tie'])} the {cost}")
    solved = table.loc[table["baseline"], "solved"].item()
    needs = _listed(parts) if parts else "an unknown share of the cost"
    return f"Against the baseline {baseline}, which solved {solved}, {top['method']} needs {needs}."


def _fastest(runs: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    timed = table.dropna(subset="time")
    if timed.empty:
        return []
    fastest, leader = timed.loc[timed["time"].idxmin()], table.at[0, "method"]
    time = Comparison(runs, "time").of(fastest["method"], leader)
    if time.is_tie(NOISE["time"]) or not time.high < 1:
        return []
    return [
        f"{fastest['method']}, which solved {fastest['solved']}, is the fastest: "
        f"{describe(time)} the time of {leader}."
    ]


def _shortfalls(runs: pd.DataFrame, method: str) -> list[str]:
    own = runs[runs["method"] == method]
    kinds = {
        "fails on": own["failed"],
        "finds a worse stationary point on": own["worse"],
        "cannot take": own["status"] == "skipped",
    }
    parts = [
        f"{words} {_listed(list(own.loc[rows, 'problem'].unique()))}"
        for words, rows in kinds.items()
        if rows.any()
    ]
    return [f"{method} {'; it '.join(parts)}."] if parts else [f"{method} fails on none."]


def describe(estimate: Estimate, tie: bool = False) -> str:
    """Such as "0.82× (95%: 0.70 to 0.95)"."""
    interval = f"95%: {figure(estimate.low)} to {figure(estimate.high)}"
    if math.isnan(estimate.low):
        return f"{figure(estimate.ratio)}× (too few problems to be sure)"
    return f"{figure(estimate.ratio)}× ({interval}{', a tie' if tie else ''})"


def figure(ratio: float) -> str:
    """A ratio to two or three digits."""
    if math.isnan(ratio):
        return "–"
    if ratio < 0.1 or ratio >= 1e4:
        return f"{ratio:.2g}"
    return f"{ratio:.2f}" if ratio < 10 else f"{ratio:.1f}" if ratio < 100 else f"{ratio:.0f}"


def _listed(names: list[str]) -> str:
    if len(names) > 4:
        names = [*names[:3], f"{len(names) - 3} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
