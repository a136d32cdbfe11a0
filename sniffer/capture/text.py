"""Reads text files as whole lines, whatever their encoding and line ends."""

import codecs
from collections.abc import Callable, Iterator

import numpy as np

Read = Callable[[int], bytes]

BLOCK_BYTES = 1 << 22
MAX_LINE_BYTES = 1 << 16
# A piece of this size stays in the processor's cache.
_CACHED_BYTES = 1 << 19
OVERLONG_LINE = "\x01"
"""Stands for a line that is past the limit."""
_CR, _LF = ord("\r"), ord("\n")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def raw_blocks(read: Read) -> Iterator[bytes]:
    return iter(lambda: read(BLOCK_BYTES), b"")


def _wide_encoding(start: bytes) -> str | None:
    """Detects UTF-16 and UTF-32 from the start of a file. Returns None for any other encoding."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:256:2], start[1:256:2]
    if odd.count(0) > 0.8 * len(odd) and 0 not in even[:8]:
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and 0 not in odd[:8]:
        return "utf-16-be"
    return None


def _narrow_blocks(read: Read) -> Iterator[bytes]:
    """Yields the file in blocks, with UTF-16 and UTF-32 recoded as UTF-8.

    Frames are ASCII, so any encoding that extends ASCII is passed on as it is.
    """
    block = read(max(BLOCK_BYTES, 256))
    encoding = _wide_encoding(block)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    block = block.removeprefix(codecs.BOM_UTF8)
    while block:
        yield decoder.decode(block).encode() if decoder else block
        block = read(BLOCK_BYTES)


def _has_lone_cr(text: bytes) -> bool:
    codes = np.frombuffer(text, np.uint8)
    pieces = (codes[start : start + _CACHED_BYTES + 1] for start in range(0, len(codes), _CACHED_BYTES))
    return text.endswith(b"\r") or any(((piece[:-1] == _CR) & (piece[1:] != _LF)).any() for piece in pieces)


def _without_lone_crs(text: bytes) -> bytes:
    """Turns each CR that no LF follows into LF. CR CR LF, which Windows makes of CRLF, is one line end."""
    if b"\r" not in text or not _has_lone_cr(text):
        return text
    codes = np.frombuffer(bytearray(text.replace(b"\r\r\n", b"\r\n")), np.uint8)
    codes[(codes == _CR) & np.append(codes[1:] != _LF, True)] = _LF
    return codes.tobytes()


def text_blocks(read: Read) -> Iterator[bytes]:
    """Yields the file in blocks that may end inside a line. Every line end in them is LF or CRLF."""
    held = b""
    for block in _narrow_blocks(read):
        # What the last two CRs mean depends on the next block.
        block = held + block
        end = len(block) - block.endswith(b"\r") - block.endswith(b"\r\r")
        held = block[end:]
        yield _without_lone_crs(block[:end])
    if held:
        yield _without_lone_crs(held)


def line_blocks(read: Read) -> Iterator[bytes]:
    """Yields blocks of lines that end in LF or CRLF. A last line with no end is a block of its own."""
    rest = b""
    for block in text_blocks(read):
        end = block.rfind(b"\n") + 1
        if end:
            yield rest + memoryview(block)[:end]
            rest = block[end:]
        else:
            rest += block
        if len(rest) > MAX_LINE_BYTES:
            rest = OVERLONG_LINE.encode()
    if rest:
        yield rest


def decode_header(line: bytes) -> str:
    """Decodes a header line or a name, trying UTF-8, GB18030 and then Windows-1252."""
    for encoding in ("utf-8", "gb18030"):
        try:
            text = line.decode(encoding)
        except UnicodeDecodeError:
            continue
        # The two bytes "är" of a German March are also a GB18030 character.
        if encoding == "utf-8" or b"M\xe4r" not in line:
            return text
    return line.decode("cp1252", "replace")


def whole_text(content: bytes) -> str:
    """Decodes a short text, however it was saved."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16", "replace")
    for encoding in ("utf-8-sig", "gb18030"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("cp1252", "replace")
