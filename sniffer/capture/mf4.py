"""Reads ASAM MDF 4 files of bus logging, through python-can and asammdf."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import find_spec
from io import StringIO
from typing import Any

from sniffer.arrays import SECOND_US
from sniffer.capture.binary import spooled
from sniffer.capture.collector import Collector
from sniffer.capture.frames import Frames
from sniffer.capture.source import Clock, Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.text import Read, raw_blocks
from sniffer.language import say

SIGNATURES = (b"MDF     ", b"UnFinMF ")
MAX_FILE_BYTES = 256 << 20
_BATCH_FRAMES = 1 << 16


@contextmanager
def _hushed() -> Iterator[None]:
    """Silences asammdf.

    On a damaged file it logs and prints tracebacks, and one more when its object is collected.
    """
    logging.getLogger("asammdf").disabled = True
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(StringIO()):
            yield
    finally:
        gc.collect()
        sys.unraisablehook = hook


def _open(file: Any) -> Any:
    import can

    with _hushed():
        try:
            return can.MF4Reader(file)
        except Exception as error:  # asammdf raises anything.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
    raise UnreadableError(
        say(f"this MF4 file is damaged or cut short ({cause})", f"此 MF4 文件已损坏或不完整（{cause}）")
    )


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of an MF4 file in batches."""
    if not find_spec("asammdf"):
        raise UnreadableError(
            say(
                'an MF4 file needs the package asammdf: pip install "gbt27930-sniffer[mf4]"',
                '读取 MF4 文件需要 asammdf 包：pip install "gbt27930-sniffer[mf4]"',
            )
        )
    collector, notes.clock = Collector(), Clock.UTC
    with (
        spooled(raw_blocks(read_bytes), MAX_FILE_BYTES, say("MF4 file", "MF4 文件")) as file,
        _open(file) as reader,
    ):
        try:
            for message in reader:
                channel = "1" if message.channel is None else str(message.channel)
                collector.add_message(message, round(message.timestamp * SECOND_US), channel)
                if collector.waiting >= _BATCH_FRAMES:
                    yield collector.take()
        except Exception:  # asammdf raises anything.
            notes.add(Flaw.DAMAGED_AFTER, collector.count)
    yield collector.take()
