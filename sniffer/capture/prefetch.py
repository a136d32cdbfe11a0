"""Reads the next batches while the last one is analysed."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from sniffer.capture.frames import Frames
from sniffer.language import in_this_context

# The analysis works in bursts, when a charge ends.
_AHEAD = 3


def prefetched(batches: Iterator[Frames]) -> Iterator[Frames]:
    """Yields the same batches, which another thread reads a few ahead."""
    reader = ThreadPoolExecutor(1, "reader")
    read_next = in_this_context(lambda: next(batches, None))
    try:
        upcoming = deque(reader.submit(read_next) for _ in range(_AHEAD))
        while (frames := upcoming.popleft().result()) is not None:
            upcoming.append(reader.submit(read_next))
            yield frames
    finally:
        reader.shutdown(cancel_futures=True)
