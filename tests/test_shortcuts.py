"""Each shortcut that is there for speed or memory gives what the plain way gives."""

import hashlib
import zlib
from dataclasses import replace
from itertools import pairwise, product
from unittest.mock import patch

import cantools
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer import arrays
from sniffer.analysis import analyzer
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.model.series import Series, unfilled_rows
from sniffer.analysis.model.session import Session
from sniffer.analysis.rules.value import totals
from sniffer.analysis.sessions import channel, stream
from sniffer.analysis.sessions.clock import SteadyClock
from sniffer.analysis.sessions.detection import ProtocolSet
from sniffer.capture import blf, blf_objects, hashing, shapes, text
from sniffer.capture.collector import Collector
from sniffer.capture.digits import BYTE_VALUES, Number, read_data
from sniffer.capture.frames import EXTENDED, REMOTE, Frames
from sniffer.capture.source import ReadNotes
from sniffer.cli import workers
from sniffer.dbc_folder import DBC_FOLDER
from sniffer.decoding import decoded
from sniffer.decoding.currents import is_trusted
from sniffer.decoding.decoded import Decoded, Raw
from sniffer.decoding.layout import layouts
from sniffer.decoding.shipped_dbc import DbcSignal, signals_by_message
from sniffer.protocols import EDITIONS
from sniffer.protocols.flow import SignalRef
from sniffer.ragged import Ragged
from sniffer.transport import reassembler
from tests.analysis.sessions.test_splitting import damaged_logs, stored
from tests.capture.test_blf import blf_object, frame
from tests.charges import Charge
from tests.conftest import SAMPLES
from tests.logs import IDS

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


@settings(max_examples=200)
@given(
    st.lists(st.text("019:aFg x", max_size=3), min_size=1, max_size=30),
    st.text("0a ", max_size=17),
    st.integers(1, 3),
)
def test_sorting_lines_by_length_before_shape(ends, start, fewest):
    lines, plain = [f"{end[:1]}{start}{end}\n".encode() for end in ends], {}
    for row, line in enumerate(lines):
        plain.setdefault(line.translate(bytes.maketrans(b"19aF", b"0000")), []).append(row)
    found = list(shapes.LineBlock(b"".join(lines)).common_shapes(fewest))
    assert {alike.shape: alike.rows.tolist() for alike in found} == {
        shape: rows for shape, rows in plain.items() if len(rows) >= fewest
    }
    for alike in found:
        assert alike.columns.T.tobytes() == b"".join(lines[row] for row in alike.rows)


def columns_of(*lines):
    return np.frombuffer("".join(lines).encode(), np.uint8).reshape(len(lines), -1).T


@pytest.mark.parametrize(("base", "digits", "widest"), [(10, "9075183", 18), (16, "f0A7c93", 15)])
def test_joining_digits_in_pairs(base, digits, widest):
    for width in range(1, widest + 1):
        lines = [(digits * 3)[:width], digits[0] * width, "0" * width]
        fits = np.ones(3, bool)
        found = Number(0, width, base).read(columns_of(*lines), fits)
        assert (found.tolist(), fits.all()) == ([int(line, base) for line in lines], True)


def test_reading_all_data_bytes_at_once():
    places = [Number(start, end, 10, BYTE_VALUES) for start, end in ((0, 3), (4, 7), (8, 9), (10, 13))]
    fits = np.ones(4, bool)
    data = read_data(
        places, 3, columns_of("255 100 7 200", "256 100 7 200", "001 1a0 7 200", "001 100 7 300"), fits
    )
    assert (data[0], fits.tolist()) == (0x0764FF, [True, False, False, False])


@given(st.binary(max_size=50), st.integers(0, 70), st.binary(max_size=2))
def test_inflating_a_small_container_in_one_go(content, cut, stray):
    deflated = zlib.compress(content)[:cut] + stray

    def inflated():
        pieces = list(blf._inflate(deflated, 0))
        return b"".join(filter(None, pieces)), None in pieces

    with patch.object(blf, "_MOST_INFLATION", 1 << 30):
        plain = inflated()
    assert inflated() == plain


