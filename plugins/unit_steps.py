"""A diagnostic, and a section of the report that sums it up."""

import qnbench


def unit_step(now: qnbench.Snapshot) -> float | None:
    """1 if the search took t = 1, and 0 if it did not."""
    return float(now.step.t == 1) if now.step.t > 0 else None


def share_of_unit_steps(results: qnbench.Results) -> object:
    """How often each method's first guess was good enough."""
    if "unit_step" not in results.traces:
        return 'Not recorded. Add diagnostics = ["unit_step"] to the suite.'
    iterates = results.traces.merge(results.runs[["run_id", "method"]])
    return [
        "The share of steps of length 1.",
        iterates.groupby("method")["unit_step"].mean().dropna(),
    ]


@qnbench.hookimpl
def qnbench_diagnostics() -> dict[str, object]:
    return {"unit_step": unit_step}


@qnbench.hookimpl
def qnbench_report_sections() -> dict[str, object]:
    return {"Unit steps": share_of_unit_steps}
