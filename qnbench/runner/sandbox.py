"""One worker process that may die at any moment, and is then replaced."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any, Protocol, TypeVar

import pebble

from qnbench.runner.guards import ProcessGuards
from qnbench.runner.workshop import Failure, Workshop

T = TypeVar("T")

_START_SECONDS = 300
_POLL_SECONDS = 0.1
_REOPEN = os.O_WRONLY | getattr(os, "O_TEMPORARY", 0)  # which Windows asks for
#: Held while a worker starts. A fork must copy neither half-made pipes nor a half-done import.
starting = threading.Lock()
_shop: Workshop  # within a worker process


class Caller(Protocol):
    """Runs `task(workshop, ...)` somewhere: a `Sandbox`, or a `Workshop` itself."""

    def attempt(self, task: Callable[..., T], *arguments: Any) -> T | Failure: ...


class Sandbox:
    """A pool of one, so that a death belongs to exactly one task."""

    def __init__(self, shop: Workshop, start_method: str) -> None:
        self._shop, self._context = shop, multiprocessing.get_context(start_method)
        self._pool: pebble.ProcessPool | None = None
        self._process: BaseProcess | None = None
        self._killed = False

    def attempt(self, task: Callable[..., T], *arguments: Any) -> T | Failure:
        if self._process and self._process.exitcode is not None:
            self.close()  # it died while idle, through no fault of this task
        pool = self._pool or self._start()
        assert self._process is not None
        future = pool.schedule(_attempt, (task, *arguments))
        while not self._killed:
            try:
                return future.result(_POLL_SECONDS)
            except TimeoutError:
                if self._process.exitcode is None:  # pebble overlooks an exit with status 0
                    continue
            except (pebble.ProcessExpired, BrokenProcessPool):
                self._process.join(1)
            if not self._killed:
                failure = self._cause_of_death(self._process.exitcode)
                self.close()
                return failure
        raise CancelledError

    def kill(self) -> None:
        """End the worker for good. Another thread may call this."""
        self._killed = True
        self._end_process()

    def close(self) -> None:
        self._end_process()
        if self._process:
            self._process.join()
        if self._pool:
            # pebble's threads take up to a tenth of a second to notice; nothing need wait for them.
            threading.Thread(target=self._pool.join, daemon=True).start()
            self._log.close()
        self._pool = self._process = None

    def _end_process(self) -> None:
        pool, process = self._pool, self._process
        if pool:
            pool.stop()  # type: ignore[no-untyped-call]
        if process and process.pid:
            if sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()

    def _start(self) -> pebble.ProcessPool:
        with starting:
            if self._killed:
                raise CancelledError
            # A forked worker inherits the file, which then needs no name and is never left behind.
            forks = self._context.get_start_method() == "fork"
            self._log = tempfile.TemporaryFile() if forks else tempfile.NamedTemporaryFile()  # noqa: SIM115
            self._pool = pebble.ProcessPool(
                max_workers=1,
                initializer=_set_up,
                initargs=(self._shop, self._log.name),
                context=self._context,
            )
            greeting = self._pool.schedule(os.getpid)
        deadline = time.monotonic() + _START_SECONDS
        while not (wait([greeting], _POLL_SECONDS).done or time.monotonic() > deadline):
            if self._killed:
                raise CancelledError
        pid = greeting.result() if greeting.done() and not greeting.exception() else None
        self._process = next((p for p in multiprocessing.active_children() if p.pid == pid), None)
        if self._process is None:
            raise RuntimeError(
                "a worker process did not start. In a script, call qnbench.run under "
                "`if __name__ == '__main__':`."
            )
        return self._pool

    def _cause_of_death(self, code: int | None) -> Failure:
        self._log.seek(0)
        trace = self._log.read().decode(errors="replace")
        if trace.startswith("Timeout"):
            return Failure(
                "timeout", "a call did not return in time, so its worker was ended", trace
            )
        if code is None or code >= 0:
            return Failure("crashed", f"the worker process exited with status {code}", trace)
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        hint = ", perhaps by the system for lack of memory" if name == "SIGKILL" else ""
        cause = f"{name} ({signal.strsignal(-code)}){hint}"
        return Failure("crashed", f"the worker process was ended by {cause}", trace)


def _set_up(shop: Workshop, log: int | str) -> None:
    global _shop
    _shop = shop
    shop.guards = ProcessGuards(log if isinstance(log, int) else os.open(log, _REOPEN))


def _attempt(task: Callable[..., T], *arguments: Any) -> T | Failure:
    return _shop.attempt(task, *arguments)
