"""Reads a text file as a table, if it is in none of the formats that have a reader of their own."""

from collections.abc import Iterator

import numpy as np

from sniffer.capture.frames import Frames
from sniffer.capture.shapes import LineBlock
from sniffer.capture.source import Options, ReadNotes, UnreadableError
from sniffer.capture.table.choice import EXAMPLE
from sniffer.capture.table.pending import SAMPLE_LINES, mended
from sniffer.capture.text import MAX_LINE_BYTES, OVERLONG_LINE, Read, line_blocks
from sniffer.language import say


def no_layout(options: Options) -> str:
    """Returns the error text for a table in which no columns of frames were found."""
    where = say(f"in its first {SAMPLE_LINES:,} lines", f"在前 {SAMPLE_LINES:,} 行中")
    if options.columns:
        return say(
            f"with --columns {options.columns}, found no CAN ids and data {where}. Columns count from 1",
            f"按 --columns {options.columns}，{where}没有找到 CAN ID 和数据。列号从 1 开始",
        )
    return say(
        f"found no columns of CAN ids and data {where}. If it has them, name them, as in {EXAMPLE}",
        f"{where}没有找到 CAN ID 列和数据列。如果确有这些列，请指定，例如 {EXAMPLE}",
    )


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of a text table in batches."""
    # It is slow to import, and the other formats do not need it.
    from sniffer.capture.table.reader import TableReader

    reader, has_overlong_line = TableReader(notes, options), False

    def blocks() -> Iterator[bytes]:
        nonlocal has_overlong_line
        for block in line_blocks(read_bytes):
            if not reader.has_found_layout:
                is_long = bool(np.diff(LineBlock(block).offsets).max() > MAX_LINE_BYTES + 1)
                has_overlong_line |= is_long or block.startswith(OVERLONG_LINE.encode())
            yield block

    yield from reader.read(mended(blocks()))
    if not reader.has_found_layout:
        cause = (
            say(
                f"it has lines of more than {MAX_LINE_BYTES // 1024} KiB",
                f"其中有超过 {MAX_LINE_BYTES // 1024} KiB 的行",
            )
            if has_overlong_line
            else no_layout(options)
        )
        raise UnreadableError(
            say(f"not a log that sniffer reads: {cause}", f"不是 sniffer 能读取的日志：{cause}")
        )
