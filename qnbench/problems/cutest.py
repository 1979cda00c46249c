"""CUTEst, in the S2MPJ translation of Gratton and Toint that OptiProfiler ships."""

import functools
import re
from types import ModuleType
from typing import Any, Literal

from qnbench.core import InputError, Problem, require
from qnbench.core.errors import match_name, suggest

Type = Literal["unconstrained", "bounded", "any"]

_TYPE_CODES = {"unconstrained": "u", "bounded": "b", "any": "ub"}


def cutest(
    name: str | None = None, type: Type = "any", min_n: int = 1, max_n: int | None = None
) -> Problem:
    """A CUTEst problem by `name`; or, in a suite, all of a `type` from `min_n` to `max_n`.

    A name may carry a size that S2MPJ offers, as in ARWHEAD_100. An evaluation takes 0.5 to
    500 ms, so these problems serve for counts and not for times.
    """
    if name is None:
        raise InputError('cutest needs a name, such as name = "ROSENBR"')
    base, size = re.fullmatch(r"(.*?)(_\d+)?", name, re.DOTALL).groups("")  # type: ignore[union-attr]
    names = _select("any", 1, None)
    if (known := match_name(base, names)) is None:
        raise InputError(
            f"{name!r} is no unconstrained or bound-constrained CUTEst problem. "
            + suggest(base, names)
        )
    source = _s2mpj().s2mpj_load(known + size)
    return Problem(
        lambda x: (source.fun(x), source.grad(x)),
        source.x0,
        value=source.fun,
        hessian=source.hess,
        bounds=(source.xl, source.xu),
    )


def _expand(
    name: str | None = None, type: Type = "any", min_n: int = 1, max_n: int | None = None
) -> list[dict[str, Any]]:
    if name is not None:
        selects = (type, min_n, max_n) != ("any", 1, None)
        require(not selects, "give either a name, or type, min_n and max_n to select by")
        _select("any", 1, None)  # once here, for every worker
        return [{"name": name}]
    names = _select(type, min_n, max_n)
    require(bool(names), "no CUTEst problem has that type and size; widen min_n and max_n")
    return [{"name": name} for name in names]


cutest.expand = _expand  # type: ignore[attr-defined]
cutest.packages = ("optiprofiler",)  # type: ignore[attr-defined]


@functools.cache
def _select(type: Type, min_n: int, max_n: int | None) -> list[str]:
    criteria = {"ptype": _TYPE_CODES[type], "mindim": min_n, "oracle": 1}
    criteria["maxdim"] = float("inf") if max_n is None else max_n
    # Stated here, so that neither OptiProfiler's settings nor the environment changes a suite.
    settings = {"variable_size": "default", "test_feasibility_problems": 0}
    return list(_s2mpj().s2mpj_select(criteria, settings))


def _s2mpj() -> ModuleType:
    try:
        from optiprofiler.problem_libs import s2mpj
    except ImportError:
        raise InputError(
            'CUTEst problems need the extra "cutest". Run pip install ".[cutest]" in the '
            "qnbench folder, or pip install optiprofiler."
        ) from None
    module: ModuleType = s2mpj
    return module
