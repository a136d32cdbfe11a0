"""`sniffer explain`. The bytes and their meanings are the standard's examples and tables."""

import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.analysis.rules import RULES
from sniffer.errors import SnifferError
from sniffer.explain.meaning import explained
from sniffer.explain.pasted import pasted_in
from sniffer.protocols import FAMILIES
from tests.charges import DATA, Charge
from tests.logs import Log

BCL = {"voltage_demand": 426.1, "current_demand": -32.8, "mode": "constant_current"}


def lines(sniffer, *words):
    result = sniffer("explain", *words, "--json")
    assert result.code == 0, result.err
    return list(map(json.loads, result.out.splitlines()))


def text(sniffer, *words):
    return " ".join(sniffer("explain", *words).out.split())


@pytest.mark.parametrize(
    "pasted",
    [
        "181056F4 A5 10 58 0E 02",
        "181056f4#a510580e02",
        "181056F4A510580E02",
        "18 10 56 F4 A5 10 58 0E 02",
        "bcl: A510580E02",
        "BCL(0x181056F4): 0xA5, 0x10, 0x58, 0x0E, 0x02",
        "(1703560121.247259) can0 181056F4#A510580E02",
        "can0  181056F4   [5]  A5 10 58 0E 02",
        "  18.000000 1  181056F4x       Rx   d 5 A5 10 58 0E 02",
        "[2021-05-07 13:34:32] recv id=181056f4 len=05 data=a5 10 58 0e 02",
        "12,接收,13:34:32.123,0x181056F4,数据帧,扩展帧,0x08,A5 10 58 0E 02 FF FF FF",
        "车发的是ＢＣＬ：A5-10-58-0E-02，对吗？",
        "we faced this: BCL A5 10 58 0E 02 and it may be bad",
    ],
)
def test_a_frame_however_it_is_written(sniffer, pasted):
    (line,) = lines(sniffer, pasted)
    assert (line["message"], line["sender"], line["id"], line["signals"]) == ("BCL", "bms", "181056F4", BCL)


def test_each_value_has_its_byte_and_bits_and_the_editions_differ(sniffer):
    out = text(sniffer, "BST", "00", "00", "04", "00")
    assert "! 3 3-4 01b High-voltage relay fault yes" in out and "In GB/T 27930-2011: other_fault=yes" in out
    assert "5-6 1-12 0x14F Highest cell voltage 3.35 V" in text(sniffer, "BCS", DATA["BCS"])
    assert "It has 2 bytes, but BCL has 5" in text(sniffer, "BCL A5 10")


def test_a_whole_brm_by_its_code_its_id_its_length_its_transfer_or_its_packets(sniffer):
    transfer = [f"{row[1]:08X} {row[2].hex(' ')}" for row in Log().send(0, "BRM", DATA["BRM"]).ordered()]
    packets = [line for line in transfer if line.startswith("1CEB")]
    for pasted in (
        f"BRM\n{DATA['BRM']}",
        f"1C0256F4 {DATA['BRM']}",
        DATA["BRM"],
        "\n".join(transfer),
        " ".join(packets),
    ):
        (line,) = lines(sniffer, pasted)
        assert (line["message"], line["signals"]["vin"]) == ("BRM", "LTESTVEHICLE00001")
    assert "Paste all frames of the transfer" in text(sniffer, transfer[0])


def test_several_frames_in_a_sentence_keep_their_order(sniffer):
    pasted = "At 12:30:45 the car sent BST 01 00 00 F0, then 101AF456 40 00 F0 F0 came and 123#AB too"
    assert [line["message"] for line in lines(sniffer, pasted)] == ["BST", "CST", None]


def test_a_pasted_log_gives_the_lines_of_decode(sniffer, tmp_path, monkeypatch):
    path = Charge(2011, seconds=0.3).retimed(lambda _: 0).write(tmp_path / "a.log")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(path.read_text().encode("utf-16"))))
    expected = [
        json.loads(line) | {"channel": "1"} for line in sniffer("decode", path, "--json").out.splitlines()
    ]
    assert lines(sniffer, "-") == expected


def test_the_reference_on_a_message_and_a_rule(sniffer):
    out = text(sniffer, "ccs")
    assert all(
        part in out
        for part in ("ID 1812F456", "every 50 ms", "3-4 Output current 0.1 A, offset -400", "2011: 6 bytes")
    )
    assert text(sniffer, "1812F456") == out
    assert "clause 10.3.3" in (out := text(sniffer, "timeout.ccs")) and "waits 1 s for the next CCS" in out


@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_message_and_rule_can_be_looked_up(sniffer, language):
    assert len(lines(sniffer, *RULES, "--lang", language)) == len(RULES)
    assert all(name in text(sniffer, name, "--lang", language) for name in list(RULES)[::9])
    for family in FAMILIES:
        codes = [message.code for message, _ in family.routes]
        out = sniffer("explain", *codes, "--protocol", family.latest.name, "--lang", language).out
        assert [code for code in codes if f"{code}: " not in out] == []


@pytest.mark.parametrize(
    ("pasted", "cause"),
    [
        ("00 00 04 00", "Put its code or id first"),
        ("hello", "found no frame"),
        ("timeout.cs", "Did you mean"),
    ],
)
def test_what_cannot_be_explained_says_what_is_missing(sniffer, pasted, cause):
    result = sniffer("explain", pasted)
    assert (result.code, cause in result.err) == (2, True)


WORDS = [
    "BRM",
    "BST",
    "DM1",
    "1CEC56F4",
    "1CEB56F4",
    "1801F4E5",
    "123#",
    "10",
    "01",
    "FF",
    "00" * 9,
    "\n",
    "x",
]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=24))
def test_any_text_is_explained_or_refused(words):
    items = [item for item in pasted_in(" ".join(words)) if item.data]
    try:
        assert all(1 <= each.line.frame <= len(items) for each in explained(items, None))
    except SnifferError as error:
        assert "which message" in str(error)