def test_hashing_in_pieces_that_share_one_buffer(tmp_path):
    (path := tmp_path / "log").write_bytes(content := bytes(range(251)) * 9)
    with patch.object(hashing, "_PIECE_BYTES", 1000):
        assert hashing.sha256_of(path) == hashlib.sha256(content).hexdigest()


def test_a_hash_that_was_begun_ahead_counts_once_and_only_inside_its_block(tmp_path):
    (path := tmp_path / "log").write_bytes(b"abc")
    with hashing.hashing_ahead(path):
        assert hashing.sha256_of(path) == hashlib.sha256(b"abc").hexdigest()
        path.write_bytes(b"abcd")
        assert hashing.sha256_of(path) == hashlib.sha256(b"abcd").hexdigest()
    with hashing.hashing_ahead(path):
        pass
    path.write_bytes(b"abcde")
    assert hashing.sha256_of(path) == hashlib.sha256(b"abcde").hexdigest()


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(-3, 40), st.integers(1, 6000)), min_size=1, max_size=12), st.booleans())
def test_searching_for_common_keys_and_sorting_the_rest(counts, is_mixed):
    keys = np.repeat(*np.array(counts).T).astype(np.int8)
    keys = np.random.default_rng(0).permutation(keys) if is_mixed else keys
    plain = [(key, np.flatnonzero(keys == key).tolist()) for key in sorted(set(keys.tolist()))]
    assert [(key, rows.tolist()) for key, rows in arrays.groups(keys)] == plain


@given(st.lists(st.tuples(st.integers(-(10**12), 10**12), st.booleans()), min_size=1, max_size=9))
def test_keeping_some_values_and_their_median(pairs):
    values, keep = map(np.array, zip(*pairs, strict=True))
    assert arrays.kept(values, keep).tolist() == values[keep].tolist()
    assert arrays.median(values) == np.median(values)


NUMBERS = st.sets(st.integers(1, 12), min_size=1).map(lambda numbers: np.array(sorted(numbers)))


@given(NUMBERS)
def test_finding_rows_without_a_search(numbers):
    frames = replace(Frames.blank(len(numbers)), number=numbers)
    assert frames.rows_of(np.append(0, numbers)).tolist() == [0, *range(len(numbers))]


@given(NUMBERS, NUMBERS, st.integers(0, 13), st.integers(0, 13))
def test_times_that_are_in_order_or_within_already(one, other, first, end):
    merged = FrameTimes.merged([FrameTimes(one, one), FrameTimes(other, other)])
    assert merged.clock_us.tolist() == sorted([*one, *other])
    assert merged.within(first, end).frame.tolist() == [n for n in merged.frame if first <= n < end]


@settings(max_examples=200)
@given(NUMBERS, NUMBERS)
def test_looking_for_stale_values_only_if_there_is_a_gap(own, other):
    """A frame comes every 2 s, and a value is stale after 5 s."""
    series = Series(FrameTimes(own, own * 2_000_000), own.astype(float), own)
    expected = [max((n for n in own if 0 <= number - n <= 2), default=np.nan) for number in other]
    assert np.array_equal(series.held_at(FrameTimes(other, other * 2_000_000)), expected, equal_nan=True)


@given(
    *[st.lists(st.integers(1, 30), max_size=40).map(lambda frames: np.array(sorted(frames), np.int64))] * 2
)
def test_merging_two_tracks(own, other):
    expected = [int((own <= number).sum()) - 1 for number in other]
    times = FrameTimes(own, own)
    times.latest_rows(FrameTimes(other + 1, other))
    assert [times.latest_rows(FrameTimes(other, other)).tolist() for _ in range(2)] == [expected] * 2


@given(st.sets(st.integers(1, 12)), st.lists(st.integers(0, 13), max_size=9))
def test_counting_other_frames_in_each_step(own, others):
    frames = np.array(sorted(own), np.int64)
    plain = [sum(first <= other < end for other in others) for first, end in pairwise(frames)]
    assert FrameTimes(frames, frames).counts_in_steps(others).tolist() == plain


