"""The link types of pcap and the options of pcapng, built byte by byte."""

import struct

import pytest

from sniffer.capture.frames import EXTENDED, FD, TRANSMITTED
from sniffer.errors import SnifferError
from tests.capture.dialects import EPOCH_S, Row, pcap, socketcan
from tests.capture.reading import Read

ROWS = [Row(n, 250 * n, 0x181056F4, b"\xa5\x10") for n in range(4)]
FRAME = socketcan(ROWS[0])
ORDERS = pytest.mark.parametrize("order", "<>")


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "log").write_bytes(content)
        return Read(tmp_path / "log")

    return read_content


def padded(value):
    return value + bytes(-len(value) % 4)


def cooked_2(row, order):
    return struct.pack(">H2xIHBB8x", 0x0C, 3 + row.n % 2, 280, 4 * (row.n == 2), 0) + socketcan(row, order)


def exported(name, frame, before=b""):
    return before + struct.pack(">HH", 12, len(name)) + name + bytes(4) + frame


def pcapng(order, interfaces, packets):
    """An interface is its link type and options; a packet its interface, ticks, content and options."""

    def block(kind, body, options):
        body = padded(body) + b"".join(
            struct.pack(f"{order}HH", code, len(value)) + padded(value) for code, value in options.items()
        )
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1), {})]
    blocks += [block(1, struct.pack(f"{order}HHI", link, 0, 0), options) for link, options in interfaces]
    for number, ticks, content, options in packets:
        head = struct.pack(f"{order}5I", number, *divmod(ticks, 2**32), len(content), len(content))
        blocks.append(block(6, head + content, options))
    return b"".join(blocks)


@ORDERS
@pytest.mark.parametrize("is_ng", [False, True])
def test_buses_stay_apart_by_their_interface_index(read, order, is_ng):
    found = read(
        pcapng(order, [(276, {2: b"any"})], [(0, row.us, cooked_2(row, order), {}) for row in ROWS])
        if is_ng
        else pcap(ROWS, order, 276, lambda row: cooked_2(row, order))
    )
    assert (found.channels, found.ids, found.notes.remarks) == (["if3", "if4"] * 2, [0x181056F4] * 4, {})
    assert found.flags == [EXTENDED, EXTENDED, EXTENDED | TRANSMITTED, EXTENDED]


def test_the_old_cooked_header_has_a_direction_but_no_interface(read):
    found = read(pcap(ROWS, "<", 113, lambda row: struct.pack(">H12xH", row.n + 1, 12) + socketcan(row, "<")))
    assert found.flags == [EXTENDED] * 3 + [EXTENDED | TRANSMITTED]
    assert "several CAN buses" in str(*found.notes.remarks)


@ORDERS
@pytest.mark.parametrize(
    ("name", "id_order", "before", "flags"),
    [
        (b"can-hostendian\0\0", None, b"", 0),
        (b"can-hostendian", None, struct.pack(">HHI", 30, 4, 7), 0),
        (b"can-bigendian\0\0\0", ">", struct.pack(">HHI", 35, 4, 0), TRANSMITTED),
        (b"can-littleendian", "<", struct.pack(">HHI", 35, 4, 1), 0),
        (b"canfd\0\0\0", None, b"", FD),
    ],
)
def test_wiresharks_exported_pdus(read, order, name, id_order, before, flags):
    def packet(row):
        return exported(name if row.n else b"sip\0", socketcan(row, id_order or order), before)

    found = read(pcap(ROWS, order, 252, packet))
    assert (found.ids, found.data, found.flags) == ([0x181056F4] * 3, ["A510"] * 3, [EXTENDED | flags] * 3)
    assert (found.time_us[0], found.notes.other_lines, found.flaws) == (EPOCH_S * 10**6 + 250, 1, {})


@ORDERS
def test_each_interface_has_its_own_offset_and_name(read, order):
    ahead, behind = (struct.pack(f"{order}q", seconds) for seconds in (EPOCH_S, -10))
    interfaces = [(227, {2: b"can0", 9: b"\x03", 14: ahead}), (227, {14: behind, 2: b"can0"})]
    found = read(pcapng(order, interfaces, [(0, 1500, FRAME, {}), (1, (EPOCH_S + 12) * 10**6, FRAME, {})]))
    assert [time_us - EPOCH_S * 10**6 for time_us in found.time_us] == [1_500_000, 2_000_000]
    assert found.channels == ["can0", "can0#2"]


@ORDERS
def test_a_packets_options_give_its_direction_and_lost_frames(read, order):
    inbound, outbound = (struct.pack(f"{order}I", flags) for flags in (0x05, 0x06))
    options = [{2: inbound, 4: bytes(8)}, {1: b"why", 2: outbound}, {4: struct.pack(f"{order}Q", 3)}]
    found = read(pcapng(order, [(227, {})], [(0, 0, FRAME[:10], own) for own in options]))
    assert (found.flags, found.flaws) == ([EXTENDED, EXTENDED | TRANSMITTED, EXTENDED], {"overrun": (1, 2)})


def test_a_capture_of_other_traffic_is_refused_with_its_link_type(read):
    with pytest.raises(SnifferError, match=r"log: .*no CAN frames.* link type 1$"):
        read(pcap(ROWS, link=1))
