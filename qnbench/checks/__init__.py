"""Conformance checks for plugins, for `qnbench check` and for an author's own tests."""

from qnbench.checks.targets import check

__all__ = ["check"]
