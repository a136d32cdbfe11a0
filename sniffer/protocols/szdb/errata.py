"""The readings of SZDB/Z 29.8 that depend on the payload. Each is inferred, and gives raw values."""

from collections.abc import Sequence
from enum import IntEnum
from functools import partial

from sniffer.protocols.messages import Amendments

_ZERO_KW, _MOST_KW_STEPS = 32_000, 10_000
_MOST_MINUTES = 1440
_FRAME, _PACKET = 8, 7


class Packing(IntEnum):
    """How the entries of a list are laid out in its payload."""

    PLAIN = 0
    BLOCKS = 1
    """Three words and a spare byte in each packet."""
    NUMBERED = 2
    """As the tables print it: every 8 bytes begin with their number."""


def maximum_power(payload: bytes) -> Amendments:
    """Reads CML's power, to which the text gives one byte, but a scale that needs two."""
    raw = int.from_bytes(payload[4:6], "little")
    is_word = len(payload) >= 6 and abs(raw - _ZERO_KW) <= _MOST_KW_STEPS
    return {
        "max_power": raw if is_word else None,
        "max_power_byte": None if is_word else next(iter(payload[4:5]), None),
    }


def remaining_time(payload: bytes) -> Amendments:
    """Reads BCS's time, which has one byte but a range that needs two. 255 may mean more, or unknown."""
    word = int.from_bytes(payload[6:8], "little")
    is_word = len(payload) == _FRAME and 0xFF < word <= _MOST_MINUTES
    return {"remaining_time": word if is_word else None if payload[6:7] in (b"", b"\xff") else payload[6]}


def fourth_error(payload: bytes) -> Amendments:
    """The text skips an SPN, so CE3 may have a fourth flag. It is shown where it differs from the padding."""
    return {"bit_4": payload[0] >> 3 & 1 if payload and (payload[0] >> 3 ^ payload[0] >> 4) & 1 else None}


def _items(content: bytes, size: int) -> list[int | None]:
    pieces = (content[start : start + size] for start in range(0, len(content) - size + 1, size))
    return [int.from_bytes(piece, "little") if piece.strip(b"\xff") else None for piece in pieces]


def _in_blocks(payload: bytes, size: int, block: int) -> list[int | None]:
    """Each block ends with the 7 bytes of a packet."""
    starts = range(block - _PACKET, len(payload), block)
    return [item for start in starts for item in _items(payload[start : start + _PACKET], size)]


def _spread(words: Sequence[int | None]) -> int:
    volts = [word & 0xFFF for word in words if word is not None]
    return max(volts, default=0) - min(volts, default=0)


def _unpacked(
    payload: bytes, size: int, most_frames: int, usual: Packing
) -> tuple[Packing, list[int | None]]:
    if len(payload) <= _FRAME:
        # Zeros at the end of a full frame are padding: no battery has 0 V, 0 % or -40 degrees.
        content = (
            payload.rstrip(b"\0").ljust(_FRAME, b"\xff") if len(payload) == _FRAME and size == 1 else payload
        )
        plain, numbered = ([item or None for item in _items(part, size)] for part in (content, content[1:]))
        if (
            not payload
            or not 1 <= payload[0] <= most_frames
            or (size == 2 and _spread(plain) < _spread(numbered))
        ):
            return Packing.PLAIN, plain
        return Packing.NUMBERED, [*[None] * ((payload[0] - 1) * (_PACKET // size)), *numbered]
    if all(number == place for place, number in enumerate(payload[::_FRAME], 1)):
        return Packing.NUMBERED, _in_blocks(payload, size, _FRAME)
    readings = {Packing.PLAIN: _items(payload, size), Packing.BLOCKS: _in_blocks(payload, size, _PACKET)}
    if size == 1:
        return Packing.PLAIN, readings[Packing.PLAIN]
    if len(payload) % 2:
        return Packing.BLOCKS, readings[Packing.BLOCKS]
    # The voltages of one battery lie close together, and a wrong reading scatters them.
    best = min(readings, key=lambda packing: (_spread(readings[packing]), packing is not usual))
    return best, readings[best]


def _trimmed(items: list[int | None]) -> list[int | None]:
    return items[: max((place for place, item in enumerate(items, 1) if item is not None), default=0)]


def byte_list(key: str, payload: bytes) -> Amendments:
    packing, items = _unpacked(payload, 1, 3, Packing.PLAIN)
    return {key: _trimmed(items), "packing": packing}


def _word_list(key: str, most_frames: int, usual: Packing, payload: bytes) -> Amendments:
    packing, items = _unpacked(payload, 2, most_frames, usual)
    words = _trimmed(items)
    return {
        key: [word and word & 0xFFF for word in words],
        "packs": [word and word >> 12 for word in words],
        "packing": packing,
    }


module_voltages = partial(_word_list, "cell_voltages", 86, Packing.BLOCKS)
mean_voltages = partial(_word_list, "mean_voltages", 6, Packing.PLAIN)
