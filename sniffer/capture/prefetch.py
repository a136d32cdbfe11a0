"""Reads the next batch while the last one is analysed."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from sniffer.capture.frames import Frames


def prefetched(batches: Iterator[Frames]) -> Iterator[Frames]:
    with ThreadPoolExecutor(1, "reader") as reader:
        upcoming = reader.submit(next, batches, None)
        while (frames := upcoming.result()) is not None:
            upcoming = reader.submit(next, batches, None)
            yield frames
