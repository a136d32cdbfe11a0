"""Finds the id, the data and the length. A header only proposes: the values decide.

The best layout is the one in which the most rows are messages of a known protocol with the right length. That
tells an id from a tick, and the data from a column of decoded text that has hex in it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, takewhile
from typing import NamedTuple

from sniffer.caching import cached_method
from sniffer.capture.frames import CLASSIC_BYTES, FD_BYTES
from sniffer.capture.table import cells as read
from sniffer.capture.table.cells import ByteCoding, IdCoding
from sniffer.capture.table.choice import Choice
from sniffer.capture.table.headers import Header, Role
from sniffer.capture.table.layout import Cells, DataColumns, TableLayout, cell_at
from sniffer.capture.table.splitting import EXTENDED_ID_DIGITS, MOST_COLUMNS, STANDARD_ID_DIGITS, LineSplitter
from sniffer.language import say
from sniffer.protocols import known_id

_MOST_FROM_THE_END, _FEWEST_JUDGED = 12, 30
# Ids repeat, so few are distinct. A length must agree with the bytes, and the data must fit the known ids,
# in most rows. Two layouts of equal rank are rivals only if they read enough of the rows differently.
_DISTINCT_ID_SHARE, _AGREEING_SHARE, _FITTING_SHARE, _RIVAL_SHARE = 0.8, 0.8, 0.6, 0.1
# A data column seldom equals the id column, and enough of its cells hold bytes.
# Cells of separated bytes ("01 A2") are a sign that the table holds frames.
_SAME_AS_ID_SHARE, _FILLED_SHARE, _SEPARATED_SHARE = 0.05, 0.25, 1 / 3
_NUMBERED = re.compile(r"(\D+)(\d{1,2})\]?")
_SURELY_HEX = re.compile(r"0x\w{2,8}|[0-9a-f]{8}x?|(?=.*[a-f])(?=.*\d)[0-9a-f]{3,7}x?", re.IGNORECASE)
_BYTES_IN_A_ROW = re.compile(r"(?:0x)?[0-9a-f]{2}[ ,](?:0x)?[0-9a-f]{2}", re.IGNORECASE)


class LayoutScore(NamedTuple):
    """Says how well a layout reads the sampled rows."""

    known: int
    """The points for known messages: 2 for each of the right length, 1 for each that is padded."""
    frames: int
    size: int
    """The bytes of data in all frames."""


class ScoredLayout(NamedTuple):
    """Holds the best layout for one way to split the lines, with its score."""

    score: LayoutScore
    layout: TableLayout
    rival: str | None
    """An error text that names another layout as good as this one; None if there is none."""


@dataclass(frozen=True)
class RowSample:
    """Holds some rows of a table, split into cells in one way. Layouts are tried on them."""

    splitter: LineSplitter
    header: Header
    lines: list[str]
    choice: Choice

    @cached_property
    def rows(self) -> list[Cells]:
        return list(map(self.splitter.split, self.lines))

    @cached_property
    def width(self) -> int:
        return min(max(map(len, self.rows)), MOST_COLUMNS)

    @cached_property
    def usual_width(self) -> int:
        return Counter(map(len, self.rows)).most_common(1)[0][0]

    def from_the_start(self, column: int) -> int:
        """Returns the place that a column has in most rows, also if it is counted from the end."""
        return column + self.usual_width * (column < 0)

    @cached_method
    def column(self, column: int) -> list[str]:
        return [cell_at(row, column) for row in self.rows]

    @cached_property
    def lengths(self) -> dict[int, list[int | None]]:
        """Returns the values of each column that could be the length, since it is mostly small numbers."""
        found = {
            column: list(map(read.read_length, self.column(column)))
            for column in self.candidates(Role.LENGTH)
        }
        return {column: stated for column, stated in found.items() if 2 * stated.count(None) < len(stated)}

    def candidates(self, role: Role) -> list[int]:
        """Returns the columns that could have a role, first those that the header names.

        Text with separators in it shifts the cells after it, so ragged rows are also counted from the end.
        """
        if (chosen := self.choice.columns(role, self.header)) is not None:
            return list(chosen[:1])
        is_ragged = len(set(map(len, self.rows))) > 1
        from_the_end = range(-1, -min(self.width, _MOST_FROM_THE_END) - 1, -1) if is_ragged else ()
        others = [
            column for column in (*range(self.width), *from_the_end) if self.header.allows(column, role)
        ]
        return list(dict.fromkeys([*self.header.named(role), *others]))

    def is_given(self, column: int, role: Role) -> bool:
        """Says whether the header gives the column this role, or the user chose the role's column."""
        return column in self.header.named(role) or role in self.choice.places


