"""Tells the logs of a folder from what else lies there. In doubt a file is a log, so that its error shows."""

import re
from contextlib import suppress
from pathlib import Path

from sniffer.capture.files import SAMPLE_BYTES, format_of, sample_of
from sniffer.capture.table.pending import decoded
from sniffer.capture.text import MAX_LINE_BYTES, line_blocks
from sniffer.errors import SnifferError

_PROSE_NAME = re.compile(
    r"(?:read[ _-]?me|licen[cs]e|copying|changelog)(?:[._-][a-z]{2}(?:[_-][a-z]{2})?)?(?:\.txt)?",
    re.IGNORECASE,
)
_LOG_SUFFIX = re.compile(
    r"\.(?:asc|blf|trc|log|[ct]sv|can|pcap(?:ng)?|mf4|mdf|xlsx?|zip)(?:\.\d+)?(?:\.gz)?$"
)
_OTHER_SUFFIX = re.compile(
    r"\.(?:md|markdown|rst|rtf|pdf|docx?|pptx?|odt|wps|html?|png|jpe?g|gif|bmp|svg|webp|heic|mp4|mov|avi"
    r"|dbc|sym|toml|ini|cfg|ya?ml|py|sh|bat|exe|dll|lnk|url|md5|sha1|sha256)$"
)
_OTHER_SIGNATURES = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"GIF8")
_BINARY_LOGS = ("blf", "pcap", "pcapng", "mf4")
_DATE_OR_TIME = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?:\d\d(?::\d\d)?")
_LIKE_A_FRAME = re.compile(
    r"(?:\b(?:0x)?[0-9a-f]{1,8}\b[^\w\n]{1,12}){3}(?:0x)?[0-9a-f]{1,8}\b"
    r"|(?<![0-9a-f])(?=[a-f]{0,7}\d)[0-9a-f]{8,31}(?![0-9a-f])|[0-9a-f]{3}#",
    re.IGNORECASE,
)
_LIKE_A_HEADER = re.compile(r"(?=.*(?<![a-z])id\b).*(?:data|dlc|数据)", re.IGNORECASE)
_ASC_OR_TRC = re.compile(r"date \w+ .*\d:\d\d:\d\d|base (?:hex|dec)|;[$#]")
_ENOUGH_FRAMES, _LONGEST_LINE = 10, 500


def _is_prose(sample: bytes) -> bool:
    """Says whether a whole file is text with at most a few lines that may be frames."""
    pieces = iter([sample])
    text = b"".join(line_blocks(lambda _: next(pieces, b"")))
    lines = [decoded(line[:MAX_LINE_BYTES])[:_LONGEST_LINE] for line in text.split(b"\n")]
    lines = [line for line in lines if line.strip()]
    if not lines or any(re.search(r"[\x00-\x08]", line) for line in lines):
        return False
    if _ASC_OR_TRC.match(lines[0]) or (len(lines) == 1 and _LIKE_A_HEADER.match(lines[0])):
        return False
    count = sum(bool(_LIKE_A_FRAME.search(_DATE_OR_TIME.sub("T", line))) for line in lines)
    return count < min(_ENOUGH_FRAMES, len(lines) / 2) and (count > 0 or format_of(sample).name == "table")


def is_no_log(path: Path) -> bool:
    """Says whether a file is plainly something else, such as a README, a photo or a DBC file."""
    name = path.name.lower()
    if _LOG_SUFFIX.search(name):
        return False
    is_named_so = bool(_PROSE_NAME.fullmatch(name) or _OTHER_SUFFIX.search(name))
    with suppress(SnifferError):
        sample = sample_of(path)
        if is_named_so:
            return format_of(sample).name not in _BINARY_LOGS
        return sample.startswith(_OTHER_SIGNATURES) or (len(sample) < SAMPLE_BYTES and _is_prose(sample))
    return is_named_so
