"""Reading a table through stencils gives what the line parser gives."""

import io
import re
from datetime import timedelta
from unittest.mock import patch

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.capture import workbook
from sniffer.capture.frames import COLUMN_TYPES, Frames
from sniffer.capture.source import ReadNotes
from sniffer.capture.table import bulk
from sniffer.capture.table.choice import Choice
from sniffer.capture.table.inference import find_layout
from sniffer.capture.table.pending import PendingText
from tests.capture.dialects import DIALECTS, Dialect, rows_of
from tests.capture.reading import Read
from tests.charges import Charge

ROWS = rows_of(Charge(seconds=1))
TEXTS = {
    name: dialect.write(ROWS)
    for name, dialect in {
        **DIALECTS,
        "a fraction column": Dialect(
            lambda r: f"{r.us // 10**6},{r.us % 10**6},{r.id},{r.hex}", "sec,usec,id,data"
        ),
        "12 hours": Dialect(lambda r: f"{r.at:%m/%d/%Y %I:%M:%S.%f %p};{r.id << 3:08X};{r.data.hex()}"),
        "decimal bytes": Dialect(
            lambda r: f"{r.s:.3f} {r.id:X} [{r.len}] {' '.join(f'{b:03}' for b in r.data)}"
        ),
        "bytes between commas": Dialect(
            lambda r: f"{r.clock} rx {r.id:08X} {r.data.hex(',')} crc {r.n * 77:04x}"
        ),
    }.items()
}
LAYOUTS = {}


def layout_of(name):
    if name not in LAYOUTS:
        LAYOUTS[name] = find_layout(list(io.BytesIO(TEXTS[name])), Choice())
    return LAYOUTS[name]


def read(name, blocks, fewest_bulk_lines):
    notes = ReadNotes()
    with patch.object(bulk, "FEWEST_BULK_LINES", fewest_bulk_lines):
        parts = list(bulk.SectionReader(layout_of(name), PendingText(blocks), notes))
    frames = Frames.concat([part.frames for part in parts])
    columns = [
        getattr(frames, column).tolist() for column in COLUMN_TYPES if column not in ("number", "channel")
    ]
    channels = [part.frames.channel_names[index] for part in parts for index in part.frames.channel]
    stamps = [
        str(row) for part in parts for row in zip(*(values.tolist() for values in part.stamps), strict=True)
    ]
    return columns, channels, stamps, notes.flaws, notes.other_lines


@settings(max_examples=45)
@given(st.sampled_from(sorted(TEXTS)), st.randoms(use_true_random=True), st.integers(1, 100))
def test_stencils_read_what_the_parser_reads(name, random, cut):
    lines = TEXTS[name].splitlines(keepends=True)[-100:]
    for row in random.sample(range(len(lines)), 50):
        # Other hex digits keep a line's shape, so only the stencil's own tests can tell it apart.
        line = bytearray(lines[row])
        for place in random.choices(range(len(line.rstrip()) or 1), k=random.randint(1, 3)):
            is_digit = line[place] in b"0123456789abcdefABCDEF"
            line[place] = random.choice(b"0123456789aDEF" if is_digit else b"  ,x-")
        lines[row] = bytes(line)
    blocks = list(filter(None, (b"".join(lines[:cut]), b"".join(lines[cut:]))))
    assert read(name, blocks, 1) == read(name, blocks, 10**9)


@pytest.mark.parametrize("name", sorted(TEXTS.keys() - {"python_can", "bare_list"}))
def test_few_lines_of_a_usual_table_are_parsed_one_by_one(name):
    body = b"".join(TEXTS[name].splitlines(keepends=True)[-60:-5]) * 30
    with patch.object(bulk, "parse_line", wraps=bulk.parse_line) as parser:
        (count, *_), *_ = read(name, [body], bulk.FEWEST_BULK_LINES)
    assert parser.call_count < len(count) / 3


CLOCKS = {
    "24 hours": lambda at: f"{at:%H:%M:%S.%f}",
    "no colons": lambda at: f"{at:%Y%m%d%H%M%S%f}",
    "am and pm": lambda at: f"{at:%I:%M:%S.%f %p}",
    "a half of the day in Chinese": lambda at: f"{'上下'[at.hour >= 12]}午 {at:%I:%M:%S.%f}",
    "that half beside the date": lambda at: f"{at:%Y/%m/%d}{'上下'[at.hour >= 12]}午,{at:%I:%M:%S.%f}",
    "hours since the start": lambda at: f"{at.hour + 12}:{at:%M:%S.%f}",
}


@pytest.mark.parametrize("name", CLOCKS)
def test_stencils_read_every_hour_as_the_parser_does(name, monkeypatch):
    clock, midnight = CLOCKS[name], ROWS[0].at.replace(hour=0)
    # A column of dates is known by its plain cells.
    dialect = Dialect(lambda r: f"{re.sub('.午,', ',', clock(r.at))},{r.id:08X},{r.hex}")
    monkeypatch.setitem(TEXTS, name, dialect.write(ROWS))
    lines = [f"{clock(midnight + timedelta(hours=hour))},1812F456,A0 0F\n" for hour in [*range(1, 24), 0]]
    # An hour that no clock has.
    lines.append(f"{clock(midnight.replace(hour=23))},1812F456,A0 0F\n".replace("23", "25"))
    blocks = ["".join(lines).encode()]
    plain = read(name, blocks, 10**9)
    assert len(set(plain[2])) >= 24
    assert read(name, blocks, 1) == plain


def test_the_fast_reader_of_workbooks_reads_what_openpyxl_reads(tmp_path):
    book = openpyxl.Workbook()
    for r in ROWS:
        cells = [r.at, r.at.time(), r.s, r.n, True, f"0x{r.id:08X}", None, r.hex]
        for column, value in enumerate(cells, 3):
            book.active.cell(r.n + 4, column, value)
    book.active.cell(9, 8, "lost")
    book.create_sheet("empty")
    book.save(path := tmp_path / "log.xlsx")
    with path.open("rb") as file:
        assert workbook._fast_sheets(file)
    fast = Read(path)
    with patch.object(workbook, "_fast_sheets", lambda file: None):
        plain = Read(path)
    assert (fast.content, fast.flaws, fast.notes.layouts) == (plain.content, plain.flaws, plain.notes.layouts)
    assert fast.flaws == {"unreadable_line": (1, 9)}