@given(st.lists(st.tuples(st.integers(0, 7), st.booleans()), min_size=1, max_size=12), st.integers(0, 12))
def test_other_traffic_leaves_a_session_5_s_after_its_dialogue(steps, cut):
    collector, time_s, spoken_s, plain = Collector(), 0, -np.inf, []
    for step_s, is_dialogue in steps:
        time_s += step_s
        spoken_s = time_s if is_dialogue else spoken_s
        collector.add(time_s * 1_000_000, "1", IDS["CCS"] if is_dialogue else 0x1234, EXTENDED, 8, bytes(8))
        plain.append(time_s - spoken_s <= 5)
    frames, sessions = collector.take(), stream.SessionStream(ProtocolSet(), ReadNotes(), None)
    batches = filter(len, (frames.take(slice(cut)), frames.take(slice(cut, None))))
    assert [bool(number) for batch in batches for number in sessions.feed(batch).sessions] == plain


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 6)), max_size=12))
def test_seeking_steps_of_the_soc_only_where_a_value_changes(points):
    """Two messages state the SOC, and a step of more than 2 counts."""
    is_first, values = np.array(points, np.int64).reshape(-1, 2).T
    both = Series(FrameTimes(*[np.arange(len(values))] * 2), values.astype(float), values)
    all_series = [series for series in (both.take(is_first == 1), both.take(is_first == 0)) if len(series)]
    telling = sorted(
        (series.sample(row).at.frame, series.values[row])
        for series in all_series
        for row in range(len(series))
        if row in (0, len(series) - 1) or len(set(series.values[row - 1 : row + 2])) > 1
    )
    found = totals._large_steps(all_series, 2)
    assert [tuple((sample.at.frame, sample.value) for sample in step) for step in found] == [
        (before, now) for before, now in pairwise(telling) if abs(now[1] - before[1]) > 2
    ]


@settings(max_examples=7)
@given(damaged_logs())
def test_working_in_small_pieces(log):
    plain = stored(log, ())
    with (
        patch.object(stream, "_MOST_SILENCES", 1),
        patch.object(reassembler, "_MACHINE_FRAMES", 2),
        patch.object(channel, "_TELLING_FRAMES", 1),
    ):
        assert stored(log, ()) == plain


LAYOUTS = layouts(EDITIONS["gbt27930-2015"])


@given(st.lists(st.sampled_from([0, 3000, 0x4000, 0x8000, 0xC000, 0xFC18, 0xFFFF]), min_size=1, max_size=3))
def test_seeking_miscoded_currents_only_if_their_bits_occur(raws):
    payloads = Ragged.of([b"\xa0\x0f" + raw.to_bytes(2, "little") + b"\0\0\xfd" for raw in raws])
    is_miscoded = any(0xC000 <= raw < 0xFFFF for raw in raws)
    assert is_trusted(Decoded(LAYOUTS["CCS"], payloads), "current") != is_miscoded


def traffic_of(log):
    (traffic,) = (each for step in analyzer.Analyzer(log.capture()).read() for each in step.traffic)
    return traffic


@pytest.mark.parametrize(("current", "unfilled"), [("B8 0B", 0), ("00 00", 20)])
def test_seeking_unfilled_currents_only_if_there_is_a_zero(current, unfilled):
    """Raw 1024 and 3000 share no bit, so the bounds of the values allow a zero."""
    log = Charge(seconds=1).without(lambda _, can_id, __: can_id == IDS["CCS"])
    for row in range(40):
        log.send(1.4 + row / 40, "CCS", f"A0 0F {current if row % 2 else '00 04'} 00 00 FD")
    is_unfilled = unfilled_rows(traffic_of(log), SignalRef("CCS", "current"))
    assert (0 if is_unfilled is None else is_unfilled.sum()) == unfilled


@pytest.mark.parametrize("wrong", [0, 1, 40])
def test_seeking_wrong_fill_bits_only_if_one_is_ever_clear(wrong):
    """The six high bits of CCS's seventh byte are unused."""
    log = Charge(seconds=1).without(lambda _, can_id, __: can_id == IDS["CCS"])
    for row in range(40):
        log.send(1.4 + row / 40, "CCS", f"A0 0F B8 0B 00 00 {'7D' if row < wrong else 'FD'}")
    (session,) = log.check()["sessions"]
    assert sum(found["count"] for found in session["findings"] if found["rule"] == "format.fill") == wrong


