"""BLF files built byte by byte, whole and damaged."""

import struct
import zlib
from datetime import UTC, datetime
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.capture import blf_objects
from sniffer.capture.frames import COLUMN_TYPES, ERROR, EXTENDED
from sniffer.capture.source import ReadNotes
from sniffer.errors import SnifferError
from tests.capture.reading import Read, assert_like_python_can
from tests.conftest import SAMPLES

START = (2024, 1, 1, 15, 8, 0, 0, 0)
START_US = int(datetime(2024, 1, 15, 8, tzinfo=UTC).timestamp() * 1e6)


def blf_object(kind, body, ticks=0, unit=2, version=1):
    header_size = 32 if version == 1 else 40
    size = header_size + len(body)
    header = struct.pack("<4sHHIIIHHq", b"LOBJ", header_size, version, size, kind, unit, 0, 0, ticks)
    return header.ljust(header_size, b"\0") + body + bytes(size % 4)


def frame(data=b"\xa5\x10", kind=1, **options):
    body = struct.pack("<HBBI8s", 1, 0, len(data), 0x981056F4, data)
    return blf_object(kind, body + bytes(8 * (kind == 86)), **options)


def container(content, method=2):
    stored = zlib.compress(content) if method else content
    size = 32 + len(stored)
    return (
        struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, size, 10, method, len(content))
        + stored
        + bytes(size % 4)
    )


@pytest.fixture
def read(tmp_path):
    def read_content(content, start=START):
        header = struct.pack("<4sI32x8H", b"LOGG", 144, *start).ljust(144, b"\0")
        (tmp_path / "log.dat").write_bytes(header + content)
        return Read(tmp_path / "log.dat")

    return read_content


def test_time_units_header_versions_and_frames_before_the_trigger(read):
    found = read(
        container(frame(ticks=-2000) + frame(ticks=7, unit=1, kind=86) + frame(ticks=10**9, version=2))
    )
    assert [time_us - START_US for time_us in found.time_us] == [-2, 70, 10**6]
    assert (found.ids, found.flags, found.data, found.flaws) == (
        [0x181056F4] * 3,
        [EXTENDED] * 3,
        ["A510"] * 3,
        {},
    )


def test_objects_straddle_containers_or_stand_outside_any(read):
    stream = frame() * 3
    found = read(
        container(stream[:50]) + container(stream[50:53], method=0) + container(stream[53:]) + frame()
    )
    assert (len(found.ids), found.flaws) == (4, {})


def test_other_objects_are_skipped_by_size_even_if_they_hold_a_frame(read):
    found = read(container(blf_object(65, frame() + b"odd") + frame(b"\x01")))
    assert (found.data, found.flaws) == (["01"], {})


def test_every_kind_of_error_frame_and_lost_frames(read):
    errors = b"".join(blf_object(kind, b"\x02" + bytes(43)) for kind in (2, 73, 104))
    found = read(container(frame() + blf_object(91, bytes(8)) + errors))
    assert (found.flags[1:], found.channels, found.flaws) == (
        [ERROR] * 3,
        ["1", "2", "2", "2"],
        {"overrun": (1, 1)},
    )


def test_a_file_that_was_never_closed(read):
    found = read(container(frame(ticks=5000)) + bytes(500), start=(0,) * 8)
    assert (found.time_us, found.notes.clock, found.flaws) == ([5], "relative", {})


def test_a_cut_file_gives_what_is_whole(read):
    found = read(container(frame() * 2) + container(frame() * 3, method=0)[:-10])
    assert (len(found.ids), list(found.flaws)) == (4, ["truncated"])


@pytest.mark.parametrize(
    "damage",
    [container(frame())[:34] + b"\xff" * 9 + container(frame())[43:], b"LOBJ" + bytes(28), b"junk" * 20],
)
def test_damage_in_the_middle_loses_nothing_else(read, damage):
    found = read(container(frame()) + damage + container(frame(b"\x01")))
    assert (found.data[0], found.data[-1], list(found.flaws)) == ("A510", "01", ["damaged"])


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 2000), st.binary(max_size=6)), min_size=1, max_size=4), st.booleans()
)
def test_no_damage_causes_a_traceback_or_invents_frames(tmp_path, edits, is_stored):
    content = bytearray((SAMPLES / "no_cts.blf").read_bytes())
    most = len(Read(SAMPLES / "no_cts.blf").ids)
    content = content[:144] + container(frame() * 20, method=0) if is_stored else content
    for place, replacement in edits:
        content[place % len(content) : place % len(content) + 4] = replacement
    (tmp_path / "damaged.blf").write_bytes(content)
    try:
        assert len(Read(tmp_path / "damaged.blf").ids) <= (20 if is_stored else most)
    except SnifferError as error:
        assert "damaged.blf" in str(error)


FD_BODY = struct.pack("<HBBI4xBBB5x64s", 1, 0, 9, 0x123, 0, 1, 12, bytes(range(12)))
FD_64_BODY = struct.pack("<BBBxI4xI24x12s", 1, 9, 12, 0x123, 0x1000, bytes(range(12)))


@pytest.mark.parametrize(("version", "stated"), [(1, 0), (1, 16), (1, 24), (2, 16), (2, 32), (2, 40)])
@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_header_is_as_long_as_its_version_says(read, tmp_path, version, stated, is_mixed):
    objects = [frame(ticks=1000 * n, version=version) for n in range(3)]
    if is_mixed:
        objects += [blf_object(100, FD_BODY, version=version), blf_object(101, FD_64_BODY, version=version)]
    found = read(container(b"".join(own[:4] + struct.pack("<H", stated) + own[6:] for own in objects)))
    assert found.data == ["A510"] * 3 + ["000102030405060708090A0B"] * 2 * is_mixed
    assert ([time_us - START_US for time_us in found.time_us[:3]], found.flaws) == ([0, 1, 2], {})
    assert_like_python_can((tmp_path / "log.dat").rename(tmp_path / "log.blf"))


def read_objects(content, cut):
    notes = ReadNotes()
    reader = blf_objects.ObjectReader(0, notes)
    parts = [reader.read([part], 0) for part in (content[:cut], content[cut:])]
    columns = [[getattr(part, name).tolist() for name in COLUMN_TYPES] for part in parts]
    return columns, notes, reader.is_inside_object


@settings(max_examples=200)
@given(
    st.sampled_from(
        [frame(), frame(b"LOBJ", kind=86), frame(ticks=-7, unit=1, version=2), blf_object(1, b"")]
    ),
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 255)), max_size=2),
    st.integers(0, 250),
    st.integers(0, 250),
)
def test_a_run_of_classic_frames_reads_as_any_other_stream(own, edits, end, cut):
    content = bytearray(own * 8)
    for place, byte in edits:
        content[place] = byte
    content = bytes(content[: len(content) - end])
    with patch.object(blf_objects, "_classic_rows", lambda _: None):
        plain = read_objects(content, cut)
    assert read_objects(content, cut) == plain
