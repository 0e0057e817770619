"""Run blocks in this process or in a local pool, handing results back in order to the one writer."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from covarmon import host
from covarmon.config.operation import ComputeSettings
from covarmon.errors import CovarmonError, InputError
from covarmon.estimation.block import Block, Estimates, estimate_block

Executor = Callable[[Sequence[Block]], Iterator[Estimates]]
WORTH_A_POOL = 4000
"""Firm-days above which more processes repay the seconds that each takes to start."""


def in_order(submit: Callable[[Block], Any], blocks: Sequence[Block], ahead: int) -> Iterator[Any]:
    """At most `ahead` blocks are under way or waiting to be written, which keeps memory flat."""
    futures: deque[Any] = deque()
    for block in blocks:
        futures.append(submit(block))
        if len(futures) >= ahead:
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def _start_worker(parent: int) -> None:
    """A worker must not outlive a run that was killed."""
    host.collect_garbage_sparingly()

    def watch() -> None:
        host.wait_for_end_of(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _check_device(device: str) -> None:
    import torch

    try:
        torch.zeros(1, device=device).cpu()
    except Exception:  # Each backend has its own error for being absent.
        raise InputError(f'PyTorch cannot use the device {device!r} here. Set compute.device = "cpu".') from None


def _is_long(blocks: Sequence[Block]) -> bool:
    return len(blocks) > 1 and sum(int(block.member.sum()) for block in blocks) > WORTH_A_POOL


def worker_count(compute: ComputeSettings) -> int:
    import loky

    return compute.workers or min(loky.cpu_count(), 8)


def run_locally(blocks: Sequence[Block]) -> Iterator[Estimates]:
    compute = blocks[0].settings.compute
    if compute.device != "cpu":
        _check_device(compute.device)
    workers = min(worker_count(compute), len(blocks)) if _is_long(blocks) else 1
    if workers == 1:
        yield from map(estimate_block, blocks)
        return
    import loky

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),), env=one_thread)
    try:
        yield from in_order(lambda block: pool.submit(estimate_block, block), blocks, 2 * workers)
    except loky.BrokenProcessPool:
        raise CovarmonError(
            "A worker process died, perhaps for lack of memory. Lower compute.workers and run again; the run resumes."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
