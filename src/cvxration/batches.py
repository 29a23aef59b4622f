"""Run independent pieces of work in order or on an executor, with progress on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

from .errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


def run(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    sizes: Sequence[int],
    unit: str,
    executor: Executor | None = None,
) -> Iterator[Result]:
    """Yield work(task) for each task, in order. `sizes` counts each task's units for the bar."""
    if executor is not None and not hasattr(executor, "map"):
        raise InputError(f"executor is {executor!r}: give a concurrent.futures.Executor.")
    if executor is not None and hasattr(executor, "get_executor"):  # a Dask Client
        executor = executor.get_executor()
    results = map(work, tasks) if executor is None else executor.map(work, tasks)
    if len(tasks) < 2 or not (sys.stderr and sys.stderr.isatty()):
        yield from results
        return
    with progress(sum(sizes), unit) as bar:
        for result, size in zip(results, sizes, strict=True):
            bar.update(size)
            yield result


def progress(total: int | None, unit: str) -> Any:
    """A bar on standard error, shown only on a terminal and once the work has taken a second."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", delay=1, leave=False, disable=None)
