"""Measuring memory without the author's help."""

import gc
import re
import tracemalloc
from array import array
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np

from qnbench.core import Oracle, Problem

_UNSEEN_BYTES = 32 * 2**20


def state_bytes(root: object) -> int:
    """The bytes of all the arrays and floats that an object holds, however deep."""
    total, seen, pending = 0, set(), [root]
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | Problem | Oracle):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray) and isinstance(item.base, np.ndarray):
            pending.append(item.base)  # a view keeps all of its base alive
        elif isinstance(item, np.ndarray):
            total += item.nbytes
            pending.extend(item.flat if item.dtype == object else ())
        elif isinstance(item, array | bytes | bytearray):
            total += memoryview(item).nbytes
        elif isinstance(item, float):
            total += 8
        elif isinstance(item, FunctionType):
            pending.extend(item.__closure__ or ())  # but not its module's globals
        else:
            pending.extend(gc.get_referents(item))
    return total


def peak_bytes(work: Callable[[], object]) -> int | None:
    """The peak allocation during `work`; None if much was allocated outside Python's view."""
    was_tracing = tracemalloc.is_tracing()
    resident = _resident_peak(reset=True)
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        work()
        peak = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()
    grown = _resident_peak() - resident if resident else 0
    return None if grown > 2 * peak + _UNSEEN_BYTES else peak


def _resident_peak(reset: bool = False) -> int:
    """Linux's high-water mark of resident memory; 0 elsewhere."""
    try:
        if reset:
            Path("/proc/self/clear_refs").write_text("5")
        found = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    except OSError:
        return 0
    return 1024 * int(found[1]) if found else 0
