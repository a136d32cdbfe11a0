"""Each shortcut that is there for speed or memory gives what the plain way gives."""

from unittest.mock import patch

import cantools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.sessions import stream
from sniffer.capture import blf_objects, shapes
from sniffer.capture.source import ReadNotes
from sniffer.dbc_folder import DBC_FOLDER
from sniffer.decoding.shipped_dbc import DbcSignal, signals_by_message
from sniffer.protocols import EDITIONS
from sniffer.ragged import Ragged
from sniffer.transport import reassembler
from tests.analysis.sessions.test_splitting import damaged_logs, stored
from tests.capture.test_blf import blf_object, frame

BLF_PIECES = st.one_of(
    st.sampled_from([frame(), frame(b"LOBJ"), blf_object(65, frame()), blf_object(65, b"abc"), frame()[:20]]),
    st.binary(max_size=5),
)


def read_objects(content, cut):
    notes = ReadNotes()
    reader = blf_objects.ObjectReader(0, notes)
    parts = [reader.read([part], 0).data.tolist() for part in (content[:cut], content[cut:])]
    return parts, notes.flaws, reader.is_inside_object


@settings(max_examples=300)
@given(st.lists(BLF_PIECES, max_size=8).map(b"".join), st.integers(0, 200))
def test_seeking_blf_objects_at_aligned_places_first(content, cut):
    with patch.object(blf_objects, "_aligned_signatures", blf_objects._signatures):
        plain = read_objects(content, cut)
    assert read_objects(content, cut) == plain


def test_the_shape_of_every_byte():
    text, digits = bytes(range(256)) * 600, b"0123456789ABCDEFabcdef"
    found = shapes._without_digits(np.frombuffer(text, np.uint8))
    assert found.tobytes() == text.translate(bytes.maketrans(digits, b"0" * len(digits)))


@given(
    *[st.lists(st.integers(1, 30), max_size=40).map(lambda frames: np.array(sorted(frames), np.int64))] * 2
)
def test_merging_two_tracks(own, other):
    expected = [int((own <= number).sum()) - 1 for number in other]
    times = FrameTimes(own, own)
    times.latest_rows(FrameTimes(other + 1, other))
    assert [times.latest_rows(FrameTimes(other, other)).tolist() for _ in range(2)] == [expected] * 2


@settings(max_examples=7)
@given(damaged_logs())
def test_working_in_small_pieces(log):
    plain = stored(log, ())
    with patch.object(stream, "_MOST_SILENCES", 1), patch.object(reassembler, "_MACHINE_FRAMES", 2):
        assert stored(log, ()) == plain


ITEMS = st.one_of(
    st.lists(st.binary(max_size=8), max_size=6),
    st.integers(0, 8).flatmap(lambda size: st.lists(st.binary(min_size=size, max_size=size), max_size=6)),
)


@settings(max_examples=200)
@given(ITEMS, ITEMS, st.integers(0, 10))
def test_byte_strings_of_one_length_or_of_many(items, others, byte):
    padded = np.frombuffer(b"".join(item.ljust(8, b"x") for item in items), np.uint8).view(np.uint64)
    own = Ragged.from_words(padded, np.array(list(map(len, items)), np.uint8))
    both = Ragged.concat([own, Ragged.of(others)])
    assert [both[row] for row in range(len(both))] == items + others
    picked = np.arange(len(items))[::2]
    assert [own.take(picked)[row] for row in range(len(picked))] == items[::2]
    tails = (b"".join(items[row:])[byte : byte + 8] for row in range(len(items)))
    assert own.words(byte).view(np.uint64).tolist() == [int.from_bytes(tail, "little") for tail in tails]


@pytest.mark.parametrize("name", EDITIONS)
def test_reading_a_shipped_dbc_without_cantools(name):
    text = (DBC_FOLDER / f"{name}.dbc").read_text("ascii")

    def described(signal):
        assert (signal.byte_order, signal.is_signed) == ("little_endian", False)
        choices = {raw: str(label) for raw, label in (signal.choices or {}).items()}
        return DbcSignal(signal.start, signal.length, signal.scale, signal.offset, signal.unit or "", choices)

    # As text, so that 1 and 1.0 differ.
    plain = {
        message.name: {signal.name: repr(described(signal)) for signal in message.signals}
        for message in cantools.database.load_string(text, "dbc", strict=False).messages
    }
    own = signals_by_message(text)
    assert {code: {key: repr(each) for key, each in own[code].items()} for code in own} == plain
