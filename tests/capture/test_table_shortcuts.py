"""The shortcuts to a table's layout and times give what the plain way gives."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.capture.frames import Frames
from sniffer.capture.table import inference, timeline
from sniffer.capture.table.layout import TimeColumn
from sniffer.capture.table.splitting import WORDS
from sniffer.capture.table.stamps import PLAIN_NUMBER, StampForm
from sniffer.capture.table.units import TimeUnit
from tests.capture.reading import Read

LINES = [
    "time,id,data",
    "时间,帧ID,数据",
    "id,dlc,data,1234567",
    "1.5,1812F456,A0 0F",
    "1.5,123,A0",
    "a note",
    "",
]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(LINES), max_size=9), st.sampled_from(["gbk", "utf-8"]))
def test_seeking_another_header_once_for_each_shape(lines, encoding):
    names, has_frames, end = None, False, len(lines)
    for number, line in enumerate(lines):
        if re.search("[0-9a-fA-F]{7}", line):
            has_frames = True
        elif (header := inference.header_of(line, WORDS[0])).weight:
            if names and has_frames and header.names != names:
                end = number
                break
            names, has_frames = header.names, False
    encoded = [f"{line}\r\n".encode(encoding) for line in lines]
    assert inference.before_other_header(encoded) == encoded[:end]


@pytest.mark.parametrize(
    ("of_header", "of_rows", "remark"),
    [("gbk", "gbk", "备注"), ("utf-8", "gbk", "备注"), ("gbk", "utf-8", "备注"), ("utf-8", "utf-8", "Ток")],
)
def test_each_sampled_line_is_decoded_on_its_own(tmp_path, of_header, of_rows, remark):
    rows = "".join(f"{n / 20:.3f},1812F456,A0 0F B8 0B 00 00 FD,{remark}\n" for n in range(40))
    (path := tmp_path / "log.csv").write_bytes(
        "时间,帧ID,数据,说明\n".encode(of_header) + rows.encode(of_rows)
    )
    found = Read(path)
    assert found.data == ["A00FB80B0000FD"] * 40
    assert "id=2 (帧ID), data=3 (数据)" in found.notes.layouts[0]


@given(st.lists(st.sampled_from([0x1812F456, 0x181056F4, 0x123, 0x18FF00AA]), min_size=1, max_size=9))
def test_looking_up_each_id_once(ids):
    frames = replace(Frames.blank(len(ids)), can_id=np.array(ids, np.uint32))
    assert timeline._is_known(frames).tolist() == [can_id in (0x1812F456, 0x181056F4) for can_id in ids]


STAMPS = st.lists(
    st.sampled_from([np.nan, 0, 1, 59, 3599, 3601, 46_000, 65_535, 86_399]), min_size=1, max_size=9
)


@settings(max_examples=200)
@given(STAMPS, st.sampled_from(StampForm), st.sampled_from([None, 60]))
def test_seeking_wraps_only_where_a_stamp_steps_back(stamps, form, span):
    column = TimeColumn(0, replace(PLAIN_NUMBER, form=form), True)
    source, values = timeline._TimeSource(0, column, TimeUnit(1, ""), span=span), np.array(stamps, float)
    plain, stamped = values.copy(), values[~np.isnan(values)]
    before = np.append(np.nan, stamped)[:-1]
    plain[~np.isnan(values)] += np.cumsum(source._wraps(before, stamped, np.inf))
    assert np.array_equal(source.seconds(values), plain, equal_nan=True)
