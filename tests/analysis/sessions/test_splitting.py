"""Splitting channels into charges, and that batches never show."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.analysis.analyzer import Analyzer
from sniffer.capture.frames import ERROR, EXTENDED, REMOTE
from sniffer.trace.tables import Tables
from tests.charges import DATA, Charge, reporting
from tests.logs import IDS, Log, found, one, verdict


def later(log, seconds):
    return log.retimed(lambda time_s: time_s + seconds)


def test_back_to_back_charges():
    sessions = (Charge() + later(Charge(2011), 11) + later(Charge(charger_stops=True), 21)).check()[
        "sessions"
    ]
    assert [(s["session"], s["protocol"][-4:], s["stopped_by"], s["findings"]) for s in sessions] == [
        (1, "2015", "bms", []),
        (2, "2011", "bms", []),
        (3, "2015", "charger", []),
    ]


def test_a_handshake_after_a_broken_charge_is_a_new_session():
    sessions = (Charge().until(5) + later(Charge(), 6)).check()["sessions"]
    assert [session["outcome"] for session in sessions] == ["incomplete", "completed"]
    assert found(sessions[0]) == [("sequence.broken_off", "warning", None)]


def test_channels_are_apart_and_sessions_count_in_the_order_of_their_start():
    broken = reporting(Charge().silenced("CCS", 4), 5.02, "BEM", "F0 F0 F1 FC")
    log = later(Charge(), 0.5) + broken.on_channel(1)
    assert [(s["session"], s["channel"], s["outcome"]) for s in log.check()["sessions"]] == [
        (1, "2", "failed"),
        (2, "1", "completed"),
    ]
    frames = [line["frame"] for line in log.decode()]
    assert frames == sorted(frames)


def test_facts_of_a_charge():
    session = Charge().session()
    assert (session["vin"], session["soc_start"], session["soc_end"]) == ("LTESTVEHICLE00001", 50, 51)
    assert [span["phase"] for span in session["phases"]] == [
        "handshake",
        "recognition",
        "configuration",
        "charging",
        "end",
    ]
    assert session["phases"][1]["start_s"] == 1.1
    summary = Charge(seconds=20).session()["summary"]
    assert (
        summary
        == "Completed after 20 s of charging, and stopped by the vehicle (target SOC reached). No fault was "
        "found."
    )


def test_a_stop_before_charging_is_incomplete():
    session = Charge().until(1).repeat("CST", "04 00 F0 F0", 1, 1.05, 0.01).session()
    assert verdict(session) == ("incomplete", "charger", None)


def test_other_traffic_starts_no_session():
    capture = (
        Log()
        .frame(0, 0x1801F4E5, "00")
        .frame(1, 0x1826F8F4, "010100")
        .frame(2, 0x123, "", flags=0)
        .frame(3, 0, "", ERROR)
        .check()
    )
    assert capture["sessions"] == []
    assert [rule for rule, *_ in found(capture)] == [
        "capture.no_session",
        "capture.error_frames",
        "capture.other_traffic",
    ]
    assert one(capture, "capture.other_traffic")["measured"] == "123, 1801F4E5, 1826F8F4"


def test_time_that_jumps_back_times_nobody_out():
    log = Charge(seconds=12).retimed(lambda time_s: time_s - 4 * (time_s > 6))
    capture = log.check(in_order=False)
    assert found(capture) == [("capture.time_backwards", "warning", None)]
    assert [found(session) for session in capture["sessions"]] == [[]]


BASE = (
    reporting(Charge(seconds=1).silenced("BCL", 1.5), 2.3, "CEM", "FC F0 C4 FC", 0.5)
    + later(Charge(seconds=1).since(1.05), 2)
    + later(Charge(2011, seconds=1), 1).on_channel(1)
    + later(Charge(seconds=0.3), 20)
).ordered()
STRAY = st.tuples(
    st.floats(0, 25),
    st.sampled_from(
        [
            *IDS.values(),
            0x1CEC56F4,
            0x1CECF456,
            0x1CEB56F4,
            0x1CEBFFF4,
            0x1CECFFF4,
            0x182056F4,
            0x1825F456,
            0x1C1556F4,
            0x1C1156F4,
            0x1C0256F4,
            0x123,
        ]
    ),
    st.one_of(st.binary(max_size=8), st.sampled_from([row[2] for row in BASE])),
    st.sampled_from([EXTENDED] * 8 + [ERROR, REMOTE, 0]),
    st.integers(0, 1),
)


@st.composite
def damaged_logs(draw):
    rows = list(BASE)
    for start, count in draw(st.lists(st.tuples(st.integers(0, len(BASE)), st.integers(1, 60)), max_size=6)):
        del rows[start : start + count]
    log = Log(rows + draw(st.lists(STRAY, min_size=1, max_size=25)))
    stamp = draw(
        st.sampled_from(
            [float, float, int, lambda _: 0, lambda time_s: time_s * 7, lambda time_s: time_s % 3]
        )
    )
    return log.retimed(stamp)


def stored(log, cuts):
    rows = {}
    for name, table in Tables(Analyzer(log.capture(cuts, in_order=False)), "0" * 64).pieces():
        rows.setdefault(name, []).extend(map(repr, table.to_pylist()))
    return {name: sorted(table) for name, table in rows.items()}


@pytest.mark.slow
@settings(max_examples=12)
@given(damaged_logs(), st.lists(st.integers(1, len(BASE)), min_size=1, max_size=30))
def test_cutting_the_frames_into_batches_changes_nothing(log, cuts):
    assert log.check(cuts=cuts, in_order=False) == log.check(in_order=False)
    assert log.decode(cuts=cuts, in_order=False) == log.decode(in_order=False)
    assert stored(log, cuts) == stored(log, ())


def test_one_frame_at_a_time_changes_nothing():
    log = Log(BASE).send(2.05, "BCS", DATA["BCS"], answered=False)
    every_frame = range(len(log.rows))
    assert log.check(cuts=every_frame) == log.check()
    assert log.decode(cuts=every_frame) == log.decode()
