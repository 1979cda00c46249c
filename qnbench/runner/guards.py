"""What a worker process does to itself, so that no run can hang or outlive the command."""

import ctypes
import faulthandler
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.linalg import blas

from qnbench.core.limits import data_segment_bytes, default_memory_limit

_PR_SET_PDEATHSIG = 1
_LONGEST_WAIT = 1e8


class Guards:
    """No guards at all, for the in-process mode."""

    @contextmanager
    def limits(self, seconds: float, megabytes: float | None = None) -> Iterator[None]:
        yield


class ProcessGuards(Guards):
    """Tracebacks of a crash or a hang go to the descriptor `log`, where the parent finds them."""

    def __init__(self, log: int) -> None:
        _die_with_parent()
        if sys.platform != "win32":
            os.setpgid(0, 0)  # so that its own children can be ended with it
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        # The parent's streams may have been locked at the fork, or be a progress bar's proxies.
        self._inherited = sys.stdout, sys.stderr
        sys.stdout, sys.stderr = (
            os.fdopen(fd, "w", 1, errors="replace", closefd=False) for fd in (1, 2)
        )
        self._log = log
        faulthandler.enable(self._log, all_threads=False)
        gc.freeze()  # a collection within a timed run then skips all that was imported
        self._blas_is_ready = False

    @contextmanager
    def limits(self, seconds: float, megabytes: float | None = None) -> Iterator[None]:
        if not self._blas_is_ready:
            _claim_blas_buffers()
            self._blas_is_ready = True
        # faulthandler's watchdog needs no GIL, so it ends a loop in native code too.
        faulthandler.dump_traceback_later(min(seconds, _LONGEST_WAIT), file=self._log, exit=True)
        try:
            with _memory_limit(int(megabytes * 2**20) if megabytes else default_memory_limit()):
                yield
        finally:
            faulthandler.cancel_dump_traceback_later()


@contextmanager
def _memory_limit(allowed: int) -> Iterator[None]:
    if sys.platform != "linux":
        yield
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    wanted = data_segment_bytes() + allowed
    limit = wanted if soft == resource.RLIM_INFINITY else min(wanted, soft)
    resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


def _claim_blas_buffers() -> None:
    """OpenBLAS allocates on first use, and exits if it cannot. Do that before any limit."""
    block = np.ones((128, 128))
    blas.dgemm(1.0, block @ block, block)


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent.pid:
            os._exit(1)
    else:

        def watch() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()
