"""Where the work on many logs runs: in this computer's processes, or on a Dask cluster."""

import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from sniffer.errors import SnifferError, error_at
from sniffer.language import say

# Windows cannot wait for more processes than this.
_MOST_PROCESSES = 61
_CONNECT_S = 10


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _prepare() -> None:
    # Ctrl+C reaches every process of the terminal; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    # These are slow to import, and one log needs no processes.
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(min(count, _MOST_PROCESSES), multiprocessing.get_context("spawn"), _prepare)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise SnifferError(
            say(
                '--scheduler needs Dask: pip install "gbt27930-sniffer[dask]"',
                '--scheduler 需要 Dask：pip install "gbt27930-sniffer[dask]"',
            )
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise error_at(
            address, f"cannot reach a Dask scheduler there: {error}", f"无法连接该处的 Dask 调度器：{error}"
        ) from None
    with client:
        yield client.get_executor(pure=False)
