"""Reads many lines of one shape at once, at the places where the line parser found the fields of one.

A stencil is kept only if it reads that line, and lines with other digits, exactly as the parser does.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import cycle
from math import isnan, log10
from operator import iadd
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Array, Bytes, Floats, Mask
from sniffer.capture.digits import BYTE_VALUES, Number, read_data
from sniffer.capture.frames import CLASSIC_BYTES, ERROR, MAX_ID, MAX_STANDARD_ID, REMOTE
from sniffer.capture.table.cells import ByteCoding, IdCoding, read_id
from sniffer.capture.table.inference import LONG_NUMBER
from sniffer.capture.table.layout import TableLayout, TimeColumn, cell_at
from sniffer.capture.table.pending import decoded, encoding_of
from sniffer.capture.table.rows import NoFrame, Row, parse_line
from sniffer.capture.table.stamps import PLAIN_NUMBER, StampCoding

_HEX_DIGITS = re.compile(r"(?:0x)?([0-9a-f]+)", re.IGNORECASE)
_FREE_VALUE = re.compile(r"0x([0-9a-f]+)|([0-9a-f]{4,8})", re.IGNORECASE)
_DIGIT = re.compile(rb"[0-9a-fA-F]")
# With more digits, a number no longer fits in 63 bits, nor a fraction exactly in a float.
_MOST_DIGITS, _MOST_DECIMALS = {10: 18, 16: 15}, 15
_KNOWN_ID_DIGITS = 5


class _Stamp(NamedTuple):
    """A stamp is a constant, plus some numbers times their weights, plus a fraction."""

    constant: float
    wholes: list[tuple[Number, int]]
    fractions: list[tuple[Number, int]]
    denominator: int

    def read(self, columns: Bytes, fits: Mask) -> Floats:
        stamps = np.full(len(fits), float(self.constant))
        if self.wholes:
            stamps += _weighted_sum(self.wholes, columns, fits)
        if self.fractions:
            stamps += _weighted_sum(self.fractions, columns, fits) / self.denominator
        return stamps


def _weighted_sum(parts: list[tuple[Number, int]], columns: Bytes, fits: Mask) -> Array:
    terms = (
        np.multiply(n.read(columns, fits), weight, dtype=np.int64, casting="unsafe") for n, weight in parts
    )
    total: Array = reduce(iadd, terms)
    return total


class StencilRows(NamedTuple):
    """Holds what a stencil read from some lines. Only the rows that fit count."""

    fits: Mask
    can_id: Array
    data: Array
    stamps: list[Floats]


@dataclass(frozen=True)
class Stencil:
    """Reads the lines that have the shape of `line`, and differ from it only where that is harmless."""

    line: Bytes
    parsed: Row | NoFrame
    same: list[int]
    """The places of the digits that must be as in `line`."""
    decimal: list[int]
    """The places of the digits that may be any from 0 to 9."""
    can_id: Number | None = None
    id_shift: int = 0
    data: Sequence[Number] = ()
    stamps: Sequence[_Stamp] = ()

    def admits(self, columns: Bytes) -> Mask:
        """Marks the lines that agree with `line` outside the fields."""
        fits: Mask = (columns[self.same] == self.line[self.same, None]).all(axis=0)
        return fits & (columns[self.decimal] <= ord("9")).all(axis=0)

    def read(self, columns: Bytes, fits: Mask) -> StencilRows:
        assert self.can_id and isinstance(self.parsed, Row)
        can_id = (self.can_id.read(columns, fits) >> self.id_shift).astype(np.uint32) & MAX_ID
        data = read_data(self.data, self.parsed.frame.length, columns, fits)
        return StencilRows(fits, can_id, data, [stamp.read(columns, fits) for stamp in self.stamps])


class _Places:
    """Finds where the cells of one line stand in its bytes."""

    def __init__(self, layout: TableLayout, line: bytes, encoding: str) -> None:
        self.layout, self.text, self.encoding = layout, decoded(line), encoding
        self.cells = layout.cells(self.text)
        self.pieces: list[list[tuple[int, str]]] = []
        """For each cell, its words with their places in the text. A cell of text need not be in one piece."""
        end = 0
        for cell in self.cells if layout.splitter.has_columns else self.cells[:-1]:
            self.pieces.append([])
            for word in filter(None, [cell] if layout.splitter.has_columns else cell.split(" ")):
                alone = re.compile(rf"(?<![0-9A-Za-z]){re.escape(word)}(?![0-9A-Za-z])").search(
                    self.text, end
                )
                start = alone.start() if alone else self.text.index(word, end)
                self.pieces[-1].append((start, word))
                end = start + len(word)

    def of(self, column: int) -> list[tuple[int, str]]:
        column += len(self.cells) * (column < 0)
        return self.pieces[column] if 0 <= column < len(self.pieces) else []

    def in_bytes(self, start: int, end: int) -> tuple[int, int]:
        return len(self.text[:start].encode(self.encoding)), len(self.text[:end].encode(self.encoding))

    def digit_spans(self, column: int) -> Iterator[tuple[int, int]]:
        for start, word in self.of(column):
            for found in _HEX_DIGITS.finditer(word):
                yield self.in_bytes(start + found.start(1), start + found.end(1))

    def can_id(self) -> tuple[Number, int]:
        """Returns the id, limited to those that get the same flags, and by how many bits it is shifted."""
        coding = self.layout.id_coding
        raw, shift = (
            read_id(cell_at(self.cells, self.layout.can_id), coding) or 0,
            3 * (coding is IdCoding.LEFT_ALIGNED),
        )
        low, high = (
            (MAX_STANDARD_ID + 1, MAX_ID + 1) if raw & MAX_ID > MAX_STANDARD_ID else (0, MAX_STANDARD_ID + 1)
        )
        ids = range((raw & ~MAX_ID) + low << shift, (raw & ~MAX_ID) + high << shift)
        (span,) = self.digit_spans(self.layout.can_id)
        return Number(*span, 10 if coding is IdCoding.DECIMAL else 16, ids), shift

    def data(self, length: int) -> list[Number]:
        data, found = self.layout.data, list[Number]()
        base = 10 if data.coding is ByteCoding.DECIMAL else 16
        for start, end in (span for column in data.columns for span in self.digit_spans(column)):
            step = 2 if base == 16 else end - start
            found += (Number(at, min(at + step, end), base, BYTE_VALUES) for at in range(start, end, step))
        # In a column for each byte, the cells after the last may hold something else.
        return found[data.length_leads : length if data.singles and data.has_length else None]

    def stamp(self, time: TimeColumn, value: float) -> _Stamp:
        if isnan(value):
            return _Stamp(value, [], [], 1)
        runs = list(self._runs(time.column, time.coding))
        if unit_s := time.fraction_unit_s:
            runs += ((n, unit_s) for n, _ in self._runs(time.column + 1, PLAIN_NUMBER))
        denominator = max((10 ** round(-log10(weight)) for _, weight in runs if weight < 1), default=1)
        if denominator > 10**_MOST_DECIMALS or any(n.end - n.start > _MOST_DIGITS[n.base] for n, _ in runs):
            raise ValueError("too many digits")
        wholes = [(number, round(weight)) for number, weight in runs if weight >= 1]
        fractions = [(number, round(weight * denominator)) for number, weight in runs if weight < 1]
        columns = np.frombuffer(self.text.encode(self.encoding), np.uint8)[:, None]
        own = _Stamp(0, wholes, fractions, denominator)
        return own._replace(constant=round(value - own.read(columns, np.ones(1, bool))[0]) if runs else value)

    def _runs(self, column: int, coding: StampCoding) -> Iterator[tuple[Number, float]]:
        start = self.of(column)[0][0]
        for run in coding.digit_runs(cell_at(self.cells, column), self.text):
            yield (
                Number(*self.in_bytes(start + run.start, start + run.end), run.base, range(run.most + 1)),
                run.weight,
            )

    def places_in(self, columns: Sequence[int | None]) -> set[int]:
        spans = (
            self.in_bytes(start, start + len(word))
            for c in columns
            if c is not None
            for start, word in self.of(c)
        )
        return {place for span in spans for place in range(*span)}

    def free_places(self) -> set[int]:
        """Returns the places in a line of text at which a letter and a digit are read alike."""
        words = (piece for pieces in self.pieces for piece in pieces)
        found = ((start, _FREE_VALUE.fullmatch(word)) for start, word in words)
        spans = (
            self.in_bytes(*(start + at for at in value.span(value.lastindex or 0)))
            for start, value in found
            if value
        )
        return {place for span in spans for place in range(*span)}


def _cut(layout: TableLayout, line: bytes, parsed: Row, encoding: str) -> Stencil:
    places = _Places(layout, line, encoding)
    (can_id, shift), data = places.can_id(), places.data(parsed.frame.length)
    stamps = [places.stamp(*pair) for pair in zip(layout.times, parsed.stamps, strict=True)]
    numbers = [can_id, *data, *(number for s in stamps for number, _ in (*s.wholes, *s.fractions))]
    others = {found.start() for found in _DIGIT.finditer(line)}
    others -= {place for number in numbers for place in range(number.start, number.end)}
    times = [
        c
        for t in layout.times
        for c in (t.column, t.date_column, t.column + 1 if t.fraction_unit_s else None)
    ]
    read = others & places.places_in([*layout.frame_columns, layout.channel, layout.device, *times])
    # In text, the other digits decide which words are values.
    rest = set() if layout.splitter.has_columns else others - read - places.free_places()
    same, decimal = _by_kind(line, rest)
    return Stencil(
        np.frombuffer(line, np.uint8), parsed, [*read, *same], decimal, can_id, shift, data, stamps
    )


def _by_kind(line: bytes, places: set[int]) -> tuple[list[int], list[int]]:
    """Splits places into those of letters and of the 0 of a "0x", and those of other digits."""
    same = [at for at in places if line[at] > ord("9") or line[at + 1 : at + 2] in (b"x", b"X")]
    return same, list(places.difference(same))


def _probes(stencil: Stencil) -> Iterator[bytes]:
    """Yields the stencil's line as it is, with decimal digits in its fields, and with letters."""
    assert stencil.can_id
    yield stencil.line.tobytes()
    stamps = [number for stamp in stencil.stamps for number, _ in (*stamp.wholes, *stamp.fractions)]
    # The first digit of an id decides its flags.
    can_id = stencil.can_id._replace(start=stencil.can_id.start + 1)
    for hex_digits in (cycle(b"3141592"), cycle(b"bEaDf")):
        line, decimal_digits = bytearray(stencil.line), cycle(b"12102")
        for number in (can_id, *stencil.data, *stamps):
            for place in range(number.start, number.end):
                line[place] = next(hex_digits if number.base == 16 else decimal_digits)
        yield bytes(line)


