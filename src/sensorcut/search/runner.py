"""Runs a searcher's tasks: here, on threads, or on any executor, always with the same result.

Outcomes are absorbed in the order in which their tasks were handed out, and how many are out at once depends only
on how many have come back. So the course of a search is fixed, whoever computes the tasks.
"""

from __future__ import annotations

import numbers
import os
from collections import deque
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass

from ..errors import InputError
from ..runtime.budget import POLL, checkpoint
from .bounds import Bounds
from .engine import Engine, Outcome, Searcher, Task

_WINDOW = 64


@dataclass(frozen=True)
class Runner:
    workers: int | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, numbers.Integral) and self.workers >= 1):
            raise InputError(f"workers is {self.workers!r}. Give a whole number of threads, 1 or more.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor is {self.executor!r}. Give a concurrent.futures.Executor.")

    @property
    def threads(self) -> int:
        return self.workers or (
            len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        )

    def run(self, searcher: Searcher, bounds: Bounds) -> None:
        """Search until the bounds meet or their effort is spent. Raises ``Expired``, with them up to date."""
        pool, absorbed = self.executor, 0
        pending: deque[tuple[Engine, Task, Future[Outcome] | None]] = deque()
        try:
            while True:
                bounds.lower = max(bounds.lower, min(searcher.bound, bounds.ceiling + 1))
                if bounds.finished or searcher.spent > bounds.effort:
                    return
                checkpoint()
                while len(pending) < min(_WINDOW, 1 + absorbed // 2) and (taken := searcher.take(absorbed > 0)):
                    if pool is None and pending and self.threads > 1:
                        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="sensorcut")
                    pending.append((*taken, _submit(pool, taken[1])))
                if pending:
                    engine, task, future = pending.popleft()
                    engine.absorb(_outcome(task, future))
                    absorbed += 1
        finally:
            for *_, future in pending:
                if future is not None:
                    future.cancel()
            if pool is not None and pool is not self.executor:
                pool.shutdown(wait=False)


def _submit(pool: Executor | None, task: Task) -> Future[Outcome] | None:
    """Tasks marked ``local`` wait on a native solver, and only the calling thread can leave that wait."""
    if pool is None or getattr(task, "local", False):
        return None
    try:
        return pool.submit(task)
    except RuntimeError:  # A pool that lost a worker refuses new tasks.
        return None


def _outcome(task: Task, future: Future[Outcome] | None) -> Outcome:
    if future is None:
        return task()
    try:
        while not future.done():
            wait([future], POLL)
            checkpoint()
    finally:
        future.cancel()
    try:
        return future.result()
    except (Exception, CancelledError):  # Tasks are pure. If the fault was the task's own, it comes up again here.
        return task()
