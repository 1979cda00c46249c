"""A diagnostic that looks inside a rule."""

import qnbench


def gamma(now: qnbench.Snapshot) -> float | None:
    """The γ of H₀ = γI, for a rule that keeps one."""
    value = getattr(now.rule, "gamma", None)
    return value if isinstance(value, float) else None


@qnbench.hookimpl
def qnbench_diagnostics() -> dict[str, object]:
    return {"gamma": gamma}
