"""Puts an id together that a log gives in pieces: as four bytes, or as a PGN and two addresses.

Each way is a splitter around another, and is offered only if it finds known messages in most rows.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations, product
from typing import NamedTuple

from sniffer import j1939
from sniffer.capture.table.cells import cleaned
from sniffer.capture.table.layout import cell_at
from sniffer.capture.table.splitting import MOST_COLUMNS, WORDS, LineSplitter
from sniffer.language import say
from sniffer.protocols import FAMILIES, known_id

_BYTE_RUN = re.compile(
    r"(?<![\w:.])(?:0x)?[0-9a-f]{2}(?:[ ,;\t-]+(?:0x)?[0-9a-f]{2}(?![\w:.])){4,}", re.I | re.A
)
_BYTE = re.compile(r"(?:0x)?([0-9a-f]{2})", re.IGNORECASE)
_ID_BYTES, _MOST_BYTES_BEFORE = 4, 8
# The byte that SJA1000 controllers put first has the extended flag, and the length in its low bits.
_FRAME_INFO = re.compile("[8c]([0-8])", re.IGNORECASE)
_ADDRESSES = {address for family in FAMILIES for address in family.addresses.values()}
_LEAST_KNOWN_SHARE, _LOWEST_PRIORITY, _USUAL_PRIORITY, _FIRST_BROADCAST_PF = 0.25, 7, 6, 0xF0


def _from_bytes(start: int, step: int, line: str) -> list[str]:
    if not (run := _BYTE_RUN.search(line)):
        return WORDS[0].split(line)
    pieces, end = _BYTE.findall(run[0]), start + _ID_BYTES
    before = [info[1] if (info := _FRAME_INFO.fullmatch(byte)) else byte for byte in pieces[:start]]
    *head, marks = WORDS[0].split(line[: run.start()])
    *tail, more_marks = WORDS[0].split(line[run.end() :])
    can_id, data = "".join(pieces[start:end][::step]), " ".join(pieces[end:])
    return [*head, *before, f"0x{can_id}", data, *tail, f"{marks} {more_marks}"]


def _in_bytes(lines: Sequence[str]) -> Iterator[LineSplitter]:
    runs = [_BYTE.findall(run[0]) for run in map(_BYTE_RUN.search, lines) if run]
    for start, step in product(range(_MOST_BYTES_BEFORE), (1, -1)):
        ids = (
            "".join(run[start : start + _ID_BYTES][::step]) for run in runs if len(run) >= start + _ID_BYTES
        )
        if sum(bool(known_id(int(can_id, 16))) for can_id in ids) > _LEAST_KNOWN_SHARE * len(lines):
            yield LineSplitter(
                say("values in lines of text, with the id in 4 bytes", "文本行中的各个值，ID 分为 4 个字节"),
                partial(_from_bytes, start, step),
                False,
            )
            return


class _Field(NamedTuple):
    """A column of numbers."""

    column: int
    base: int

    def read(self, cells: Sequence[str]) -> int | None:
        text = cleaned(cell_at(cells, self.column))
        try:
            return int(text, self.base) if text.isalnum() and len(text) <= len("0x03FFFF") else None
        except ValueError:
            return None


def _identifier(fields: Sequence[_Field], priority: _Field | None, cells: Sequence[str]) -> int | None:
    pgn, source, destination = (field.read(cells) for field in fields)
    if pgn is None or source is None or pgn > 0x3FFFF or max(source, destination or 0) > j1939.BROADCAST:
        return None
    # Some logs give only the PDU format, which is the PGN's middle byte.
    pgn = pgn << 8 if pgn <= j1939.BROADCAST else pgn
    if pgn >> 8 & 0xFF < _FIRST_BROADCAST_PF:
        pgn = pgn & ~0xFF | (j1939.BROADCAST if destination is None else destination)
    known, stated = known_id(can_id := pgn << 8 | source), priority and priority.read(cells)
    usual = known.priority if known else _USUAL_PRIORITY
    return (usual if stated is None else stated & _LOWEST_PRIORITY) << 26 | can_id


def _composed(inner: LineSplitter, fields: Sequence[_Field], priority: _Field | None, line: str) -> list[str]:
    cells = inner.split(line)
    if (can_id := _identifier(fields, priority, cells)) is not None:
        # The other pieces are blanked, so that none is taken for a channel or a length.
        for field in filter(None, (*fields, priority)):
            if field.column < len(cells):
                cells[field.column] = f"0x{can_id:08X}" if field is fields[0] else ""
    return cells


def _as_pgn(inner: LineSplitter, lines: Sequence[str]) -> Iterator[LineSplitter]:
    rows, least = list(map(inner.split, lines)), _LEAST_KNOWN_SHARE * len(lines)
    fields = [_Field(*pair) for pair in product(range(min(max(map(len, rows)), MOST_COLUMNS)), (10, 16))]
    addresses = [field for field in fields if sum(field.read(row) in _ADDRESSES for row in rows) > least]

    def known_ids(chosen: Sequence[_Field]) -> list[int]:
        ids = (_identifier(chosen, None, row) for row in rows)
        return [can_id if can_id and known_id(can_id) else 0 for can_id in ids]

    ways = [(pgn, *pair) for pair in permutations(addresses[:4], 2) for pgn in fields if pgn not in pair]
    best = max(ways, key=lambda way: sum(map(bool, known_ids(way))), default=None)
    if not best or sum(map(bool, ids := known_ids(best))) <= least:
        return

    def is_priority(field: _Field) -> bool:
        agreeing = sum(
            field.read(row) == can_id >> 26 for row, can_id in zip(rows, ids, strict=True) if can_id
        )
        return 2 * agreeing > sum(map(bool, ids)) and field.column < min(piece.column for piece in best) + 4

    priority = next(filter(is_priority, fields), None)
    pgn, source, destination = (field.column + 1 for field in best)
    name = say(
        f"{inner.name}, with the id made of the PGN in {pgn} and the addresses in {source} and {destination}",
        f"{inner.name}，ID 由 {pgn} 中的 PGN 及 {source}、{destination} 中的地址组成",
    )
    name += "" if priority else say(" (the standard's priority is assumed)", "（假定为标准的优先级）")
    yield replace(inner, name=name, split=partial(_composed, inner, best, priority))


def with_split_ids(splitters: Sequence[LineSplitter], lines: Sequence[str]) -> Iterator[LineSplitter]:
    """Yields the splitters under which these lines hold known ids in pieces."""
    yield from _in_bytes(lines)
    for inner in splitters:
        yield from _as_pgn(inner, lines)
