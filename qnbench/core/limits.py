"""Limits on size, checked before anything large is allocated."""

import os
import sys

from qnbench.core.errors import Unsupported

MAX_VARIABLES = 100_000_000
_ASSUMED_MEMORY = 16 * 2**30


def default_memory_limit() -> int:
    """Half of the machine's memory, in bytes."""
    if sys.platform == "win32":
        return _ASSUMED_MEMORY // 2
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2


def data_segment_bytes() -> int:
    """What this process holds against RLIMIT_DATA (Linux only)."""
    with open("/proc/self/statm") as statm:  # noqa: PTH123
        return int(statm.read().split()[5]) * os.sysconf("SC_PAGE_SIZE")


def _memory_allowed() -> int:
    if sys.platform == "linux":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_DATA)[0]
        if limit != resource.RLIM_INFINITY:
            return limit - data_segment_bytes()
    return default_memory_limit()


def require_memory(numbers: int, what: str) -> None:
    """Raise `Unsupported` unless `numbers` float64 values fit within the run's memory limit."""
    needed = 8 * numbers
    if needed > 2**20 and needed > (allowed := _memory_allowed()):
        raise Unsupported(
            f"{what} needs {needed / 2**30:,.2f} GiB of memory, "
            f"and the limit is {allowed / 2**30:,.2f} GiB"
        )