def _id_columns(sample: RowSample) -> list[tuple[int, IdCoding]]:
    """Returns the id column with its coding, or several if nothing tells them apart."""
    counts = {}
    for column in sample.candidates(Role.ID):
        cells = sample.column(column)
        for coding in IdCoding:
            ids = [can_id for cell in cells if (can_id := read.read_id(cell, coding)) is not None]
            counts[column, coding] = sum(bool(known_id(can_id)) for can_id in ids), ids, cells
    if most := max((known for known, _, _ in counts.values()), default=0):
        return [next(key for key, (known, _, _) in counts.items() if known == most)]
    found = []
    for (column, coding), (_, ids, cells) in counts.items():
        is_decimal = "dec" in sample.header.name(column).lower() or any(
            cell.isdigit() and len(cell) > EXTENDED_ID_DIGITS for cell in map(read.cleaned, cells)
        )
        if coding is not (IdCoding.DECIMAL if is_decimal else IdCoding.HEX) or 2 * len(ids) <= len(cells):
            continue
        if sample.is_given(column, Role.ID):
            return [(column, coding)]
        # Ids repeat, while a counter or a clock only grows.
        distinct = len(set(ids))
        repeats = distinct <= 2 or (distinct <= _DISTINCT_ID_SHARE * len(ids) and ids != sorted(ids))
        has_digits = 2 * sum(len(read.cleaned(cell)) >= STANDARD_ID_DIGITS for cell in cells) > len(cells)
        if column >= 0 and repeats and has_digits and max(ids) > CLASSIC_BYTES:
            found.append((any(_SURELY_HEX.fullmatch(read.cleaned(cell)) for cell in cells), column, coding))
    return [(column, coding) for is_sure, column, coding in found if is_sure == max(found)[0]]


def _data_columns(sample: RowSample, id_column: int) -> Iterator[DataColumns]:
    """Yields each way to read the data: all bytes in one cell, or a column for each byte."""
    chosen = sample.choice.columns(Role.DATA, sample.header)
    for column in sample.candidates(Role.DATA):
        cells = sample.column(column)
        # Counted from the end, a column lands on the id in the shorter lines.
        pairs = zip(cells, sample.column(id_column), strict=True)
        if sum(bool(cell) and cell == own for cell, own in pairs) > _SAME_AS_ID_SHARE * len(cells):
            continue
        # python-can's own CSV writes the data in base64.
        codings = [ByteCoding.BASE64] if sample.header.name(id_column) == "arbitration_id" else []
        for coding in (*codings, ByteCoding.HEX, ByteCoding.DECIMAL):
            sizes = [len(read.read_bytes(cell, coding) or b"") for cell in cells]
            is_sparse = sum(map(bool, sizes)) < _FILLED_SHARE * len(cells)
            if is_sparse or (codings and not sample.is_given(column, Role.DATA)):
                continue
            if not chosen or len(chosen) == 1:
                is_packed = max(sizes) > 1 and not any(map(_BYTES_IN_A_ROW.search, cells))
                yield DataColumns(column, coding, is_packed=is_packed)
            if sample.splitter.has_columns and column >= 0 and max(sizes) == 1:
                run = chosen if chosen and len(chosen) > 1 else _byte_columns(sample.header, column)
                yield DataColumns(column, coding, tuple(takewhile(id_column.__ne__, run)))


def _byte_columns(header: Header, first: int) -> Sequence[int]:
    """Returns the byte columns that are named like the first (D0 to D63, say), in numeric order.

    Without such names, they are the eight columns from the first on.
    """
    numbered = {column: _NUMBERED.fullmatch(name) for column, name in enumerate(header.names)}
    if own := numbered.get(first):
        alike = sorted(
            (int(found[2]), column) for column, found in numbered.items() if found and found[1] == own[1]
        )
        if len(alike) > 1 and alike[0][1] == first:
            return [column for _, column in alike[:FD_BYTES]]
    return range(first, first + CLASSIC_BYTES)


def _with_lengths(
    sample: RowSample, data: DataColumns, ids: list[int | None], id_column: int
) -> Iterator[DataColumns]:
    """Yields `data` with each length column that fits it, and without one unless a length is given.

    A length fits if it agrees with the bytes or, where those are padded, with the known message.
    """
    sizes = [len(data.bytes_in(row) or b"") for row in sample.rows]
    lengths = [known.lengths if can_id and (known := known_id(can_id)) else () for can_id in ids]
    framed = [row for row, can_id in enumerate(ids) if can_id is not None]

    def agrees(stated: list[int | None], lead: int = 0) -> bool:
        exact = sum(stated[row] == sizes[row] - lead for row in framed)
        known = [row for row in framed if lengths[row]]
        fitting = sum(
            stated[row] in lengths[row] and (stated[row] or 0) <= sizes[row] - lead for row in known
        )
        return exact >= _AGREEING_SHARE * len(framed) or fitting >= _AGREEING_SHARE * len(known) > 0

    for column, stated in sample.lengths.items():
        if sample.from_the_start(column) not in map(sample.from_the_start, (id_column, *data.columns)):
            is_given = sample.is_given(column, Role.LENGTH)
            if is_given or agrees(stated):
                yield replace(data, length=column)
                if is_given:
                    return
    if not data.singles and agrees([(data.bytes_in(row) or [None])[0] for row in sample.rows], lead=1):
        yield replace(data, length_leads=True)
    yield data