def _reads_like_parser(layout: TableLayout, stencil: Stencil, line: bytes) -> bool:
    assert isinstance(stencil.parsed, Row)
    found, parsed = (
        stencil.read(np.frombuffer(line, np.uint8)[:, None], np.ones(1, bool)),
        parse_line(layout, decoded(line)),
    )
    if not found.fits[0]:
        return line != stencil.line.tobytes()
    data = found.data.tobytes()[: stencil.parsed.frame.length]
    own = stencil.parsed.frame._replace(can_id=int(found.can_id[0]), data=data), stencil.parsed.channel
    return (
        isinstance(parsed, Row)
        and parsed[:2] == own
        and np.array_equal(np.ravel(found.stamps), parsed.stamps, equal_nan=True)
    )


def stencil_of(layout: TableLayout, line: bytes) -> Stencil | None:
    """Returns a stencil for lines like this one, or None if they must be parsed one by one."""
    text, encoding = decoded(line), encoding_of(line)
    parsed = parse_line(layout, text)
    if not isinstance(parsed, Row):
        # Prose stays prose with other numbers, unless they could make a known message of it.
        has_id = len(cell_at(layout.cells(text), layout.can_id)) >= _KNOWN_ID_DIGITS or LONG_NUMBER.search(
            text
        )
        if parsed is not NoFrame.OTHER or has_id:
            return None
        digits = {found.start() for found in _DIGIT.finditer(line)}
        stencil = Stencil(np.frombuffer(line, np.uint8), parsed, *_by_kind(line, digits))
        return stencil if layout.strange_words(text) > 1 or not digits else None
    if not encoding or parsed.frame.flags & (ERROR | REMOTE) or parsed.frame.length > CLASSIC_BYTES:
        return None
    try:
        stencil = _cut(layout, line, parsed, encoding)
    except (ValueError, IndexError):
        # The splitter has changed a cell, so that it is not in the line as such.
        return None
    return stencil if all(_reads_like_parser(layout, stencil, probe) for probe in _probes(stencil)) else None
