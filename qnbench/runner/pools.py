"""Doing many jobs on this machine: in worker processes, or in this one."""

import queue
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from qnbench.runner.sandbox import Caller, Sandbox, starting
from qnbench.runner.workshop import Workshop

Item = TypeVar("Item")
T = TypeVar("T")
Chore = Callable[[], object] | None

# Forking saves each worker the imports, and needs no main guard. It is safe only on Linux.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


class InProcess:
    """No workers, so that a debugger works. Nothing then guards against a crash or a hang."""

    name = "in-process"

    def __init__(self, shop: Workshop) -> None:
        self._shop = shop

    def each(
        self, job: Callable[[Caller, Item], T], items: Iterable[Item], meanwhile: Chore = None
    ) -> Iterator[tuple[Item, T]]:
        """Each item with its result, as they finish. `meanwhile` may use a core that falls idle."""
        return ((item, job(self._shop, item)) for item in items)

    def close(self) -> None:
        pass


class LocalPool(InProcess):
    """A thread and a sandbox for each job at a time. Workers start when first needed."""

    name = "local"

    def __init__(self, shop: Workshop, jobs: int) -> None:
        super().__init__(shop)
        self._sandboxes = [Sandbox(shop, START_METHOD) for _ in range(jobs)]
        self._idle: queue.LifoQueue[Sandbox] = queue.LifoQueue()
        for sandbox in self._sandboxes:
            self._idle.put(sandbox)
        self._threads = ThreadPoolExecutor(jobs)

    def each(
        self, job: Callable[[Caller, Item], T], items: Iterable[Item], meanwhile: Chore = None
    ) -> Iterator[tuple[Item, T]]:
        def work(item: Item) -> tuple[Item, T]:
            sandbox = self._idle.get()
            try:
                return item, job(sandbox, item)
            finally:
                self._idle.put(sandbox)

        # Only a few are in flight, so that memory does not grow with the plan.
        pending: set[Future[tuple[Item, T]]] = set()
        for item in items:
            pending.add(self._threads.submit(work, item))
            full = len(pending) >= 2 * len(self._sandboxes)
            done, pending = wait(pending, None if full else 0, FIRST_COMPLETED)
            yield from (future.result() for future in done)
        while pending:
            if meanwhile and len(pending) < len(self._sandboxes):
                with starting:
                    meanwhile()
                meanwhile = None
            done, pending = wait(pending, None, FIRST_COMPLETED)
            yield from (future.result() for future in done)

    def close(self) -> None:
        for sandbox in self._sandboxes:
            sandbox.kill()
        self._threads.shutdown(cancel_futures=True)
        for sandbox in self._sandboxes:
            sandbox.close()
