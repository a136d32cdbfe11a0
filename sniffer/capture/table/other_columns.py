"""Finds the columns around a frame: time, channel, and the words that describe it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer import j1939
from sniffer.arrays import median
from sniffer.capture.table import cells as read
from sniffer.capture.table.cells import CHANNEL_NAME, FrameMark
from sniffer.capture.table.frame_columns import RowSample
from sniffer.capture.table.headers import Role, fraction_unit, unit_named
from sniffer.capture.table.layout import TableLayout, TimeColumn, cell_at, fits_its_id
from sniffer.capture.table.stamps import (
    PLAIN_NUMBER,
    StampForm,
    coding_of,
    has_only_date,
    without_leading_zeros,
)
from sniffer.protocols import known_id

_SWITCHES = {Role.EXTENDED: FrameMark.EXTENDED, Role.REMOTE: FrameMark.REMOTE, Role.ERROR: FrameMark.ERROR}
_MOST_TIME_COLUMNS, _MOST_CHANNELS, _USUAL_CHANNELS = 5, 16, 4
# A column that no header calls a time must have a stamp in more than this share of the rows.
_STAMPED_SHARE = 0.25
# A word belongs to the frames of an unknown protocol if this share of the rows has it.
_USUAL_SHARE = 0.15
_ROW_NUMBER = re.compile("[0-9]{1,12}")


def _free_columns(sample: RowSample, layout: TableLayout, role: Role) -> Iterator[int]:
    """Yields the candidates for a role that are not already the id, the data or the length."""
    data, seen = layout.data, list[list[str]]()
    taken = [layout.can_id, *data.columns, data.length]
    for column in sample.candidates(role):
        cells = sample.column(column)
        # From the end, a column may be one that was met from the start.
        is_repeated = column < 0 and any(
            2 * sum(map(str.__eq__, cells, other)) > len(cells) for other in seen
        )
        if role in sample.choice.places or not (column in taken or is_repeated):
            yield column
        seen.append(cells)


def _fraction_unit(sample: RowSample, column: int) -> float | None:
    """Returns the unit that a column's name gives, if all its values then stay below a second."""
    unit_s, cells = fraction_unit(sample.header.name(column)), map(read.cleaned, sample.column(column))
    is_fraction = unit_s and all(
        re.fullmatch("[0-9]{1,9}", cell) and int(cell) * unit_s < 1 for cell in cells
    )
    return unit_s if is_fraction else None


def _times(sample: RowSample, layout: TableLayout) -> Iterator[TimeColumn]:
    dates = [
        c for c in range(sample.width) if 2 * sum(map(has_only_date, sample.column(c))) > len(sample.rows)
    ]
    fractions = set()
    for column in _free_columns(sample, layout, Role.TIME):
        if column in dates or column in fractions or not (coding := coding_of(sample.column(column))):
            continue
        found = TimeColumn(
            column, coding, sample.is_given(column, Role.TIME), unit_named(sample.header.name(column))
        )
        if coding.form is StampForm.OF_DAY and dates:
            found = found._replace(date_column=dates[0])
            found = found._replace(coding=coding_of(list(map(found.with_date, sample.rows))) or coding)
        values = np.array([found.read(row) for row in sample.rows])
        values = values[~np.isnan(values)]
        if column >= 0 and not (values % 1).any() and (unit_s := _fraction_unit(sample, column + 1)):
            found = found._replace(fraction_unit_s=unit_s)
            fractions.add(column + 1)
        is_small = not coding.is_clock and len(set(values)) <= 2 < len(values)
        if found.is_named or (len(values) > _STAMPED_SHARE * len(sample.rows) and not is_small):
            yield found
            cells = [
                found.with_date(row) if found.date_column is not None else cell_at(row, column)
                for row in sample.rows
            ]
            if unpadded := without_leading_zeros(found.coding, cells):
                yield found._replace(coding=unpadded)


def _row_number(sample: RowSample, layout: TableLayout, times: list[TimeColumn]) -> Iterator[TimeColumn]:
    """Yields the first column of whole numbers that are all different, unless they plainly count the rows."""
    taken = {layout.can_id, *layout.data.columns, *(time.column for time in times if time.is_named)}
    for column in (*sample.header.named(Role.OTHER), *range(sample.width)):
        cells = [read.cleaned(cell).removesuffix(".0") for cell in sample.column(column)]
        if (
            column not in taken
            and all(map(_ROW_NUMBER.fullmatch, cells))
            and len(set(cells)) == len(cells) > 1
        ):
            numbers = np.array(cells, np.int64)
            if numbers[0] > 1 or median(np.diff(numbers)) != 1 or (np.diff(numbers) < 0).any():
                yield TimeColumn(column, PLAIN_NUMBER, False, is_row_number=True)
            return


