"""Keeping NumPy's and SciPy's copies of BLAS from fighting over the cores."""

import functools
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

_THREADED_FROM = 10_000  # OpenBLAS splits a dot product longer than this


def one_thread_pool(n: int) -> AbstractContextManager[Any]:
    """Hold SciPy's own BLAS to one thread, and leave NumPy's to the objective.

    Each wheel brings its own pool, whose threads spin after a call. A solver and an objective that
    take turns on the two can run twenty times slower than on one thread.
    """
    return _scipys_blas().limit(limits=1) if n > _THREADED_FROM else nullcontext()


@functools.cache
def _scipys_blas() -> Any:
    from threadpoolctl import ThreadpoolController

    controller = ThreadpoolController()
    files = [library["filepath"] for library in controller.info()]
    return controller.select(filepath=[f for f in files if Path(f).parent.name == "scipy.libs"])