def _score(ids: list[int | None], payloads: list[bytes | None]) -> LayoutScore:
    known = frames = 0
    for can_id, data in zip(ids, payloads, strict=True):
        if can_id is not None and data is not None:
            frames += 1
            if (message := known_id(can_id)) and message.may_begin(data):
                known += 2 if len(data) in message.lengths else len(data) == CLASSIC_BYTES
    return LayoutScore(known, frames, sum(len(data or b"") for data in payloads))


def _looks_like_frames(sample: RowSample, layout: TableLayout, score: LayoutScore) -> bool:
    """Says whether there are enough signs of frames. Any table of numbers has cells that could be hex."""
    if score.known or (
        sample.is_given(layout.can_id, Role.ID) and sample.is_given(layout.data.column, Role.DATA)
    ):
        return bool(score.frames)
    separated = sum(bool(_BYTES_IN_A_ROW.search(cell)) for cell in sample.column(layout.data.column))
    has_bytes = separated > _SEPARATED_SHARE * len(sample.rows)
    is_hex = any(_SURELY_HEX.fullmatch(read.cleaned(cell)) for cell in sample.column(layout.can_id))
    return 2 * score.frames > len(sample.rows) and has_bytes + layout.data.has_length + is_hex >= 2


def best_layout(sample: RowSample) -> ScoredLayout | None:
    """Returns the id, data and length columns that read the sample best, or None if it holds no frames."""
    found = []
    for column, coding in _id_columns(sample):
        ids = [read.read_id(cell, coding) for cell in sample.column(column)]
        plain = _data_columns(sample, column)
        for data in chain.from_iterable(_with_lengths(sample, each, ids, column) for each in plain):
            payloads = [data.payload(row) for row in sample.rows]
            score = _score(ids, payloads)
            layout = TableLayout(sample.splitter, sample.header, column, coding, data)
            if _looks_like_frames(sample, layout, score):
                is_given, has_length = sample.is_given(data.column, Role.DATA), data.has_length
                # The data that a header names loses only to a far better reading.
                is_hex = data.coding is not ByteCoding.DECIMAL
                rank = score.known * (1 + is_given), is_given, has_length, score.frames, is_hex, score.size
                found.append((rank, score, layout, list(zip(ids, payloads, strict=True))))
    if not found:
        return None
    rank, score, layout, frames = max(found, key=lambda entry: entry[0])
    rivals = [
        other
        for same, _, other, its_frames in found
        if same == rank and sum(map(tuple.__ne__, frames, its_frames)) > _RIVAL_SHARE * len(frames)
    ]
    return ScoredLayout(score, layout, _rivalry(layout, rivals[0]) if rivals else None)


def doubt_about(sample: RowSample, layout: TableLayout) -> str | None:
    """Returns an error text if too few known messages have their right length and first byte.

    The data column is then likely the wrong one, and decoding it would make values up.
    """
    fits = []
    for row, cell in zip(sample.rows, sample.column(layout.can_id), strict=True):
        if message := known_id(read.read_id(cell, layout.id_coding) or 0):
            data = layout.data.payload(row)
            is_whole = layout.data.has_length or len(data or b"") in (*message.lengths, CLASSIC_BYTES)
            fits.append(data is not None and is_whole and message.may_begin(data))
    is_fitting = len(fits) < _FEWEST_JUDGED or sum(fits) >= _FITTING_SHARE * len(fits)
    if is_fitting or Role.DATA in sample.choice.places:
        return None
    share, place = 1 - sum(fits) / len(fits), layout.place(layout.data.column)
    return say(
        f"of its {layout.splitter.name}, {place} comes closest to being the data, but does not fit the id in "
        f"{share:.0%} of the frames. If it is right all the same, add {layout.as_option()}",
        f"按{layout.splitter.name}读取时，{place} 最像数据，但在 {share:.0%} 的帧中与 ID 不符。如果确实是它，"
        f"请加上 {layout.as_option()}",
    )


def _rivalry(layout: TableLayout, other: TableLayout) -> str:
    """Returns the error text for two layouts that are equally good."""
    role, columns = say("data", "数据"), (layout.data.column, other.data.column)
    if layout.can_id != other.can_id:
        role, columns = say("id", "ID"), (layout.can_id, other.can_id)
    first, second = map(layout.place, columns)
    return say(
        f"of its {layout.splitter.name}, {first} and {second} could each be the {role}. "
        f"Try {layout.as_option()} or {other.as_option()}",
        f"按{layout.splitter.name}读取时，{first} 和 {second} 都可能是 {role}。请试试 {layout.as_option()} "
        f"或 {other.as_option()}",
    )