def _vocabulary(sample: RowSample, layout: TableLayout) -> frozenset[str]:
    """Returns the words in the lines of known messages, and those that many other frames have."""
    words, counts = set(), Counter[str]()
    for line, row in zip(sample.lines, sample.rows, strict=True):
        if frame := layout.frame(row):
            own = set(sample.splitter.prose(line, layout.data.column))
            words |= own if fits_its_id(frame) else set()
            counts.update(own if frame.length > 1 else ())
    return frozenset(
        words | {word for word, count in counts.items() if count >= _USUAL_SHARE * len(sample.rows)}
    )


def _keeps_dialogues_whole(sample: RowSample, layout: TableLayout, cells: list[str]) -> bool:
    """Says whether splitting the rows by these cells keeps charger and vehicle together.

    A direction or a sender may be a small number like a channel, but would part the two sides.
    """
    senders = defaultdict(set)
    for cell, id_cell in zip(cells, sample.column(layout.can_id), strict=True):
        if (can_id := read.read_id(id_cell, layout.id_coding)) and known_id(can_id):
            senders[cell].add((j1939.source(can_id), can_id))
    if len(senders) < 2:
        # With no dialogue to go by, a few buses are likelier than many.
        return bool(senders) or len(set(cells)) <= _USUAL_CHANNELS
    ids = list(senders.values())
    return all(len({sender for sender, _ in own}) > 1 for own in ids) and len(set.intersection(*ids)) > 1


def _channel(sample: RowSample, layout: TableLayout) -> int | None:
    numbered = []
    for column in _free_columns(sample, layout, Role.CHANNEL):
        cells = list(map(read.cleaned, sample.column(column)))
        if sample.is_given(column, Role.CHANNEL) or all(map(CHANNEL_NAME.fullmatch, cells)):
            return column
        is_small = (
            all(cell.isdigit() and len(cell) <= 2 for cell in cells) and len(set(cells)) <= _MOST_CHANNELS
        )
        is_interleaved = sum(map(str.__ne__, cells, cells[1:])) > 2 * len(set(cells))
        if is_small and (
            len(set(cells)) == 1 or (is_interleaved and _keeps_dialogues_whole(sample, layout, cells))
        ):
            numbered.append((len(set(cells)) > 1, column))
    likely = [column for varies, column in numbered if varies == max(numbered)[0]]
    return likely[0] if len(likely) == 1 else None


def _device(sample: RowSample, layout: TableLayout) -> int | None:
    for column in () if Role.CHANNEL in sample.choice.places else sample.header.named(Role.DEVICE):
        cells = list(map(read.cleaned, sample.column(column)))
        if 1 < len(set(cells)) <= _MOST_CHANNELS and _keeps_dialogues_whole(sample, layout, cells):
            return column
    return None


def _marks(sample: RowSample) -> Iterator[int]:
    if not sample.splitter.has_columns:
        yield -1
        return
    for column in range(sample.width):
        marks = [read.read_marks(cell) for cell in sample.column(column)]
        # A column of states may be empty until a frame fails.
        if 2 * marks.count(None) < len(marks):
            yield column


def completed(sample: RowSample, layout: TableLayout) -> TableLayout:
    """Returns the layout with its time, channel, device and mark columns added."""
    vocabulary = frozenset[str]() if sample.splitter.has_columns else _vocabulary(sample, layout)
    framed = [line for line, row in zip(sample.lines, sample.rows, strict=True) if layout.frame(row)]
    sample = replace(sample, lines=framed or sample.lines)
    times = list(_times(sample, layout))
    named = [time for time in times if time.is_named]
    clocks = [time for time in times if not time.is_named and time.coding.is_clock]
    likely = [*named, *clocks] if named else [*clocks, *(time for time in times if time not in clocks)]
    return replace(
        layout,
        times=(*likely[:_MOST_TIME_COLUMNS], *_row_number(sample, layout, times)),
        vocabulary=vocabulary,
        channel=_channel(sample, layout),
        device=_device(sample, layout),
        marks=tuple(_marks(sample)),
        switches={column: mark for role, mark in _SWITCHES.items() for column in sample.header.named(role)},
    )