@pytest.mark.parametrize("holes", [0, 1, 2])
def test_measuring_holes_only_if_there_are_some(holes):
    log = Charge(seconds=5).without(lambda time_s, *_: int(time_s) in (2, 4)[:holes])
    session = Session(traffic_of(log))
    frames = session.dialogue.frame[::7]
    plain = np.diff(session.unheard_us(frames))
    assert np.count_nonzero(plain) == holes
    assert session.unheard_steps_us(frames).tolist() == plain.tolist()


@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, 3, 77]), st.booleans()), max_size=9))
def test_labelling_each_code_once(pairs):
    field = LAYOUTS["BCL"].fields["mode"]
    raw = Raw(np.array([code for code, _ in pairs], np.int64), np.array([has for _, has in pairs], bool))
    plain = [decoded.label(field, code) if is_given else None for code, is_given in pairs]
    assert decoded._labels(field, raw).to_pylist() == plain


@pytest.mark.parametrize("cut", [1, 2, 3, 4])
def test_a_clock_is_only_mended_where_it_steps_back(cut):
    for time_us in product([0, 100_000, 200_000, 1_000_000, 9_000_000], repeat=4):
        plain, shift_us = [time_us[0]], 0
        for before, now in pairwise(time_us):
            if before - now > 500_000:
                shift_us += before - now + (3600 if before - now > 5_000_000 else 3) * 1_000_000
            plain.append(max(plain[-1], now + shift_us))
        clock, parts = SteadyClock(), filter(len, np.split(np.array(time_us), [cut]))
        assert np.concatenate([clock.advance(part, part) for part in parts]).tolist() == plain


FRAME_BYTES = st.tuples(st.sampled_from([0, 3, 8, 12]), st.sampled_from([0, 0, REMOTE]))


@given(st.lists(FRAME_BYTES, max_size=5), st.slices(5))
def test_taking_all_frames_and_the_payloads_of_plain_ones(kinds, rows):
    kinds = [(min(length, 8) if flags else length, flags) for length, flags in kinds]
    plain = [b"" if flags else bytes(range(n, n + length)) for n, (length, flags) in enumerate(kinds)]
    collector = Collector()
    for (length, flags), data in zip(kinds, plain, strict=True):
        collector.add(0, "1", 1, flags, length, data)
    rows = slice(rows.start, rows.stop)
    payloads = collector.take().take(rows).payloads()
    assert [payloads[row] for row in range(len(payloads))] == plain[rows]


@pytest.mark.parametrize(
    ("log", "cores", "is_shared"), [("good.asc", 2, False), ("good.blf", 2, True), ("good.blf", 4, False)]
)
def test_an_export_is_the_same_whichever_thread_reads(sniffer, tmp_path, log, cores, is_shared):
    def exported(trace, prefetched):
        with (
            patch.object(workers, "cores", lambda: cores),
            patch.object(analyzer, "prefetched", wraps=prefetched) as ahead,
            patch.object(text, "BLOCK_BYTES", 20_000),
            patch.object(blf, "BATCH_BYTES", 20_000),
        ):
            assert sniffer("export", SAMPLES / log, "-o", trace).code == 0
        assert bool(ahead.call_args.args[1]) == is_shared
        return {path.relative_to(trace): path.read_bytes() for path in trace.rglob("*.parquet")}

    plain = exported(tmp_path / "plain", lambda batches, _: batches)
    assert plain and exported(tmp_path / "ahead", analyzer.prefetched) == plain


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
    twice = Ragged.concat([own, own.take(slice(min(len(items), 1), None))])
    assert [twice[row] for row in range(len(twice))] == items + items[1:]
    assert not twice.size or set(twice.lengths.tolist()) == {twice.size}
    picked = np.arange(len(items))[::2]
    assert [own.take(picked)[row] for row in range(len(picked))] == items[::2]
    for most in (byte, 8):
        short = own.cut(np.minimum(own.lengths, most))
        assert [short[row] for row in range(len(short))] == [item[:most] for item in items]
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
