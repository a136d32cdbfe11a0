"""Reads the next batches while the last one is analysed."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

from sniffer.capture.frames import Frames
from sniffer.language import in_this_context

# The analysis works in bursts, when a charge ends.
_AHEAD = 3


def prefetched(batches: Iterator[Frames], thread: ThreadPoolExecutor | None = None) -> Iterator[Frames]:
    """Yields the same batches, which a thread reads a few ahead: the one given, or else a new one."""
    read_next = in_this_context(lambda: next(batches, None))
    with nullcontext(thread) if thread else ThreadPoolExecutor(1, "reader") as reader:
        upcoming = deque(reader.submit(read_next) for _ in range(_AHEAD))
        try:
            while (frames := upcoming.popleft().result()) is not None:
                upcoming.append(reader.submit(read_next))
                yield frames
        finally:
            for read in upcoming:
                read.cancel()
