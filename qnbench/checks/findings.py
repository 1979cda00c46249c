"""What a check finds, and how that is told."""

import itertools
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qnbench.core import Unsupported
from qnbench.core.errors import suggest
from qnbench.runner.workshop import Failure

Outcome = Literal["ok", "FAILED", "no", "n/a"]
#: Returns what it measured, or raises `Fault`.
Check = Callable[[], str]

TITLES = {"secant": "secant equation", "inputs": "inputs unchanged", "curvature": "bad curvature"}


class Fault(Exception):
    """A property does not hold. The message gives the numbers and a likely cause."""


@dataclass(frozen=True)
class Finding:
    """ "no" is a property that does not hold and was not claimed; "n/a" one that was not tried."""

    subject: str
    check: str
    outcome: Outcome
    explanation: str


def carry_out(
    subject: str,
    checks: Mapping[str, Check],
    declarer: object,
    optional: Collection[str] = (),
) -> Iterator[Finding]:
    """Run checks as the `lacks` and `claims` of `declarer` direct. Optional ones need a claim."""
    lacks, claims = (_declared(declarer, name) for name in ("lacks", "claims"))
    for name in sorted((lacks | claims) - set(checks)):
        fault = f"{name!r} is no property. {suggest(name, checks)}"
        yield Finding(subject, "declaration", "FAILED", fault)
    for name, check in checks.items():
        outcome: Outcome = "n/a"
        explanation = "declared in `lacks`"
        if name not in lacks:
            outcome, explanation = _outcome(check)
        if outcome == "FAILED" and name in optional and name not in claims:
            outcome, explanation = "no", f"{explanation} (Not in `claims`, so no fault.)"
        yield Finding(subject, TITLES.get(name, name), outcome, explanation)


def _declared(declarer: object, attribute: str) -> set[str]:
    names = getattr(declarer, attribute, ())
    return {names} if isinstance(names, str) else set(names)


def _outcome(check: Check) -> tuple[Outcome, str]:
    try:
        with np.errstate(all="ignore"):
            return "ok", check()
    except Fault as fault:
        return "FAILED", str(fault)
    except Unsupported as reason:
        return "n/a", str(reason)
    except (Exception, SystemExit) as error:
        return "FAILED", f"it raised {Failure.of(error).message}"


def describe(findings: Iterable[Finding]) -> str:
    findings, lines = list(findings), []
    for subject, group in itertools.groupby(findings, lambda finding: finding.subject):
        lines.append(subject)
        for finding in group:
            head = f"  {finding.outcome:<7}{finding.check:<20}"
            lines.append(
                textwrap.fill(
                    finding.explanation, 80, initial_indent=head, subsequent_indent=" " * 29
                )
            )
    passed, failed = (sum(f.outcome == outcome for f in findings) for outcome in ("ok", "FAILED"))
    return "\n".join([*lines, f"Checks: {passed} ok{f', {failed} FAILED' * bool(failed)}."])
