"""The worked examples and every irregular case of the J1939-21 transport."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.transport import bulk, reassembler
from sniffer.transport.reassembler import Reassembler
from sniffer.transport.transfers import NUMBER_COLUMNS, Fate, Remark, Transfers
from tests.logs import Log

BCS = "6B 13 82 0F 8B 11 61 0A 00"
RTS = "1CEC56F4 10 09 00 02 FF 00 11 00"
CTS = "1CECF456 11 02 01 FF FF 00 11 00"
FIRST = "1CEB56F4 01 6B 13 82 0F 8B 11 61"
SECOND = "1CEB56F4 02 0A 00 FF FF FF FF FF"
ACK = "1CECF456 13 09 00 02 FF 00 11 00"
OTHER_FIRST = "1CEB56F4 01 25 13 A0 0F 73 11 61"
HOLD, ONLY_FIRST, ONLY_SECOND = (
    f"1CECF456 11 {window} FF FF 00 11 00" for window in ("00 FF", "01 01", "01 02")
)
TICKS = ["+0.3 181056F4 00"] * 5


def reassemble(frames, cuts=()):
    machine = Reassembler({0x001156F4: 9})
    parts = [frames.take(rows) for rows in np.split(np.arange(len(frames)), sorted(cuts)) if len(rows)]
    return Transfers.merged([*(machine.feed(part, part.time_us) for part in parts), machine.cut_off()])


def run(*lines):
    return reassemble(Log.parse("\n".join(lines)).frames())


def outcomes(transfers):
    """Fate, and the message if it is whole."""
    return [
        (
            Fate(fate).name.lower(),
            transfers.payload[row].hex(" ").upper() if transfers.is_whole[row] else None,
        )
        for row, fate in enumerate(transfers.fate)
    ]


def test_a_regular_bcp_is_delivered_with_its_last_packet():
    transfers = run(
        "+0 1CEC56F4 10 0D 00 02 FF 00 06 00",
        "+0.0008 1CECF456 11 02 01 FF FF 00 06 00",
        "+0.0107 1CEB56F4 01 72 01 DA 05 2A 02 A5",
        "+0.0086 1CEB56F4 02 10 73 08 03 C6 0E FF",
        "+0.0009 1CECF456 13 0D 00 02 FF 00 06 00",
    )
    assert outcomes(transfers) == [("confirmed", "72 01 DA 05 2A 02 A5 10 73 08 03 C6 0E")]
    assert (transfers.frame[0], transfers.time_us[0], transfers.pgn[0], transfers.last_frame[0]) == (
        4,
        20_100,
        0x600,
        5,
    )


def test_final_ff_bytes_are_data():
    packets = ["01 01 00 06 B4 00 39", "13 4B 4C 49 45 01 00", "00 00 1E 01 01 01 00", "00 01 FF 00 00 00 00"]
    packets += ["00 00 00 00 00 00 00", "00 00 00 00 00 00 83", "FF FF FF FF FF FF FF"]
    transfers = run(
        "1CEC56F4 10 31 00 07 FF 00 02 00",
        "1CECF456 11 07 01 FF FF 00 02 00",
        *(f"1CEB56F4 0{number} {packet}" for number, packet in enumerate(packets, 1)),
        "1CECF456 13 31 00 07 FF 00 02 00",
    )
    assert outcomes(transfers) == [("confirmed", " ".join(packets))]


def test_no_answer():
    rts = "1CEC56F4 10 31 00 07 07 00 02 00"
    transfers = run(rts, "1CEC56F4 FF FF FF FF FF 00 02 00", rts, *TICKS)
    assert outcomes(transfers) == [("aborted", None), ("unanswered", None)]
    assert transfers.is_ignored.all()
    assert (transfers.aborted_by[0], transfers.abort_reason[0]) == (0xF4, 255)


def test_both_directions_at_once():
    transfers = run(
        RTS,
        "1CECF456 10 0C 00 02 FF 00 20 00",
        CTS,
        "1CEC56F4 11 02 01 FF FF 00 20 00",
        FIRST,
        "1CEBF456 01 C2 0D 38 01 C2 0D 30",
        SECOND,
        "1CEBF456 02 02 C2 0D 40 01 FF FF",
        ACK,
        "1CEC56F4 13 0C 00 02 FF 00 20 00",
    )
    assert outcomes(transfers) == [("confirmed", BCS), ("confirmed", "C2 0D 38 01 C2 0D 30 02 C2 0D 40 01")]
    assert transfers.source.tolist() == [0xF4, 0x56]


CONFIRMED = ("confirmed", BCS)
CASES = {
    "hold, windows, retransmission": (
        [RTS, HOLD, ONLY_FIRST, FIRST, ONLY_SECOND, SECOND, ONLY_SECOND, SECOND, ACK],
        [CONFIRMED],
        Remark.HELD | Remark.RETRANSMITTED,
    ),
    "new RTS, CTS missed, duplicate": (
        [RTS, CTS, OTHER_FIRST, f"+0.25 {RTS}", FIRST, FIRST, SECOND, ACK],
        [("superseded", None), CONFIRMED],
        Remark.NOT_ALLOWED | Remark.DUPLICATE,
    ),
    "late start, RTS missed, packet missed": (
        [SECOND, ACK, CTS, FIRST, SECOND, ACK, RTS, CTS, SECOND, ACK],
        [("orphan", None), ("orphan", None), CONFIRMED, ("incomplete", None)],
        Remark.RECOVERED,
    ),
    "BAM": (
        ["1CECFFF4 20 09 00 02 FF 00 11 00", FIRST.replace("56", "FF"), SECOND.replace("56", "FF")],
        [("broadcast", BCS)],
        Remark.BAM,
    ),
    "BAM that stops": (
        ["1CECFFF4 20 09 00 02 FF 00 11 00", FIRST.replace("56", "FF"), *TICKS],
        [("expired", None)],
        Remark.BAM,
    ),
    "refused BMV": (
        ["1CEC56F4 10 C0 00 1C FF 00 15 00", "1CECF456 FF 02 FF FF FF 00 15 00"],
        [("aborted", None)],
        0,
    ),
    "duplicate RTS": ([RTS, f"+0.004 {RTS}", CTS, FIRST, SECOND, ACK], [CONFIRMED], Remark.DUPLICATE),
    "RTS again after 6 ms": (
        [RTS, f"+0.006 {RTS}", CTS, FIRST, SECOND, ACK],
        [("unanswered", None), CONFIRMED],
        0,
    ),
    "no acknowledgement": ([RTS, CTS, FIRST, SECOND, RTS], [("unconfirmed", BCS), ("cut_off", None)], 0),
    "size above 1785": (
        [RTS, CTS, "1CEC56F4 10 FA 06 FF FF 00 11 00", FIRST],
        [("superseded", None), ("malformed", None), ("orphan", None)],
        0,
    ),
    "size 0": (["1CEC56F4 10 00 00 02 FF 00 11 00"], [("malformed", None)], 0),
    "no packets": (["1CEC56F4 10 09 00 00 FF 00 11 00"], [("malformed", None)], 0),
    "wrong packet count": (
        ["1CEC56F4 10 09 00 05 FF 00 11 00", CTS, FIRST, SECOND, ACK],
        [CONFIRMED],
        Remark.ODD_SIZE,
    ),
    "size of one frame": (
        ["1CEC56F4 10 02 00 01 FF 00 11 00", CTS, FIRST, "1CECF456 13 02 00 01 FF 00 11 00"],
        [("confirmed", "6B 13")],
        Remark.ODD_SIZE,
    ),
    "CTS for another PGN": (
        ["1CEC56F4 10 0D 00 02 FF 00 06 00", CTS, FIRST, SECOND, ACK],
        [("unanswered", None), CONFIRMED],
        Remark.RECOVERED,
    ),
    "late CTS for packet 1": (
        [RTS, CTS, FIRST, SECOND, f"+0.21 {CTS}", FIRST, SECOND, ACK],
        [("unconfirmed", BCS), CONFIRMED],
        Remark.RECOVERED,
    ),
    "any order": ([RTS, CTS, SECOND, FIRST, ACK], [CONFIRMED], Remark.OUT_OF_ORDER),
    "a lost packet is asked for": (
        [RTS, CTS, SECOND, ONLY_FIRST, FIRST, ACK],
        [CONFIRMED],
        Remark.RETRANSMITTED,
    ),
    "correction": (
        [RTS, CTS, OTHER_FIRST, SECOND, ONLY_FIRST, FIRST, ACK],
        [CONFIRMED],
        Remark.RETRANSMITTED | Remark.CORRECTED,
    ),
    "other bytes, not asked for": (
        [RTS, CTS, OTHER_FIRST, FIRST, SECOND],
        [("superseded", None), ("orphan", None), ("orphan", None)],
        0,
    ),
    "holes are never filled from before": (
        [RTS, CTS, FIRST, RTS, CTS, SECOND, *TICKS],
        [("superseded", None), ("expired", None)],
        0,
    ),
    "packet numbers 0 and 3": (
        [RTS, CTS, FIRST.replace(" 01 ", " 00 "), FIRST, FIRST.replace(" 01 ", " 03 "), SECOND, ACK],
        [CONFIRMED],
        Remark.BAD_PACKET,
    ),
    "acknowledgement without a PGN": (
        [RTS, CTS, FIRST, SECOND, "1CECF456 13 09 00 02 FF FF FF FF"],
        [CONFIRMED],
        Remark.ACK_DIFFERS,
    ),
    "refused after delivery": (
        [RTS, CTS, FIRST, SECOND, "1CECF456 FF 01 FF FF FF 00 11 00"],
        [("aborted", BCS)],
        0,
    ),
    "abort of nothing": (["1CECF456 FF 01 FF FF FF 00 11 00"], [("orphan", None)], 0),
    "1250 ms is in time": ([RTS, CTS, FIRST, f"+1.25 {SECOND}", ACK], [CONFIRMED], 0),
    "a hole in the log": ([RTS, CTS, FIRST, f"+1.26 {SECOND}"], [("cut_off", None), ("orphan", None)], 0),
    "short control frame": (
        [RTS, "1CECF456 11 02", CTS, FIRST, SECOND, ACK],
        [CONFIRMED, ("malformed", None)],
        0,
    ),
    "unknown control byte": (["1CEC56F4 12 09 00 02 FF 00 11 00"], [("malformed", None)], 0),
    "short last packet": ([RTS, CTS, FIRST, "1CEB56F4 02 0A 00", ACK], [CONFIRMED], 0),
    "too short a last packet": (
        [RTS, CTS, FIRST, "1CEB56F4 02 0A", ACK],
        [("incomplete", None)],
        Remark.BAD_PACKET,
    ),
    "recovered by its known size": ([CTS, FIRST, SECOND, *TICKS], [("unconfirmed", BCS)], Remark.RECOVERED),
    "priority 6": ([line.replace("1CE", "18E") for line in (RTS, CTS, FIRST, SECOND, ACK)], [CONFIRMED], 0),
}


@pytest.mark.parametrize("name", CASES)
def test_irregular_case(name):
    lines, expected, remarks = CASES[name]
    transfers = run(*lines)
    assert outcomes(transfers) == expected
    assert np.bitwise_or.reduce(transfers.remarks) & ~(Remark.ANSWERED | Remark.ACKNOWLEDGED).value == remarks


@pytest.mark.parametrize(
    ("lines", "late"),
    [
        ([RTS], 0x56),
        ([RTS, CTS], 0xF4),
        ([RTS, HOLD], 0x56),
        ([RTS, CTS, FIRST], 0xF4),
        ([RTS, ONLY_FIRST, FIRST], 0x56),
    ],
)
def test_expiry_names_the_late_side(lines, late):
    assert run(*lines, *TICKS).turn.tolist() == [late]


def test_the_largest_message():
    content = (bytes(range(255)) * 7).hex()
    transfers = reassemble(Log().send(0, "BMV", content).frames())
    assert transfers.payload[0].hex() == content


@st.composite
def traffic(draw):
    log = Log()
    sizes = draw(st.lists(st.sampled_from([9, 9, 13, 14, 15, 49, 5]), min_size=3, max_size=12))
    for number, size in enumerate(sizes):
        log.send(number * 0.25, "BCS", bytes(range(number, number + size)).hex())
    rows = log.ordered()
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(rows) - 1))
        time_s, can_id, data, *rest = rows[at]
        byte = draw(st.integers(0, max(len(data) - 1, 0)))
        swapped = can_id & ~0xFFFF | (can_id & 0xFF) << 8 | can_id >> 8 & 0xFF
        edits = [
            [],
            [rows[at]] * 2,
            [
                (
                    time_s,
                    can_id,
                    data[:byte]
                    + bytes([draw(st.sampled_from([0, 1, 2, 3, 0x10, 0x11, 0x13, 0xFF]))])
                    + data[byte + 1 :],
                    *rest,
                )
            ],
            [(time_s, can_id, data[:byte], *rest)],
            [(time_s, swapped, data, *rest), rows[at]],
            [(time_s, can_id ^ 0x70000, data, *rest)],
        ]
        rows[at : at + 1] = draw(st.sampled_from(edits))
    delayed, delay_s = draw(st.integers(0, len(rows))), draw(st.sampled_from([0, 0.3, 1.3]))
    return Log((row[0] + delay_s * (n >= delayed), *row[1:]) for n, row in enumerate(rows)).frames()


def columns(transfers):
    return [getattr(transfers, name).tolist() for name in NUMBER_COLUMNS], list(
        map(transfers.payload.__getitem__, range(len(transfers)))
    )


@settings(max_examples=400)
@given(traffic(), st.lists(st.integers(1, 60), max_size=3))
def test_the_bulk_matcher_reads_like_the_state_machine(frames, cuts):
    with patch.object(reassembler, "FEWEST_BULK_FRAMES", len(frames) + 1):
        by_machine = reassemble(frames)
    with patch.object(reassembler, "FEWEST_BULK_FRAMES", 1):
        assert columns(reassemble(frames, cuts)) == columns(by_machine)


def test_the_bulk_matcher_takes_regular_traffic():
    frames = Log().repeat("BCS", BCS, 0, 25, 0.25).frames()
    transfers, is_left = bulk.match(frames, frames.time_us)
    assert (len(transfers), is_left.sum()) == (99, 5)
